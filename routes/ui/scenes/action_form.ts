// Reads the fields of the one open action back into that action. The result may be invalid.
import * as v from "valibot";
import { START_BLOCK_SLOTS } from "../../../protocol/start_block.ts";
import {
  type Action,
  type EffectAction,
  FLAG_NAMES,
  type Flags,
  type Params,
  type Target,
} from "../../../services/scenes/actions.ts";
import {
  LOOK,
  NO_FLAGS,
  RL_PRESET_PARAMS,
  START_BLOCK_PARAMS,
} from "../../../services/scenes/parse/params.ts";
import { findPreset, presetReference } from "../../../services/scenes/preset_library.ts";
import type { Preset } from "../../../services/scenes/records.ts";
import { readLive } from "../shared/live_form.ts";
import type { FormFields } from "./form_fields.ts";
import { readBrightness, readLook, USUAL_BRIGHTNESS } from "./look_form.ts";
import type { Choices } from "./choices.ts";
import { readMessage } from "./message_form.ts";
import { readOffsetGroup } from "./offset_form.ts";

export function presetOf(action: EffectAction, presets: readonly Preset[]): Preset | undefined {
  const reference = presetReference(action);
  return reference === undefined ? undefined : findPreset(presets, reference);
}

export function effectiveFlags(action: EffectAction, presets: readonly Preset[]): Flags {
  const inherited = action.kind === "rl_preset" ? presetOf(action, presets)?.flags : undefined;
  return { ...NO_FLAGS, ...inherited, ...action.flags_override };
}

export function readAction(form: FormFields, action: Action, choices: Choices): Action {
  switch (action.kind) {
    case "rl_preset":
    case "wled_preset":
    case "wled_control": {
      const shown = effectiveFlags(action, choices.presets);
      const switched = FLAG_NAMES.filter((name) => form.has(name) !== shown[name]);
      return {
        ...action,
        target: readTarget(form, action.target, choices),
        params: readEffectParams(form, action, choices.presets),
        flags_override: {
          ...action.flags_override,
          ...Object.fromEntries(switched.map((name) => [name, !shown[name]])),
        },
      };
    }
    case "startblock":
      return {
        ...action,
        target: readTarget(form, action.target, choices),
        params: readPilots(form, action.params),
      };
    case "offset_group": {
      const target = readTarget(form, action.target, choices);
      return readOffsetGroup(
        form,
        target.kind === "device" ? action : { ...action, target },
        choices,
      );
    }
    case "delay":
      return { ...action, duration_ms: form.number("duration_ms") ?? action.duration_ms };
    case "live":
      return {
        ...action,
        target: readTarget(form, action.target, choices),
        params: readLive((name) => form.text(name), action.params),
      };
    case "message":
      return readMessage(form, action);
    case "sync":
    case "disabled":
      return action;
  }
}

function readTarget(form: FormFields, current: Target, choices: Choices): Target {
  switch (form.text("target")) {
    case "broadcast":
      return { kind: "broadcast" };
    case "groups": {
      const ticked = form.list("groups").flatMap((ids) => ids.split(",")).map(Number);
      return {
        kind: "groups",
        value: form.has("groups_shown") ? ticked : choices.usualGroups.slice(0, 1),
      };
    }
    case "device":
      return { kind: "device", value: form.text("device") ?? choices.devices[0]?.addr ?? "" };
    default:
      return current;
  }
}

/** Writes only what differs, so that merely opening an action changes nothing. */
function withChanges(params: Params, before: object, after: object): Params {
  const was = new Map(Object.entries(before));
  const changes = Object.entries(after).filter(([name, value]) =>
    JSON.stringify(value) !== JSON.stringify(was.get(name))
  );
  const removed = changes.filter(([, value]) => value === null).map(([name]) => name);
  return Object.fromEntries(
    [...Object.entries(params), ...changes].filter(([name]) => !removed.includes(name)),
  );
}

function readEffectParams(
  form: FormFields,
  action: EffectAction,
  presets: readonly Preset[],
): Params {
  const { params } = action;
  if (action.kind === "wled_control") {
    const look = v.parse(LOOK, params);
    const edited = withChanges(params, look, readLook(form, look));
    return form.has("builds_on_preset") ? edited : withChanges(edited, {}, { presetId: null });
  }
  const { presetId, brightness } = v.parse(RL_PRESET_PARAMS, params);
  const preset = presetOf(action, presets);
  const key = form.text("preset");
  const chosen = action.kind === "wled_preset"
    ? form.number("preset") === Number(presetId ?? 1) ? undefined : form.number("preset")
    : key && key !== preset?.key
    ? `RL:${key}`
    : undefined;
  return withChanges(params, { presetId, brightness }, {
    presetId: chosen ?? presetId,
    brightness: readBrightness(form, brightness, preset?.params.brightness ?? USUAL_BRIGHTNESS),
  });
}

function readPilots(form: FormFields, params: Params): Params {
  const stored = v.parse(START_BLOCK_PARAMS, params);
  const listed = (stored.startblock_slot_list ?? [])
    .map(({ slot, callsign, racechannel }) => [slot, callsign ?? "", racechannel ?? ""]);
  const typed = Array.from(
    { length: START_BLOCK_SLOTS },
    (
      _,
      slot,
    ) => [
      slot,
      form.text(`callsign_${slot}`)?.trim() ?? "",
      form.text(`channel_${slot}`)?.trim() ?? "",
    ],
  ).filter(([, callsign, channel]) => callsign || channel);
  return withChanges(
    params,
    {
      startblock_use_current_heat: stored.startblock_use_current_heat ?? true,
      startblock_slot_list: listed,
    },
    {
      startblock_use_current_heat: form.text("pilots") !== "list",
      startblock_slot_list: form.has("callsign_0") ? typed : listed,
    },
  );
}
