// Scene actions in their proper form, for the OpenAPI document. The parser takes older and looser
// forms too, and words its refusals as the Python host does, so it cannot be converted itself.
import * as v from "valibot";
import { MAX_GROUP } from "../../protocol/constants.ts";
import {
  ACTION_LIMITS,
  FLAG_NAMES,
  MESSAGE_METHODS,
  MESSAGE_TIMEOUT_MS,
  OFFSET_RANGES,
} from "../../services/scenes/actions.ts";
import { LIVE_PARAMS } from "../../services/scenes/parse/live_look.ts";
import {
  LOOK,
  PILOT_COLOR,
  RL_PRESET_PARAMS,
  START_BLOCK_PARAMS,
  WLED_PRESET_PARAMS,
} from "../../services/scenes/parse/params.ts";

const whole = ({ min, max }: { min: number; max: number }): v.GenericSchema<number> =>
  v.pipe(v.number(), v.integer(), v.minValue(min), v.maxValue(max));

const GROUP_ID = whole({ min: 0, max: MAX_GROUP });

export const GROUP_TARGET = v.variant("kind", [
  v.object({ kind: v.literal("broadcast") }),
  v.object({ kind: v.literal("groups"), value: v.pipe(v.array(GROUP_ID), v.minLength(1)) }),
]);

export const TARGET = v.variant("kind", [
  GROUP_TARGET,
  v.object({
    kind: v.literal("device"),
    value: v.pipe(v.string(), v.description("The whole MAC address")),
  }),
]);

export const COLOR = v.union([
  v.pipe(v.array(whole({ min: 0, max: 255 })), v.length(3), v.description("Red, green and blue")),
  v.literal(PILOT_COLOR),
]);

export const FLAGS = v.object(v.entriesFromList(FLAG_NAMES, v.optional(v.boolean())));

const LINE = {
  base_ms: v.optional(whole(OFFSET_RANGES.base_ms), 0),
  step_ms: v.optional(whole(OFFSET_RANGES.step_ms), 0),
};

export const OFFSET = v.variant("mode", [
  v.object({ mode: v.literal("none") }),
  v.object({
    mode: v.literal("explicit"),
    values: v.pipe(
      v.array(v.object({ id: GROUP_ID, offset_ms: whole(OFFSET_RANGES.offset_ms) })),
      v.description("One for each targeted group"),
    ),
  }),
  v.object({ mode: v.literal("linear"), ...LINE }),
  v.object({
    mode: v.literal("vshape"),
    ...LINE,
    center: v.optional(whole(OFFSET_RANGES.center), 0),
  }),
  v.object({
    mode: v.literal("modulo"),
    ...LINE,
    cycle: v.optional(whole(OFFSET_RANGES.cycle), 1),
  }),
]);

const EFFECT = { target: TARGET, flags_override: v.optional(FLAGS) };

export const EFFECT_ACTION = v.variant("kind", [
  v.object({ kind: v.literal("rl_preset"), ...EFFECT, params: v.optional(RL_PRESET_PARAMS) }),
  v.object({ kind: v.literal("wled_preset"), ...EFFECT, params: v.optional(WLED_PRESET_PARAMS) }),
  v.object({ kind: v.literal("wled_control"), ...EFFECT, params: v.optional(LOOK) }),
]);

export const MESSAGE_ACTION = v.object({
  kind: v.literal("message"),
  url: v.pipe(
    v.string(),
    v.description("http://HOST/PATH, osc://HOST:PORT/ADDRESS or udp://HOST:PORT"),
  ),
  method: v.optional(v.picklist(MESSAGE_METHODS)),
  headers: v.optional(v.record(v.string(), v.string())),
  body: v.optional(v.string()),
  args: v.optional(
    v.array(v.union([v.string(), v.number(), v.boolean(), v.object({ float: v.number() })])),
  ),
  timeout_ms: v.optional(whole(MESSAGE_TIMEOUT_MS)),
});

export const ACTION = v.variant("kind", [
  EFFECT_ACTION,
  MESSAGE_ACTION,
  v.object({ kind: v.literal("live"), target: TARGET, params: LIVE_PARAMS }),
  v.object({
    kind: v.literal("startblock"),
    target: TARGET,
    params: v.optional(START_BLOCK_PARAMS),
  }),
  v.object({ kind: v.literal("sync") }),
  v.object({
    kind: v.literal("delay"),
    duration_ms: whole({ min: 0, max: ACTION_LIMITS.delayMs }),
  }),
  v.object({
    kind: v.literal("offset_group"),
    target: GROUP_TARGET,
    offset: OFFSET,
    actions: v.pipe(v.array(EFFECT_ACTION), v.maxLength(ACTION_LIMITS.children)),
  }),
  v.object({
    kind: v.literal("disabled"),
    reason: v.pipe(v.string(), v.description("Why an import could not read it. It is never sent")),
    original: v.unknown(),
  }),
]);
