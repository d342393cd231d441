// The first pass of either playback: looks up presets, devices and pilots, and reads `params`.
import * as v from "valibot";
import type { LightFields, Rgb } from "../../protocol/light_fields.ts";
import { isStartBlock, WIFI_NETWORK_ID } from "../state/fleet_records.ts";
import type {
  Action,
  EffectAction,
  Flags,
  GroupTarget,
  LiveAction,
  MessageAction,
  Offset,
  StartBlockAction,
  Target,
} from "./actions.ts";
import { isConfirmed } from "./messages/confirmation.ts";
import {
  LOOK,
  type Look,
  NO_FLAGS,
  PILOT_COLOR,
  RL_PRESET_PARAMS,
  START_BLOCK_PARAMS,
  WLED_PRESET_PARAMS,
} from "./parse/params.ts";
import { LIVE_PARAMS } from "./parse/live_look.ts";
import { quoted } from "./parse/place.ts";
import type { HeatSlot, PlanContext, PlanDevice, PlannedLive } from "./plan.ts";
import { findPreset, presetReference } from "./preset_library.ts";
import type { Playback, Preset, SceneContent } from "./records.ts";

/** Stands in for the pilot's colour when a scene is run with no pilot in mind. */
const NO_PILOT_COLOR: Rgb = [255, 255, 255];
const DEFAULT_WLED_PRESET = 1;

export type Light =
  | { readonly kind: "control"; readonly fields: LightFields }
  | { readonly kind: "preset"; readonly presetId: number; readonly brightness?: number };

export type Aim = GroupTarget | { readonly kind: "device"; readonly device: PlanDevice };

export interface EffectStep {
  readonly kind: "effect";
  readonly aim: Aim;
  readonly light: Light;
  readonly flags: Flags;
  readonly preset?: Preset;
}

export interface ContainerStep {
  readonly kind: "container";
  readonly aim: GroupTarget;
  readonly offset: Offset;
  readonly children: readonly (EffectStep | SkippedStep)[];
}

export interface StartBlockStep {
  readonly kind: "startblock";
  readonly aim: Aim;
  readonly heat: readonly HeatSlot[];
}

export interface LiveStep extends PlannedLive {
  readonly kind: "live";
}

/** Something it needs is missing. It sends nothing, and the scene goes on. */
export interface SkippedStep {
  readonly kind: "skipped";
  readonly error: string;
  readonly detail?: Readonly<Record<string, unknown>>;
}

export type Step =
  | EffectStep
  | ContainerStep
  | StartBlockStep
  | MessageAction
  | LiveStep
  | SkippedStep
  | { readonly kind: "delay"; readonly durationMs: number }
  | { readonly kind: "sync" };

/** One step for each action, in the same order. */
export function resolveScene(scene: SceneContent, context: PlanContext): Step[] {
  const steps = scene.actions.map((action, index): Step => {
    const error = context.scope?.skipped.get(index);
    return error ? { kind: "skipped", error } : resolveAction(action, scene, context);
  });
  return steps.map((step, index) =>
    step.kind === "live" ? withoutRelit(step, steps.slice(index + 1), context) : step
  );
}

/** A live look is laid after the lights of its instant, so it spares those that come later in it. */
function withoutRelit(step: LiveStep, later: readonly Step[], { devices }: PlanContext): LiveStep {
  const end = later.findIndex((each) => each.kind === "delay" && each.durationMs > 0);
  const aims = later.slice(0, end < 0 ? undefined : end).flatMap(lightAims);
  const relit = devices.filter((device) => aims.some((aim) => aimsAt(aim, device)));
  return { ...step, addrs: step.addrs.filter((addr) => !relit.some((it) => it.addr === addr)) };
}

/** A container with a skipped child is skipped as a whole. */
export function playableChildren(step: ContainerStep): readonly EffectStep[] | undefined {
  const { children } = step;
  return children.every((child) => child.kind === "effect") ? children : undefined;
}

export function aimsAt(aim: Aim, device: Pick<PlanDevice, "addr" | "groupId">): boolean {
  if (aim.kind === "device") return aim.device.addr === device.addr;
  return aim.kind === "broadcast" || aim.value.includes(device.groupId);
}

/** Inside a container, "everyone" means everyone in the container. */
export function childAim(container: ContainerStep, child: EffectStep): Aim {
  return child.aim.kind === "broadcast" ? container.aim : child.aim;
}

/** The targets whose lights a step means to change. */
export function lightAims(step: Step): Aim[] {
  if (step.kind === "effect") return [step.aim];
  if (step.kind !== "container") return [];
  return (playableChildren(step) ?? []).map((child) => childAim(step, child));
}

/** The fields of a look that are to be sent. */
function lightFields(look: Look, pilotColor: Rgb = NO_PILOT_COLOR): LightFields {
  return Object.fromEntries(
    Object.entries(look)
      .filter(([, value]) => value !== null)
      .map(([name, value]) => [name, value === PILOT_COLOR ? pilotColor : value]),
  );
}

