// Passes 7 to 9, on the list of beats.
import type { Beat, PlanContext, PlannedPacket } from "../plan.ts";
import { aimsAt, type Step } from "../resolve.ts";
import { DISPLAYED_NAME_LENGTH, unicastStreams } from "../start_blocks.ts";
import type { BareBeat } from "./beats.ts";

/** Copies that prepare follow each other, so that a correction still comes last. */
export function sendTwice(beat: BareBeat): BareBeat {
  const doubled = (
    { prepare, lights }: Pick<Beat, "prepare" | "lights">,
  ): Pick<Beat, "prepare" | "lights"> => ({
    prepare: prepare.flatMap((packet) => [packet, packet]),
    lights: [...lights, ...lights.map(({ request, actions }) => ({ request, actions }))],
  });
  return { ...beat, ...doubled(beat), ...(beat.unarmed && { unarmed: doubled(beat.unarmed) }) };
}

/** Names follow the lights of their instant, because a node is deaf while it waits to answer. */
export function addStartBlocks(
  beats: readonly BareBeat[],
  steps: readonly Step[],
  { devices, actionEndsMs }: Pick<PlanContext, "devices"> & { actionEndsMs: readonly number[] },
): BareBeat[] {
  const result = [...beats];
  for (const [index, step] of steps.entries()) {
    if (step.kind !== "startblock") continue;
    const blocks = devices.filter((device) => aimsAt(step.aim, device));
    const streams: PlannedPacket[] = unicastStreams(blocks, step.heat, DISPLAYED_NAME_LENGTH)
      .map((stream) => ({ ...stream, actions: [index] }));
    const atMs = actionEndsMs[index] ?? 0;
    const position = result.findLastIndex((beat) => beat.atMs <= atMs);
    const beat = result[position];
    if (beat?.atMs !== atMs) {
      result.splice(position + 1, 0, { atMs, prepare: [], lights: streams });
      continue;
    }
    const unarmed = beat.unarmed &&
      { ...beat.unarmed, lights: [...beat.unarmed.lights, ...streams] };
    result[position] = {
      ...beat,
      lights: [...beat.lights, ...streams],
      ...(unarmed && { unarmed }),
    };
  }
  return result;
}

/**
 * An action is finished with the last beat that has a packet of its own. One without packets is
 * finished with the first beat at or after its end, or with the plan if there is no such beat.
 */
export function assignActions(beats: readonly BareBeat[], actionEndsMs: readonly number[]): Beat[] {
  const carried = beats.map(({ prepare, lights }) =>
    new Set([...prepare, ...lights].flatMap(({ actions }) => actions))
  );
  const finishedAt = actionEndsMs.map((endMs, index) => {
    const last = carried.findLastIndex((actions) => actions.has(index));
    return last >= 0 ? last : beats.findIndex(({ atMs }) => atMs >= endMs);
  });
  return beats.map((beat, position) => ({
    ...beat,
    actions: [...finishedAt.keys()].filter((index) => finishedAt[index] === position),
  }));
}
