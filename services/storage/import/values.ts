import { LIMITS } from "../../base/limits.ts";
import type { Steps } from "../../base/steps.ts";
import { isFields } from "../../scenes/parse/place.ts";

export const IMPORT_BOUNDS = { maxValues: 2_000_000, maxMembers: 1000 } as const;

/** Adds a line to the report, about something that could not be taken as it was. */
export type Note = (text: string) => void;

/** A stored name, trimmed and cut to the limit; empty if there is none. */
export function nameOf(value: unknown, note?: Note): string {
  if (typeof value !== "string" && typeof value !== "number") return "";
  const name = String(value).trim();
  if (name.length > LIMITS.nameLength) {
    note?.(`The name "${name.slice(0, 60)}…" was cut to ${LIMITS.nameLength} characters`);
  }
  return name.slice(0, LIMITS.nameLength).toWellFormed();
}

const NAMED_IN_BRIEF = 12;

/** A list for a line of the report. */
export function inBrief(names: readonly (string | number)[]): string {
  const shown = names.slice(0, NAMED_IN_BRIEF).map((name) => String(name).slice(0, 60)).join(", ");
  const more = names.length - NAMED_IN_BRIEF;
  return more > 0 ? `${shown} and ${more} more` : shown;
}

/** The members of `entry` that hold something, and that the import does not read. */
export function unreadMembers(entry: object, known: readonly string[]): string[] {
  return Object.entries(entry)
    .filter(([name, value]) =>
      value !== null && value !== undefined && value !== "" && !known.includes(name)
    )
    .map(([name]) => name);
}

/** One line for a whole list, whose entries usually have the same members. */
export function* noteUnread(
  entries: readonly unknown[],
  { of, known, alsoKnown }: { of: string; known: readonly string[]; alsoKnown?: RegExp },
  note: Note,
): Steps {
  const unread = new Set<string>();
  for (const entry of entries.filter(isFields)) {
    for (const name of unreadMembers(entry, known)) if (!alsoKnown?.test(name)) unread.add(name);
    yield;
  }
  if (unread.size > 0) note(`RaceLink has no use for the ${of}' ${inBrief([...unread])}`);
}