function resolveAction(action: Action, scene: SceneContent, context: PlanContext): Step {
  const { playback } = scene;
  switch (action.kind) {
    case "rl_preset":
    case "wled_preset":
    case "wled_control":
      return resolveEffect(action, playback, context);
    case "offset_group": {
      const { target: aim, offset } = action;
      const children = action.actions.map((child) => {
        const flags_override = { ...child.flags_override, offset_mode: offset.mode !== "none" };
        return resolveEffect({ ...child, flags_override }, playback, context);
      });
      return { kind: "container", aim, offset, children };
    }
    case "startblock":
      return resolveStartBlock(action, context);
    case "delay":
      return { kind: "delay", durationMs: action.duration_ms };
    case "sync":
      return action;
    case "live":
      return resolveLive(action, context);
    case "message":
      if (!action.url) return { kind: "skipped", error: "missing_url" };
      return isConfirmed(scene, action) ? action : { kind: "skipped", error: "not_confirmed" };
    case "disabled":
      return { kind: "skipped", error: `disabled: ${action.reason}` };
  }
}

function resolveTarget(target: Target, context: PlanContext): Aim | SkippedStep {
  if (target.kind !== "device") return target;
  const device = context.devices.find(({ addr }) => addr === target.value);
  return device
    ? { kind: "device", device }
    : { kind: "skipped", error: "target_not_found", detail: { target } };
}

function resolveEffect(
  action: EffectAction,
  playback: Playback,
  context: PlanContext,
): EffectStep | SkippedStep {
  // Classic playback ignores a preset named by an inline effect, as the Python host does.
  const reference = action.kind === "wled_control" && playback === "classic"
    ? undefined
    : presetReference(action);
  const preset = reference === undefined ? undefined : findPreset(context.presets, reference);
  if (reference !== undefined && !preset) {
    return { kind: "skipped", error: `preset_not_found: ${quoted(reference)}` };
  }
  if (action.kind === "rl_preset" && !preset) {
    return { kind: "skipped", error: "missing_preset_id" };
  }
  const aim = resolveTarget(action.target, context);
  if (aim.kind === "skipped") return aim;
  const base = preset ? lightFields(preset.params, context.pilotColor) : {};
  const flags = { ...NO_FLAGS, ...preset?.flags, ...action.flags_override };
  return { kind: "effect", aim, light: lightOf(action, base, context.pilotColor), flags, preset };
}

/** A saved scene's looks are checked once, and not between each press and its first packet. */
const looks = new WeakMap<object, v.InferOutput<typeof LOOK>>();

function lightOf({ kind, params }: EffectAction, base: LightFields, pilotColor?: Rgb): Light {
  switch (kind) {
    case "wled_preset": {
      const { presetId, brightness } = v.parse(WLED_PRESET_PARAMS, params);
      return {
        kind: "preset",
        presetId: presetId ?? DEFAULT_WLED_PRESET,
        brightness: brightness ?? undefined,
      };
    }
    case "rl_preset": {
      const { brightness } = v.parse(RL_PRESET_PARAMS, params);
      return { kind: "control", fields: brightness === null ? base : { ...base, brightness } };
    }
    case "wled_control": {
      const look = looks.getOrInsertComputed(params, () => v.parse(LOOK, params));
      return { kind: "control", fields: { ...base, ...lightFields(look, pilotColor) } };
    }
  }
}

function resolveLive({ target, params }: LiveAction, context: PlanContext): LiveStep | SkippedStep {
  const aim = resolveTarget(target, context);
  if (aim.kind === "skipped") return aim;
  const addrs = context.devices
    .filter((device) => device.networkId === WIFI_NETWORK_ID && aimsAt(aim, device))
    .map(({ addr }) => addr);
  if (addrs.length === 0) return { kind: "skipped", error: "no_wifi_light", detail: { target } };
  const look = v.parse(LIVE_PARAMS, params);
  if (look.source === "none") return { kind: "live", addrs };
  const color = look.color === PILOT_COLOR ? context.pilotColor ?? NO_PILOT_COLOR : look.color;
  return { kind: "live", addrs, look: { ...look, color } };
}

function resolveStartBlock(
  action: StartBlockAction,
  context: PlanContext,
): StartBlockStep | SkippedStep {
  const aim = resolveTarget(action.target, context);
  if (aim.kind === "skipped") return aim;
  if (!context.devices.some((device) => isStartBlock(device) && aimsAt(aim, device))) {
    return { kind: "skipped", error: "no_start_block", detail: { target: action.target } };
  }
  const params = v.parse(START_BLOCK_PARAMS, action.params);
  const listed = (params.startblock_slot_list ?? []).map(({ slot, callsign, racechannel }) => (
    { slot: slot + 1, callsign: callsign ?? "", channel: racechannel ?? "" }
  ));
  const usesHeat = params.startblock_use_current_heat ?? true;
  return { kind: "startblock", aim, heat: usesHeat ? context.heat : listed };
}
