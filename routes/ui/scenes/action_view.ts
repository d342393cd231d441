// The fields of the one open action.
import * as v from "valibot";
import { START_BLOCK_SLOTS } from "../../../protocol/start_block.ts";
import type { Host } from "../../../services/host.ts";
import {
  type Action,
  type EffectAction,
  type OffsetGroupAction,
  type Params,
  type Target,
} from "../../../services/scenes/actions.ts";
import { LOOK, START_BLOCK_PARAMS } from "../../../services/scenes/parse/params.ts";
import { presetReference } from "../../../services/scenes/preset_library.ts";
import { DEVICES } from "../../../services/state/fleet_records.ts";
import { liveView } from "../shared/live_form.ts";
import { effectiveFlags, presetOf } from "./action_form.ts";
import { type Choices, choicesFor, groupName } from "./choices.ts";
import { lookView, USUAL_BRIGHTNESS } from "./look_form.ts";
import { messageView } from "./message_form.ts";
import { offsetsView } from "./offset_form.ts";

export function actionView(action: Action, host: Host, parent?: OffsetGroupAction): object {
  const choices = choicesFor(host, action.kind, parent);
  const common = { action, isChild: parent !== undefined };
  switch (action.kind) {
    case "rl_preset":
    case "wled_preset":
    case "wled_control":
      return {
        ...common,
        target: targetView(action.target, choices, host),
        ...effectView(action, choices, host),
      };
    case "startblock":
      return {
        ...common,
        target: targetView(action.target, choices, host),
        ...pilotsView(action.params),
      };
    case "offset_group":
      return {
        ...common,
        target: { ...targetView(action.target, choices, host), devices: [] },
        ...offsetsView(action, choices, host),
      };
    case "live":
      return {
        ...common,
        target: targetView(action.target, choices, host),
        ...liveView(action.params),
      };
    case "message":
      return { ...common, ...messageView(action) };
    case "delay":
    case "sync":
    case "disabled":
      return common;
  }
}

/** What is already chosen stays on offer, even if it could not be chosen anew. */
function targetView(target: Target, choices: Choices, host: Host): object {
  const ticked = target.kind === "groups" ? target.value : [];
  const counts = new Map([
    ...ticked.map((id) => [id, 0] as const),
    ...choices.groups.map(({ id, count }) => [id, count] as const),
  ]);
  const addr = target.kind === "device" ? target.value : undefined;
  const stray = addr === undefined || choices.devices.some((device) => device.addr === addr)
    ? []
    : [{ addr, name: host.repository.get(DEVICES, addr)?.name ?? `Unknown device ${addr}` }];
  return {
    kind: target.kind,
    addr,
    devices: [...stray, ...choices.devices],
    groups: [...counts].sort(([a], [b]) => a - b)
      .map(([id, count]) => ({
        id,
        count,
        name: groupName(host, id),
        isTicked: ticked.includes(id),
      })),
  };
}

function effectView(action: EffectAction, { presets }: Choices, host: Host): object {
  const { params } = action;
  const preset = presetOf(action, presets);
  const flags = effectiveFlags(action, presets);
  if (action.kind === "wled_control") {
    const buildsOn = presetReference(action) === undefined
      ? undefined
      : preset?.label ?? "a missing preset";
    return { flags, buildsOn, look: lookView(v.parse(LOOK, params)) };
  }
  const level = {
    brightness: params.brightness ?? null,
    usualBrightness: preset?.params.brightness ?? USUAL_BRIGHTNESS,
  };
  if (action.kind === "rl_preset") {
    const options = presets.map(({ key, label }) => ({ value: key, label }));
    return {
      flags,
      level,
      chosen: preset?.key ?? "",
      options: preset ? options : [{ value: "", label: "Choose…" }, ...options],
    };
  }
  const chosen = Number(params.presetId ?? 1);
  const options = host.presetFiles.options().map(({ value, label }) => ({
    value: Number(value),
    label: `${Number(value)} · ${label}`,
  }));
  const isListed = options.some(({ value }) => value === chosen);
  return {
    flags,
    level,
    chosen,
    options: isListed ? options : [{ value: chosen, label: String(chosen) }, ...options],
  };
}

function pilotsView(params: Params): object {
  const stored = v.parse(START_BLOCK_PARAMS, params);
  return {
    usesHeat: stored.startblock_use_current_heat ?? true,
    pilots: Array.from(
      { length: START_BLOCK_SLOTS },
      (_, slot) => stored.startblock_slot_list?.findLast((pilot) => pilot.slot === slot),
    ),
  };
}
