// Rewrites the shapes of older and newer hosts, and of their docs, into the canonical one.
// Whatever is not recognised is passed on, for the parser to refuse in its own words.
import { ANY_GROUP } from "../../../protocol/constants.ts";
import { BYTE_PARAMS, CHECK_PARAMS, COLOR_PARAMS } from "./params.ts";
import { type Fields, isFields } from "./place.ts";

const BROADCAST_TARGET = { kind: "broadcast" } as const;

export function toCanonicalShape(given: Fields): Fields {
  const action = { ...given, target: canonicalTarget(given.target) };
  switch (given.kind) {
    case "delay":
      return { ...given, duration_ms: given.duration_ms ?? given.ms };
    case "offset_group":
      return container(action);
    case "rl_effect":
    case "wled_control":
      return inOwnContainer(flatEffect(action));
    case "rl_preset":
    case "wled_preset":
      return inOwnContainer(flatPreset(action));
    default:
      return action;
  }
}

function canonicalTarget(target: unknown): unknown {
  if (!isFields(target)) return target;
  if (target.kind === "scope") return BROADCAST_TARGET;
  return target.kind === "group" ? { kind: "groups", value: [target.value] } : target;
}

function targetOfGroups(groups: unknown): Fields | undefined {
  if (groups === "all" || groups === ANY_GROUP) return BROADCAST_TARGET;
  return Array.isArray(groups) ? { kind: "groups", value: groups } : undefined;
}

function container(action: Fields): Fields {
  return {
    ...action,
    target: action.target ?? targetOfGroups(action.groups),
    offset: withListedValues(action.offset),
    actions: action.actions ?? action.children,
  };
}

/** The docs write explicit offsets as `{group id: ms}`, under `values` or beside `mode`. */
function withListedValues(offset: unknown): unknown {
  if (!isFields(offset) || Array.isArray(offset.values)) return offset;
  const byGroup = [offset.values, offset.offsets].find(isFields) ?? offset;
  const values = Object.entries(byGroup)
    .filter(([id]) => /^\d+$/.test(id))
    .map(([id, offset_ms]) => ({ id, offset_ms }));
  return values.length > 0 ? { mode: "explicit", ...offset, values } : offset;
}

/** Moves what stood beside `kind` into `params`, where what is already there wins. */
function withParams(action: Fields, beside: Fields): Fields {
  const params = action.params ?? {};
  const present = Object.entries(beside).filter(([, value]) => value !== undefined);
  if (!isFields(params)) return action;
  return { ...action, params: { ...Object.fromEntries(present), ...params } };
}

function flatPreset(action: Fields): Fields {
  const { preset_key: key, preset_id: id, brightness } = action;
  const wledSlot = typeof key === "string" ? /^WLED:(\d+)$/.exec(key.trim())?.[1] : undefined;
  return wledSlot === undefined
    ? withParams(action, { presetId: key ?? id, brightness })
    : withParams({ ...action, kind: "wled_preset" }, { presetId: Number(wledSlot), brightness });
}

function flatEffect(action: Fields): Fields {
  const colors: unknown[] = Array.isArray(action.colors) ? action.colors : [];
  const beside = Object.fromEntries([
    ...[...BYTE_PARAMS, ...CHECK_PARAMS].map((name) => [name, action[name]]),
    ...COLOR_PARAMS.map((name, index) => [name, fromHexColor(action[name] ?? colors[index])]),
  ]);
  return withParams({ ...action, kind: "wled_control" }, beside);
}

export function fromHexColor(color: unknown): unknown {
  const parts = typeof color === "string" &&
    /^#?([\da-f]{2})([\da-f]{2})([\da-f]{2})$/i.exec(color);
  return parts ? parts.slice(1).map((part) => parseInt(part, 16)) : color;
}

/** Offsets were once a kind of target. Such an action becomes an offset group around itself. */
function inOwnContainer(action: Fields): Fields {
  const { target } = action;
  if (!isFields(target) || target.kind !== "groups_offset") return action;
  const outer = { kind: "offset_group", actions: [{ ...action, target: BROADCAST_TARGET }] };
  const { groups, offset, ui_hints: hints } = target;
  if (!Array.isArray(groups) || groups.length === 0 || !groups.every(isFields)) {
    return container({ ...outer, groups, offset: offset ?? { mode: "none" } });
  }
  const values = groups.map(({ id, offset_ms }) => ({ id, offset_ms: offset_ms ?? 0 }));
  return {
    ...outer,
    target: targetOfGroups(values.map(({ id }) => id)),
    offset: isFields(hints) && hints.mode === "linear" ? hints : { mode: "explicit", values },
  };
}
