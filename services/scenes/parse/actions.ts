// Reads actions in any known shape. The messages are those of the Python host, word for word.
import type { Lenient } from "../../base/lenient.ts";
import {
  type Action,
  ACTION_LIMITS,
  ADDED_KINDS,
  type DisabledAction,
  EFFECT_KINDS,
  type EffectAction,
  type EffectKind,
  type GroupTarget,
  isEffect,
  type OffsetGroupAction,
  type Params,
  PYTHON_HOST_KINDS,
  type Target,
} from "../actions.ts";
import { LIVE_HINT, LIVE_PARAMS } from "./live_look.ts";
import { parseMessage } from "./message.ts";
import { toCanonicalShape } from "./other_shapes.ts";
import {
  LOOK,
  LOOK_HINT,
  presentFlags,
  RL_PRESET_PARAMS,
  START_BLOCK_PARAMS,
  WLED_PRESET_PARAMS,
} from "./params.ts";
import { type Fields, isFields, Place, quoted, quotedChoices, rangedInteger } from "./place.ts";
import { parseOffset, parseTarget, TARGET_HINT } from "./targets.ts";

const PARAMS: Readonly<
  Record<EffectKind | "startblock" | "live", [Lenient<unknown>, hint: string]>
> = {
  rl_preset: [RL_PRESET_PARAMS, "Name a preset by its id or key. Brightness is 0 to 255."],
  wled_preset: [WLED_PRESET_PARAMS, "The WLED preset's number and the brightness are 0 to 255."],
  wled_control: [LOOK, LOOK_HINT],
  live: [LIVE_PARAMS, LIVE_HINT],
  startblock: [START_BLOCK_PARAMS, "List pilots as [slot, callsign, channel], slots from 0 to 7."],
};

const DURATION = rangedInteger({ min: 0, max: ACTION_LIMITS.delayMs }, {
  notInteger: () => "delay.duration_ms must be int",
  outOfRange: (value) => `delay duration_ms ${value} out of [0..${ACTION_LIMITS.delayMs}]`,
});

/** The canonical form of a list of actions. Throws the first problem, with its field and cure. */
export function parseActions(input: unknown): Action[] {
  const place = new Place("actions");
  const list = input ?? [];
  if (!Array.isArray(list)) throw place.refusal("actions must be a list", "Put them in [ ].");
  const disabledCount = list.filter((entry) => entry?.kind === "disabled").length;
  const requireAtMost = (count: number, limit: number): void => {
    if (count <= limit) return;
    throw place.refusal(`too many actions: ${count} > ${limit}`, "Split the scene in two.");
  };
  requireAtMost(list.length - disabledCount, ACTION_LIMITS.actions);
  requireAtMost(disabledCount, ACTION_LIMITS.disabledActions);
  return list.map((entry, index) => parseAction(entry, place.at(index)));
}

export function disabledAction(original: unknown, reason: string): DisabledAction {
  return { kind: "disabled", disabled: true, reason, original: original ?? null };
}

export function parseAction(input: unknown, place: Place): Action {
  if (!isFields(input)) {
    throw place.refusal("action must be a dict", 'Write an object, such as {"kind":"sync"}.');
  }
  const action = toCanonicalShape(input);
  const { kind } = action;
  switch (kind) {
    case "rl_preset":
    case "wled_preset":
    case "wled_control":
      return {
        kind,
        target: requireTarget(action, place),
        params: parseParams(kind, action, place),
        flags_override: presentFlags(optionalFields(action, "flags_override", place)),
      };
    case "startblock":
      return {
        kind,
        target: requireTarget(action, place),
        params: parseParams(kind, action, place),
      };
    case "delay": {
      forbid(action, ["target", "params", "flags_override"], place);
      const hint = `Give whole milliseconds, ${ACTION_LIMITS.delayMs} at most.`;
      const duration = place.at("duration_ms").parse(DURATION, action.duration_ms ?? 0, hint);
      return { kind, duration_ms: duration };
    }
    case "sync":
      forbid(action, ["target", "params", "flags_override", "duration_ms"], place);
      return { kind };
    case "offset_group":
      forbid(action, ["params", "flags_override", "duration_ms"], place);
      return parseOffsetGroup(action, place);
    case "live":
      forbid(action, ["flags_override", "duration_ms"], place);
      return {
        kind,
        target: requireTarget(action, place),
        params: parseParams(kind, action, place),
      };
    case "message":
      forbid(action, ["target", "params", "flags_override", "duration_ms"], place);
      return parseMessage(action, place);
    case "disabled":
      return disabledAction(
        action.original,
        typeof action.reason === "string" ? action.reason : "no reason was given",
      );
    default:
      // Scripts know these words from the Python host.
      throw place.at("kind").refusal(
        `invalid action kind ${quoted(kind)}; expected one of ${quotedChoices(PYTHON_HOST_KINDS)}`,
        `Check the spelling of the kind. This host also has ${ADDED_KINDS.join(" and ")}.`,
      );
  }
}

