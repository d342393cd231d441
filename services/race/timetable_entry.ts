import * as v from "valibot";
import { boolean, integer, type Lenient, text } from "../base/lenient.ts";
import { defineSetting, defineTable, type Setting, type Table } from "../state/tables.ts";

export const MAX_ENTRIES = 100;

export interface TimetableInput {
  scene: string;
  /** "HH:MM" in the site's time zone. */
  time: string;
  /** 1 is Monday and 7 Sunday. None means every day. */
  weekdays: number[];
  /** The first and last day, both included, as "YYYY-MM-DD". */
  from: string | null;
  to: string | null;
  enabled: boolean;
}

export interface TimetableEntry extends TimetableInput {
  id: string;
  /** Unix ms. A time that had passed by then is not made up for. */
  savedAt: number;
}

interface Runs {
  id: string;
  /** The latest occurrences that ran. */
  labels: string[];
  error: string | null;
}

export const TIMETABLE: Table<TimetableEntry> = defineTable("show", "timetable", ({ id }) => id);
export const TIME_ZONE: Setting<string> = defineSetting("show", "time_zone", "");
/** Kept with the machine, so that restoring a backup does not run an entry again. */
export const TIMETABLE_RUNS: Table<Runs> = defineTable("host", "timetable_runs", ({ id }) => id);

function isDate(value: string): boolean {
  const time = Date.parse(value);
  return !Number.isNaN(time) && new Date(time).toISOString().slice(0, 10) === value;
}

function optionalDate(name: string): Lenient<string | null> {
  return v.nullish(
    v.pipe(
      text(name),
      v.check((value) => value === "" || isDate(value), `${name} must be a date like 2026-05-31`),
      v.transform((value) => value || null),
    ),
    null,
  );
}

export const TimetableInputSchema: Lenient<TimetableInput> = v.pipe(
  v.object({
    scene: v.pipe(text("scene"), v.nonEmpty("scene is required")),
    time: v.pipe(
      text("time"),
      v.regex(/^([01]?\d|2[0-3]):[0-5]\d(:00)?$/, "time must be a time of day like 19:30"),
      v.transform((time) => time.split(":", 2).join(":").padStart(5, "0")),
    ),
    weekdays: v.pipe(
      v.nullish(v.array(integer("a weekday (1 is Monday)", { min: 1, max: 7 })), []),
      v.transform((days) => [...new Set(days)].sort()),
    ),
    from: optionalDate("from"),
    to: optionalDate("to"),
    enabled: v.nullish(boolean("enabled"), true),
  }),
  v.forward(
    v.check(({ from, to }) => !from || !to || from <= to, "the last day is before the first"),
    ["to"],
  ),
);

export interface Occurrence {
  /** Unix ms. */
  at: number;
  /** The local date and time. It names the occurrence even when that hour happens twice. */
  label: string;
}

function occurrencesFrom(
  entry: TimetableInput,
  timeZone: string,
  first: Temporal.PlainDate,
  dayCount: number,
): Occurrence[] {
  return Array.from({ length: dayCount }, (_, days) => first.add({ days }))
    .filter((day) => entry.weekdays.length === 0 || entry.weekdays.includes(day.dayOfWeek))
    .filter((day) => `${day}` >= (entry.from ?? "") && (!entry.to || `${day}` <= entry.to))
    .map((day) => ({
      // Temporal takes the first of a repeated hour, and moves a skipped time on by the gap.
      at: day.toZonedDateTime({ timeZone, plainTime: entry.time }).epochMilliseconds,
      label: `${day}T${entry.time}`,
    }));
}

function dayOf(wallTime: number, timeZone: string): Temporal.PlainDate {
  return Temporal.Instant.fromEpochMilliseconds(wallTime).toZonedDateTimeISO(timeZone)
    .toPlainDate();
}

/** Those of yesterday, today and tomorrow. */
export function occurrencesAround(entry: TimetableInput, zone: string, now: number): Occurrence[] {
  return occurrencesFrom(entry, zone, dayOf(now, zone).subtract({ days: 1 }), 3);
}

export function nextOccurrence(entry: TimetableInput, zone: string, now: number): string | null {
  const today = dayOf(now, zone);
  const first = entry.from && entry.from > `${today}` ? Temporal.PlainDate.from(entry.from) : today;
  return occurrencesFrom(entry, zone, first, 8).find(({ at }) => at > now)?.label ?? null;
}
