// Reads what another host saved. Nothing is refused: what cannot be used is set aside and noted.
import * as v from "valibot";
import { RequestError } from "../../base/errors.ts";
import { toInteger } from "../../base/lenient.ts";
import { type Action, ACTION_LIMITS, FLAG_NAMES, type Flags } from "../actions.ts";
import { disabledAction, parseAction } from "./actions.ts";
import {
  BYTE_PARAMS,
  CHECK_PARAMS,
  COLOR_PARAMS,
  LOOK,
  type Look,
  NO_FLAGS,
  presentFlags,
} from "./params.ts";
import { type Fields, isFields, Place, quoted } from "./place.ts";
import { membersBeyond, unusedMembers } from "./unused_members.ts";

const NAMED_MEMBERS = 12;
const LOOK_FIELDS: readonly string[] = [...BYTE_PARAMS, ...CHECK_PARAMS, ...COLOR_PARAMS];

export interface StoredActions {
  readonly actions: Action[];
  /** For the import report: one sentence for each thing that was disabled or changed. */
  readonly notes: string[];
}

export function readStoredActions(input: unknown): StoredActions {
  const notes: string[] = [];
  const list: unknown[] = Array.isArray(input)
    ? input
    : input === undefined || input === null
    ? []
    : [input];
  let enabledCount = 0;
  const room = ACTION_LIMITS.disabledActions;
  if (list.length > room) notes.push(`all after action ${room} were left out`);
  const actions = list.slice(0, room).map((entry, index) => {
    const wrapped: string[] = [];
    let action = readAction(entry, wrapped);
    if (action.kind !== "disabled" && ++enabledCount > ACTION_LIMITS.actions) {
      action = disabledAction(entry, `a scene holds at most ${ACTION_LIMITS.actions} actions`);
    }
    const said = action.kind === "disabled" ? [`disabled: ${action.reason}`] : wrapped;
    notes.push(...said.map((note) => `action ${index + 1}: ${note}`));
    return action;
  });
  return { actions, notes };
}

export function readStoredPreset(
  preset: { readonly params?: unknown; readonly flags?: unknown },
): { params: Look; flags: Flags; notes: string[] } {
  const notes: string[] = [];
  const given = wrapBytes(isFields(preset.params) ? preset.params : {}, BYTE_PARAMS, notes);
  const unknown: string[] = [];
  const usable = Object.entries(given).filter(([name, value]) => {
    if (!LOOK_FIELDS.includes(name)) {
      if (value !== null) unknown.push(name);
      return false;
    }
    const { issues } = v.safeParse(LOOK, { [name]: value });
    if (issues) notes.push(`${name} ${quoted(value)} was left out: ${issues[0].message}`);
    return !issues;
  });
  noteUnused([...unknown, ...membersBeyond(preset.flags, FLAG_NAMES, "flags.")], notes);
  return {
    params: v.parse(LOOK, Object.fromEntries(usable)),
    flags: { ...NO_FLAGS, ...presentFlags(isFields(preset.flags) ? preset.flags : {}) },
    notes,
  };
}

function noteUnused(names: readonly string[], notes: string[]): void {
  if (names.length === 0) return;
  const more = names.length > NAMED_MEMBERS ? ` and ${names.length - NAMED_MEMBERS} more` : "";
  notes.push(`RaceLink has no use for its ${names.slice(0, NAMED_MEMBERS).join(", ")}${more}`);
}

function readAction(entry: unknown, notes: string[]): Action {
  try {
    const action = parseAction(withWrappedBytes(entry, notes), new Place("action"));
    noteUnused(unusedMembers(entry, action), notes);
    return action;
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    return disabledAction(entry, error.message);
  }
}

function withWrappedBytes(entry: unknown, notes: string[]): unknown {
  if (!isFields(entry)) return entry;
  if (Array.isArray(entry.actions)) {
    if (entry.actions.length > ACTION_LIMITS.children) return entry;
    return { ...entry, actions: entry.actions.map((child) => withWrappedBytes(child, notes)) };
  }
  if (!isFields(entry.params)) return entry;
  const names = entry.kind === "wled_preset" ? ["presetId", "brightness"] : BYTE_PARAMS;
  return { ...entry, params: wrapBytes(entry.params, names, notes) };
}

/** The Python host sent the low byte of any number, so that is what the lights showed. */
function wrapBytes(params: Fields, names: readonly string[], notes: string[]): Fields {
  const wrap = (name: string, value: unknown): unknown => {
    const number = typeof value === "number" ? Math.trunc(value) : toInteger(value);
    if (number === undefined || (number & 0xff) === Number(value)) return value;
    notes.push(`${name} ${value} became ${number & 0xff}, which is what was sent before`);
    return number & 0xff;
  };
  return Object.fromEntries(
    Object.entries(params).map(([name, value]) => {
      if (names.includes(name)) return [name, wrap(name, value)];
      const isColor = COLOR_PARAMS.some((color) => color === name) && Array.isArray(value) &&
        value.length === 3;
      return [name, isColor ? value.map((part) => wrap(name, part)) : value];
    }),
  );
}
