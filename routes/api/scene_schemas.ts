// What the scene and preset routes answer: the shapes for the OpenAPI document, and the two
// descriptions of an editor that the Python host's page read.
import * as v from "valibot";
import { MAX_GROUP } from "../../protocol/constants.ts";
import {
  ACTION_LIMITS,
  EFFECT_KINDS,
  FLAG_NAMES,
  type FlagName,
  OFFSET_MODES,
  OFFSET_RANGES,
} from "../../services/scenes/actions.ts";
import { WARNING_CODES } from "../../services/scenes/check/warning.ts";
import { NETWORK_SCOPE } from "../../services/scenes/parse/inputs.ts";
import { LOOK } from "../../services/scenes/parse/params.ts";
import { PLAYBACKS, type Preset, SCOPE_MODES } from "../../services/scenes/records.ts";
import { NODE_CATALOG, type SelectOption } from "../../services/wled/catalog.ts";
import { PALETTE_COLOR_RULES } from "../../services/wled/effect_metadata.ts";
import { ACTION, FLAGS } from "./openapi_actions.ts";
import { ANY_OBJECT } from "./task_json.ts";

export { ANY_OBJECT };

const IDENTITY = {
  id: v.number(),
  key: v.string(),
  label: v.string(),
  created: v.string(),
  updated: v.string(),
  revision: v.number(),
};

export const SCENE = v.object({
  ...IDENTITY,
  actions: v.array(ACTION),
  stop_on_error: v.boolean(),
  playback: v.picklist(PLAYBACKS),
  repeat: v.boolean(),
  send_twice: v.boolean(),
  network_scope: v.optional(NETWORK_SCOPE),
  confirmed_messages: v.optional(v.array(v.string())),
});

export const PRESET = v.object({
  ...IDENTITY,
  params: LOOK,
  flags: FLAGS,
});

const COST = {
  packets: v.number(),
  bytes: v.number(),
  airtime_ms: v.number(),
  wall_clock_ms: v.number(),
};

export const ESTIMATE = {
  total: v.object(COST),
  per_action: v.array(v.object({ ...COST, detail: ANY_OBJECT })),
  on_air_ms: v.number(),
  late_beats: v.array(
    v.object({ at_ms: v.number(), late_ms: v.number(), actions: v.array(v.number()) }),
  ),
  lora: ANY_OBJECT,
  playback: v.picklist(PLAYBACKS),
  network_scope_mode: v.picklist(SCOPE_MODES),
  resolved_network_ids: v.array(v.string()),
  warnings: v.array(v.object({
    code: v.picklist(WARNING_CODES),
    action: v.nullable(v.number()),
    message: v.string(),
    cure: v.string(),
  })),
};

const FLAG_LABELS: Readonly<Record<FlagName, string>> = {
  arm_on_sync: "Arm on SYNC",
  force_tt0: "Force TT=0",
  force_reapply: "Force reapply",
  offset_mode: "Offset mode",
};
const LABELLED_FLAGS = FLAG_NAMES.map((key) => ({ key, label: FLAG_LABELS[key] }));
const TARGET_KINDS = ["broadcast", "groups", "device"];

const slider = (max = 255): object => ({ widget: "slider", min: 0, max });
const select = (options: readonly SelectOption[]): object => ({ widget: "select", options });

export function presetEditorSchema(): object {
  const [toggle, color] = [{ widget: "toggle" }, { widget: "color" }];
  const ui = {
    mode: select(NODE_CATALOG.effectOptions()),
    speed: slider(),
    intensity: slider(),
    custom1: slider(),
    custom2: slider(),
    custom3: slider(31),
    check1: toggle,
    check2: toggle,
    check3: toggle,
    palette: select(NODE_CATALOG.paletteOptions()),
    color1: color,
    color2: color,
    color3: color,
    brightness: slider(),
  };
  return {
    vars: Object.keys(ui),
    ui,
    flags: LABELLED_FLAGS,
    palette_color_rules: PALETTE_COLOR_RULES,
  };
}

/** With no presets there is one placeholder, as the Python host's lists have. */
export function presetOptions(presets: readonly Preset[]): SelectOption[] {
  if (presets.length === 0) return [{ value: "0", label: "— no RL presets —" }];
  return presets.map(({ id, label }) => ({ value: String(id), label }));
}

export function sceneEditorSchema(
  presets: readonly Preset[],
  wledPresets: readonly SelectOption[],
): object {
  const kind = (name: string, label: string, ui: object): object => ({
    kind: name,
    label,
    supports_target: [...EFFECT_KINDS, "startblock"].includes(name),
    supports_flags_override: EFFECT_KINDS.some((effect) => effect === name),
    vars: Object.keys(ui),
    ui,
  });
  const rlPreset = { presetId: select(presetOptions(presets)), brightness: slider() };
  const startBlock = {
    fn_key: select([{ value: "startblock_control", label: "Startblock Control" }]),
  };
  return {
    kinds: [
      kind("rl_preset", "Apply RL Preset", rlPreset),
      kind("wled_preset", "Apply WLED Preset", {
        presetId: select(wledPresets),
        brightness: slider(),
      }),
      kind("wled_control", "Apply WLED Control (RL preset via OPC_CONTROL)", rlPreset),
      kind("startblock", "Startblock Control", startBlock),
      kind("sync", "SYNC (fire armed actions)", {}),
      kind("delay", "Delay", { duration_ms: slider(ACTION_LIMITS.delayMs) }),
      { ...kind("offset_group", "Offset Group", {}), container: true, child_kinds: EFFECT_KINDS },
    ],
    flag_keys: FLAG_NAMES,
    flags: LABELLED_FLAGS,
    target_kinds: TARGET_KINDS,
    container_target_kinds: ["broadcast", "groups"],
    offset_group: {
      ...OFFSET_RANGES,
      group_id: { min: 0, max: MAX_GROUP },
      max_groups: ACTION_LIMITS.containerGroups,
      max_children: ACTION_LIMITS.children,
      modes: OFFSET_MODES,
      supports_broadcast_target: true,
      child_kinds: EFFECT_KINDS,
      child_target_kinds: TARGET_KINDS,
    },
  };
}
