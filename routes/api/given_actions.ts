// Every member that the scene parser reads, older forms included, so that the rest can be named
// as ignored. Only the names and the nesting count here: the parser checks the values.
import * as v from "valibot";
import { alsoReads } from "../../services/base/lenient.ts";
import { LIVE_PARAMS } from "../../services/scenes/parse/live_look.ts";
import {
  BYTE_PARAMS,
  CHECK_PARAMS,
  COLOR_PARAMS,
  LOOK,
  RL_PRESET_PARAMS,
  START_BLOCK_PARAMS,
} from "../../services/scenes/parse/params.ts";
import { FLAGS, OFFSET, TARGET } from "./openapi_actions.ts";

const ANY = v.unknown();
const anyOf = (names: readonly string[]): v.ObjectEntries => v.entriesFromList([...names], ANY);
const EFFECT = { target: TARGET, flags_override: FLAGS };

const EFFECT_ACTION = v.variant("kind", [
  v.object({
    kind: v.picklist(["rl_preset", "wled_preset"]),
    ...EFFECT,
    params: RL_PRESET_PARAMS,
    ...anyOf(["preset_key", "preset_id", "brightness"]),
  }),
  v.object({
    kind: v.picklist(["wled_control", "rl_effect"]),
    ...EFFECT,
    params: LOOK,
    ...anyOf([...BYTE_PARAMS, ...CHECK_PARAMS, ...COLOR_PARAMS, "colors"]),
  }),
]);

// Explicit offsets may stand under their group ids, so that any name may be meant.
const GIVEN_OFFSET = v.variant("mode", [v.looseObject({ mode: v.literal("explicit") }), OFFSET]);

export const GIVEN_ACTION = v.variant("kind", [
  EFFECT_ACTION,
  v.object({
    kind: v.literal("startblock"),
    target: TARGET,
    params: v.pipe(START_BLOCK_PARAMS, alsoReads(["fn_key"])),
  }),
  v.object({ kind: v.literal("live"), target: TARGET, params: LIVE_PARAMS }),
  v.object({ kind: v.literal("sync") }),
  v.object({
    kind: v.literal("message"),
    ...anyOf(["url", "method", "headers", "body", "args", "timeout_ms"]),
  }),
  v.object({ kind: v.literal("delay"), duration_ms: ANY, ms: ANY }),
  v.pipe(
    v.object({
      kind: v.literal("offset_group"),
      target: TARGET,
      offset: GIVEN_OFFSET,
      actions: v.array(EFFECT_ACTION),
      children: v.array(EFFECT_ACTION),
    }),
    alsoReads(["groups"]),
  ),
]);
