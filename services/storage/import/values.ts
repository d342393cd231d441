import { LIMITS } from "../../base/limits.ts";

/** Adds a line to the report, about something that could not be taken as it was. */
export type Note = (text: string) => void;

/** A stored name, trimmed and cut to the limit; empty if there is none. */
export function nameOf(value: unknown): string {
  if (typeof value !== "string" && typeof value !== "number") return "";
  return String(value).trim().slice(0, LIMITS.nameLength).toWellFormed();
}
