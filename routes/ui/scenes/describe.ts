// Actions in the operator's words.
import * as v from "valibot";
import type { Host } from "../../../services/host.ts";
import type {
  Action,
  ActionKind,
  EffectAction,
  Offset,
  Target,
} from "../../../services/scenes/actions.ts";
import { LOOK, PILOT_COLOR, START_BLOCK_PARAMS } from "../../../services/scenes/parse/params.ts";
import { DEVICES } from "../../../services/state/fleet_records.ts";
import { liveView } from "../shared/live_form.ts";
import { type Ring, ringOfLook } from "../shared/rings.ts";
import { nameList } from "../machinery/format.ts";
import { effectiveFlags, presetOf } from "./action_form.ts";
import { groupName } from "./choices.ts";
import { effectName } from "./look_form.ts";

export const KINDS: Readonly<Record<ActionKind, { label: string; icon: string; help: string }>> = {
  rl_preset: { label: "Preset", icon: "palette", help: "Show one of your presets" },
  wled_control: {
    label: "Effect",
    icon: "sparkles",
    help: "Show a colour or effect that you set here",
  },
  wled_preset: {
    label: "WLED preset",
    icon: "lightbulb",
    help: "Load a preset stored on the gates",
  },
  delay: { label: "Wait", icon: "timer", help: "Let time pass" },
  offset_group: { label: "Cascade", icon: "layers", help: "Let a look run from group to group" },
  sync: { label: "Sync", icon: "zap", help: "Fire everything that is armed" },
  startblock: { label: "Pilot names", icon: "users", help: "Send a heat to the start blocks" },
  live: { label: "Live look", icon: "activity", help: "Let WiFi lights follow sound or a picture" },
  message: {
    label: "Message",
    icon: "bell-ring",
    help: "Tell another program, by HTTP, OSC or UDP",
  },
};

export interface Description {
  readonly title: string;
  readonly detail: string;
  readonly icon: string;
  readonly ring?: Ring;
}

export function describeAction(action: Action, host: Host, { isChild = false } = {}): Description {
  if (action.kind === "disabled") {
    return { title: "Disabled action", detail: action.reason, icon: "circle-x" };
  }
  const { label, icon, help } = KINDS[action.kind];
  const where = (target: Target, everyone: string): string =>
    target.kind === "broadcast" ? everyone : targetName(target, host);
  switch (action.kind) {
    case "rl_preset":
    case "wled_preset":
    case "wled_control": {
      const armed = effectiveFlags(action, host.presets.list()).arm_on_sync ? " · armed" : "";
      const detail = where(action.target, isChild ? "The whole cascade" : "All gates") + armed;
      return { icon, detail, ...describeLight(action, host) };
    }
    case "startblock": {
      const usesHeat = v.parse(START_BLOCK_PARAMS, action.params).startblock_use_current_heat ??
        true;
      const detail = `${where(action.target, "All start blocks")} · ${
        usesHeat ? "current heat" : "fixed list"
      }`;
      return { title: label, detail, icon };
    }
    case "offset_group":
      return {
        title: label,
        detail: `${where(action.target, "All gates")} · ${offsetName(action.offset)}`,
        icon,
      };
    case "delay":
      return { title: `Wait ${exactDuration(action.duration_ms)}`, detail: "", icon };
    case "live": {
      const title = `${label}: ${liveView(action.params).label}`;
      return { title, detail: where(action.target, "All WiFi lights"), icon };
    }
    case "message":
      return { title: label, detail: action.url || help, icon };
    case "sync":
      return { title: label, detail: help, icon };
  }
}

export function exactDuration(ms: number): string {
  return ms < 1000 ? `${ms} ms` : `${ms / 1000} s`;
}

function describeLight(action: EffectAction, host: Host): Pick<Description, "title" | "ring"> {
  const { kind, params } = action;
  if (kind === "wled_preset") {
    const slot = Number(params.presetId ?? 1);
    const name = host.presetFiles.options().find(({ value }) => Number(value) === slot)?.label;
    return { title: name ? `${name} (WLED preset ${slot})` : `WLED preset ${slot}` };
  }
  if (kind === "wled_control") {
    const look = v.parse(LOOK, params);
    const suffix = look.color1 === PILOT_COLOR ? " in the pilot's colour" : "";
    return {
      title: look.brightness === 0 ? "Lights off" : effectName(look) + suffix,
      ring: ringOfLook(look),
    };
  }
  const preset = presetOf(action, host.presets.list());
  if (!preset) return { title: "No preset" };
  const override = params.brightness ?? null;
  const brightness = override === null ? preset.params.brightness : Number(override);
  return { title: preset.label, ring: ringOfLook({ ...preset.params, brightness }) };
}

function targetName(target: Exclude<Target, { kind: "broadcast" }>, host: Host): string {
  return target.kind === "device"
    ? host.repository.get(DEVICES, target.value)?.name ?? `Unknown device ${target.value}`
    : nameList(target.value.map((id) => groupName(host, id)));
}

function offsetName(offset: Offset): string {
  switch (offset.mode) {
    case "none":
      return "no delays";
    case "explicit":
      return "delays set by hand";
    case "linear":
      return `${offset.step_ms < 0 ? "backwards, " : ""}${Math.abs(offset.step_ms)} ms a group`;
    case "vshape":
      return `${offset.step_ms < 0 ? "inwards" : "outwards"}, ${
        Math.abs(offset.step_ms)
      } ms a group`;
    case "modulo":
      return `${offset.cycle} in turn, ${Math.abs(offset.step_ms)} ms apart`;
  }
}
