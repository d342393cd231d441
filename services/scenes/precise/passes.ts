// Precise playback: the same actions as classic, as their author means them, in fewer packets.
import type { Beat, PlanContext } from "../plan.ts";
import type { Step } from "../resolve.ts";
import { buildBeats } from "./beats.ts";
import { divideIntoCells } from "./cells.ts";
import { addStartBlocks, assignActions, sendTwice } from "./finish.ts";
import { gatherMoments } from "./moments.ts";
import { readScene } from "./reading.ts";
import { dropOverwritten, fillPresetBrightness, timeByHost } from "./simplify.ts";

export function planBeats(
  steps: readonly Step[],
  context: PlanContext,
  options: { readonly twice: boolean },
): Beat[] {
  const { devices, now: startTime, shared = false } = context;
  const cells = divideIntoCells(steps, devices).map((cell) =>
    context.isRegrouping && cell.isSingledOut ? { ...cell, avoidsGroup: true } : cell
  );
  const reading = readScene(steps, cells, shared);
  const { actionEndsMs, armsLeft, offsetsLeft } = reading;
  const changes = new Map(
    [...reading.changes].map(([cell, own]) => {
      const timed = timeByHost(dropOverwritten(own), reading.foreignArmsUntilMs);
      return [cell, fillPresetBrightness(timed, cell, startTime)];
    }),
  );
  const changed = cells.filter((cell) =>
    reading.changes.get(cell)?.some(({ light }) => light.kind !== "held")
  );
  const named = new Set([...changed, ...armsLeft.keys(), ...offsetsLeft.keys()]);
  const moments = gatherMoments(changes, reading.syncs);
  const opensAtOnce = (moments[0]?.atMs ?? actionEndsMs.at(-1)) === 0;
  const cast = { cells, named, mayBorrow: opensAtOnce && !shared };
  const beats = buildBeats(moments, { cast, reading, context });
  const repeated = options.twice ? beats.map(sendTwice) : beats;
  return assignActions(addStartBlocks(repeated, steps, { devices, actionEndsMs }), actionEndsMs);
}
