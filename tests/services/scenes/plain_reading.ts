// What a scene asks of one gate, worked out action by action and with no thought of packets.
// It shares no code with the planner's passes, which are tested against it.
import { asReceived, type LightFields } from "../../../protocol/light_fields.ts";
import { effectiveOffset, type NodeLights } from "../../../protocol/node_lights.ts";
import { offsetMs } from "../../../protocol/offsets.ts";
import type { Action, EffectAction, Offset, Target } from "../../../services/scenes/actions.ts";
import type { PlanDevice } from "../../../services/scenes/plan.ts";

export type Look = Pick<NodeLights, "brightness" | "presetId" | "segment">;

interface Command {
  readonly params: LightFields & { presetId?: number };
  readonly isPreset: boolean;
  readonly delayMs: number;
}

export interface Expectation {
  /** The scene addresses this gate, or fires what it was armed with. */
  isTouched: boolean;
  readonly shows: { atMs: number; look: Look; phaseMs: number }[];
  armed?: Command;
}

function includes(target: Target, device: PlanDevice): boolean {
  if (target.kind === "device") return target.value === device.addr;
  return target.kind === "broadcast" || target.value.includes(device.groupId);
}

function delayOf(offset: Offset, group: number): number {
  if (offset.mode === "none") return 0;
  if (offset.mode === "explicit") {
    return offset.values.find(({ id }) => id === group)?.offset_ms ?? 0;
  }
  let steps = group;
  if (offset.mode === "vshape") steps = Math.abs(group - offset.center);
  if (offset.mode === "modulo") steps = group % offset.cycle;
  return Math.min(Math.max(offset.base_ms + steps * offset.step_ms, 0), 65_535);
}

function applied(look: Look, { params, isPreset }: Command): Look {
  const { brightness = look.brightness, presetId = 1, ...fields } = params;
  if (isPreset) return { brightness, presetId, segment: {} };
  return { ...look, brightness, segment: { ...look.segment, ...asReceived(fields) } };
}

export function readPlainly(actions: readonly Action[], device: PlanDevice): Expectation {
  const { brightness, presetId, segment, armed } = device.lights;
  const result: Expectation = { isTouched: false, shows: [] };
  if (armed) result.armed = { params: armed.fields, isPreset: false, delayMs: armed.delayMs };
  let look: Look = { brightness, presetId, segment };
  let groupDelayMs = offsetMs(effectiveOffset(device.lights), device.groupId);
  let nowMs = 0;
  let waiting: { atMs: number; command: Command } | undefined;

  const show = (atMs: number, command: Command) => {
    look = applied(look, command);
    result.shows.push({ atMs, look, phaseMs: command.delayMs });
  };
  const cue = (command: Command) => {
    if (waiting && waiting.atMs < nowMs) show(waiting.atMs, waiting.command);
    waiting = command.delayMs > 0 ? { atMs: nowMs + command.delayMs, command } : undefined;
    if (!waiting) show(nowMs, command);
    result.armed = undefined;
    result.isTouched = true;
  };
  const take = ({ kind, params, flags_override }: EffectAction, delayMs: number, index: number) => {
    const command = { params, isPreset: kind === "wled_preset", delayMs };
    const hasLaterSync = actions.slice(index).some((action) => action.kind === "sync");
    if (!flags_override.arm_on_sync || (command.isPreset && !hasLaterSync)) return cue(command);
    result.armed = command;
    result.isTouched = true;
  };

  for (const [index, action] of actions.entries()) {
    if (action.kind === "delay") nowMs += action.duration_ms;
    if (action.kind === "sync" && result.armed) cue(result.armed);
    if (
      (action.kind === "wled_control" || action.kind === "wled_preset") &&
      includes(action.target, device)
    ) {
      take(action, action.flags_override.offset_mode ? groupDelayMs : 0, index);
    }
    if (action.kind !== "offset_group") continue;
    const own = action.actions
      .filter(({ target }) =>
        includes(target.kind === "broadcast" ? action.target : target, device)
      );
    if (own.length === 0 && !includes(action.target, device)) continue;
    groupDelayMs = delayOf(action.offset, device.groupId);
    result.isTouched = true;
    for (const child of own) take(child, groupDelayMs, index);
  }
  if (waiting) show(waiting.atMs, waiting.command);
  return result;
}