function forbid(action: Fields, names: readonly string[], place: Place): void {
  const name = names.find((name) => action[name] !== undefined && action[name] !== null);
  if (name === undefined) return;
  throw place.at(name).refusal(`${action.kind} action must not carry '${name}'`, "Leave it out.");
}

function requireTarget({ kind, target }: Fields, place: Place): Target {
  if (target !== undefined && target !== null) return parseTarget(target, place.at("target"));
  throw place.at("target").refusal(`action kind ${quoted(kind)} requires a 'target'`, TARGET_HINT);
}

function optionalFields(action: Fields, name: string, place: Place): Fields {
  const value = action[name] ?? {};
  if (isFields(value)) return value;
  throw place.at(name).refusal(`${name} must be a dict or absent`, "Write an object in { }.");
}

function parseParams(kind: keyof typeof PARAMS, action: Fields, place: Place): Params {
  const params = optionalFields(action, "params", place);
  if (JSON.stringify(params).length > ACTION_LIMITS.paramsBytes) {
    throw place.at("params").refusal(
      `params must be at most ${ACTION_LIMITS.paramsBytes} characters of JSON`,
      "Leave out what the action does not use.",
    );
  }
  const [schema, hint] = PARAMS[kind];
  place.at("params").parse(schema, params, hint);
  return params;
}

function parseOffsetGroup(action: Fields, place: Place): OffsetGroupAction {
  const target = parseContainerTarget(action, place.at("target"));
  const offset = parseOffset(action.offset, target, place.at("offset"));
  const children = action.actions ?? [];
  const childrenPlace = place.at("actions");
  if (!Array.isArray(children)) {
    throw childrenPlace.refusal("offset_group.actions must be a list", "Put them in [ ].");
  }
  if (children.length > ACTION_LIMITS.children) {
    throw childrenPlace.refusal(
      `offset_group has ${children.length} children; max is ${ACTION_LIMITS.children}`,
      "Split it into two offset groups.",
    );
  }
  const actions = children.map((child, index) =>
    parseChild(child, target, childrenPlace.at(index))
  );
  return { kind: "offset_group", target, offset, actions };
}

function parseContainerTarget(action: Fields, place: Place): GroupTarget {
  const hint = 'Use {"kind":"broadcast"} or {"kind":"groups","value":[1,2]}.';
  if (action.target === undefined) {
    throw place.refusal(
      `offset_group requires a "target" field; legacy "groups" is missing or invalid: ${
        quoted(action.groups)
      }`,
      hint,
    );
  }
  const target = parseTarget(action.target, place);
  if (target.kind === "device") {
    throw place.refusal(
      "offset_group container target cannot be 'device' (offset is per-group); use 'groups' or 'broadcast'",
      hint,
    );
  }
  if (target.kind === "groups" && target.value.length > ACTION_LIMITS.containerGroups) {
    throw place.refusal(
      `offset_group has ${target.value.length} entries; max is ${ACTION_LIMITS.containerGroups}`,
      "Target every group with a broadcast, or split it into two offset groups.",
    );
  }
  return target;
}

function parseChild(input: unknown, parent: GroupTarget, place: Place): EffectAction {
  const wrongKind = (kind: unknown): Error =>
    place.at("kind").refusal(
      `offset_group child kind ${quoted(kind)} not in ${quotedChoices(EFFECT_KINDS)}`,
      "Move it out of the offset group.",
    );
  if (isFields(input) && ![...EFFECT_KINDS, "rl_effect"].includes(input.kind as string)) {
    throw wrongKind(input.kind);
  }
  const child = parseAction(input, place);
  if (!isEffect(child)) throw wrongKind(child.kind);
  if (parent.kind !== "groups" || child.target.kind !== "groups") return child;
  const stray = child.target.value.find((id) => !parent.value.includes(id));
  if (stray === undefined) return child;
  throw place.at("target").refusal(
    `child target group ${stray} is not in the offset_group's participating groups [${
      parent.value.join(", ")
    }]`,
    "Add that group to the offset group, or take it out of this action.",
  );
}
