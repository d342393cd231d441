// Classic playback: the Python host's packets, byte for byte, with the faults of its light packets.
import { ANY_GROUP } from "../../protocol/constants.ts";
import { type Request, trigger } from "../../protocol/requests.ts";
import type { Action } from "./actions.ts";
import { chooseOffsetStrategy } from "./classic_offsets.ts";
import { brightnessOf, destinationsOf, lightRequest } from "./packets.ts";
import type { PlanContext, PlannedAction, PlannedPacket } from "./plan.ts";
import {
  aimsAt,
  type ContainerStep,
  type EffectStep,
  playableChildren,
  type StartBlockStep,
  type Step,
} from "./resolve.ts";
import { CLASSIC_NAME_LENGTH, groupStreams, type Stream, unicastStreams } from "./start_blocks.ts";

export function planClassicActions(
  actions: readonly Action[],
  steps: readonly Step[],
  context: PlanContext,
): PlannedAction[] {
  return actions.map((action, index) => ({
    index,
    kind: action.kind,
    packets: [],
    delayMs: 0,
    ...planStep({ action, step: steps[index] as Step, index }, context),
  }));
}

interface Position<OfStep = Step> {
  readonly action: Action;
  readonly step: OfStep;
  readonly index: number;
}

function planStep({ action, step, index }: Position, context: PlanContext): Partial<PlannedAction> {
  switch (step.kind) {
    case "effect": {
      const detail = step.preset && { preset_key: step.preset.key, preset_id: step.preset.id };
      return { packets: packetsOf(effectRequests(step), index), detail, costDetail: detail };
    }
    case "container":
      return planContainer({ action, step, index }, context);
    case "startblock":
      return { packets: streams(step, context).map((stream) => ({ ...stream, actions: [index] })) };
    case "delay":
      return { delayMs: step.durationMs, detail: { requested_ms: step.durationMs } };
    case "sync":
      return { packets: packetsOf([trigger(0)], index) };
    case "live":
      return { live: step };
    case "message":
      return { message: step };
    case "skipped":
      return {
        problem: { error: step.error, degraded: true },
        detail: step.detail,
        costDetail: step.detail,
      };
  }
}

function packetsOf(requests: readonly Request[], index: number): PlannedPacket[] {
  return requests.map((request) => ({ request, actions: [index] }));
}

/** With no brightness the power flag is clear, so the node goes dark. */
function effectRequests({ aim, light, flags }: EffectStep): Request[] {
  const powerOn = (brightnessOf(light) ?? 0) > 0;
  return destinationsOf(aim).map((to) => lightRequest(to, light, { ...flags, powerOn }));
}

function planContainer(
  { action, step, index }: Position<ContainerStep>,
  context: PlanContext,
): Partial<PlannedAction> {
  const { wirePath, requests, bodyBytes } = chooseOffsetStrategy(step, context.devices);
  const lights = step.children.flatMap((child) =>
    child.kind === "effect" ? effectRequests(child) : []
  );
  const packets = packetsOf([...requests, ...lights], index);
  const common = {
    wire_path: wirePath,
    offset_mode: step.offset.mode,
    offset_total_bytes: bodyBytes,
  };
  const costDetail = {
    ...common,
    offset_packets: requests.length,
    child_count: step.children.length,
  };
  if (!playableChildren(step)) {
    const problem = { error: "degraded", degraded: true };
    return { problem, detail: costDetail, costDetail, withheld: packets };
  }
  const children = action.kind === "offset_group" ? action.actions : [];
  const detail = {
    ...common,
    offset_packet_count: requests.length,
    offset_packets: Object.fromEntries(requests.map(({ groupId, offset: { mode } }) => [
      groupId,
      groupId === ANY_GROUP ? { ok: true, mode } : { ok: true, mode, target_group: groupId },
    ])),
    children: children.map(({ kind }, index) => ({ index, kind, ok: true })),
  };
  return { packets, detail, costDetail };
}

function streams({ aim, heat }: StartBlockStep, { devices }: PlanContext): Stream[] {
  if (aim.kind !== "groups") {
    return unicastStreams(
      devices.filter((device) => aimsAt(aim, device)),
      heat,
      CLASSIC_NAME_LENGTH,
    );
  }
  return aim.value.flatMap((id) =>
    groupStreams(devices.filter(({ groupId }) => groupId === id), heat)
  );
}
