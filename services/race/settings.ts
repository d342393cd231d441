import * as v from "valibot";
import { boolean, integer, type Lenient, text } from "../base/lenient.ts";
import { defineSetting, defineTable, type Setting, type Table } from "../state/tables.ts";
import { type Heat, MAX_SEATS } from "./events.ts";

export const CUE_NAMES = [
  "idle",
  "staging",
  "start",
  "abort",
  "lap",
  "leader",
  "pilot_done",
  "time_up",
  "winner",
  "stop",
] as const;
export type CueName = typeof CUE_NAMES[number];

/** The shortest notice of a start is 0.87 s, and the green must still fit into it. */
export const MAX_TRIM_MS = 500;
export const MAX_HEATS = 200;

export interface CueSetting {
  name: CueName;
  enabled: boolean;
  /** Group uids. None means every light. */
  groups: string[];
  /** A scene's key, to play instead of the built-in look. */
  scene: string | null;
}

export interface StoredHeat extends Heat {
  id: string;
}

/** How a race without a timer starts. */
export interface ManualStart {
  tones: number;
  /** From the last red step to green. */
  delayMs: number;
  /** Up to this much more, drawn afresh for each start. */
  randomMs: number;
  /** 0 for no time limit. */
  raceSeconds: number;
}

export const TIMER_URL: Setting<string> = defineSetting("host", "race_timer_url", "");
export const TRIM_MS: Setting<number> = defineSetting("host", "race_trim_ms", 0);
export const CUES: Table<CueSetting> = defineTable("show", "race_cues", ({ name }) => name);
/** Group uids by seat. */
export const SEAT_GROUPS: Setting<(string | null)[]> = defineSetting("show", "race_seats", []);
export const HEATS: Table<StoredHeat> = defineTable("show", "race_heats", ({ id }) => id);
/** The id of the typed heat that is on the line, so that it is there again after a restart. */
export const CURRENT_HEAT: Setting<string> = defineSetting("show", "race_current_heat", "");
export const MANUAL_START: Setting<ManualStart> = defineSetting("show", "race_manual_start", {
  tones: 3,
  delayMs: 1000,
  randomMs: 3000,
  raceSeconds: 120,
});

export const SeatSchema: Lenient<number> = integer("seat", { min: 0, max: MAX_SEATS - 1 });
export const RaceSecondsSchema: Lenient<number> = integer("raceSeconds", { min: 0, max: 86_400 });
export const TonesSchema: Lenient<number> = integer("tones", { min: 0, max: 10 });
const GroupIdSchema = integer("a group id", { min: 0, max: 254 });

export const ManualStartSchema: Lenient<Partial<ManualStart>> = v.partial(v.object({
  tones: TonesSchema,
  delayMs: integer("delayMs", { min: 0, max: 30_000 }),
  randomMs: integer("randomMs", { min: 0, max: 30_000 }),
  raceSeconds: RaceSecondsSchema,
}));

/** Groups are named by their ids, as everywhere in the API. */
export interface CueChange {
  enabled?: boolean;
  groups?: number[];
  scene?: string | null;
}

export const CueChangeSchema: Lenient<CueChange> = v.partial(v.object({
  enabled: boolean("enabled"),
  groups: v.pipe(v.array(GroupIdSchema), v.maxLength(64, "a cue takes at most 64 groups")),
  scene: v.nullable(v.pipe(text("scene"), v.transform((key) => key || null))),
}));

export interface SettingsChange {
  /** Empty or null stops following. */
  url?: string | null;
  trimMs?: number;
  /** A group id, or null, for each seat. */
  seatGroups?: (number | null)[];
}

export const SettingsChangeSchema: Lenient<SettingsChange> = v.partial(v.object({
  url: v.nullable(text("url")),
  trimMs: integer("trimMs", { min: -MAX_TRIM_MS, max: MAX_TRIM_MS }),
  seatGroups: v.pipe(
    v.array(v.nullable(GroupIdSchema)),
    v.maxLength(MAX_SEATS, `there are at most ${MAX_SEATS} seats`),
  ),
}));
