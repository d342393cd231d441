// What every race source (RotorHazard, the Race page, another timer) speaks, on the host's clock.
import { toHex } from "../../protocol/bytes.ts";
import type { Rgb } from "../../protocol/light_fields.ts";

export const MAX_SEATS = 16;
/** Longer countdowns exist, but nobody needs a red step for each of their seconds. */
export const MAX_STAGING_TONES = 30;
export const TONE_INTERVAL_MS = 1000;

export type RaceSource = "rotorhazard" | "trackside" | "manual" | "api";
export type RacePhase = "ready" | "staging" | "racing" | "done";

/** An occupied seat. Seats count from 0; start block slots and pages count from 1. */
export interface Pilot {
  seat: number;
  callsign: string;
  /** Such as "R1"; empty when unknown. */
  channel: string;
  color: Rgb;
}

export interface Heat {
  name: string;
  pilots: Pilot[];
}

export interface Standing {
  seat: number;
  laps: number;
  position: number | null;
  lastLapMs: number | null;
  done: boolean;
  /** Only in a team race. */
  team?: string;
}

export interface Countdown {
  /** Infinity when the source will only say so at the start itself. */
  startAt: number;
  toneAt: number[];
  /** Pilots must not be able to tell when the start will come. */
  hidden: boolean;
  /** Null in a race without a time limit. */
  durationMs: number | null;
}

export type RaceEvent =
  | { type: "heat"; heat: Heat }
  | { type: "scheduled"; stagingAt: number }
  | { type: "schedule_cancelled" }
  | ({ type: "staging" } & Countdown)
  | { type: "tone"; index: number; at: number }
  /** In a `staggered` start the race clock runs from here, and each pilot waits for `pilot_start`. */
  | { type: "start"; at: number; durationMs: number | null; staggered?: boolean }
  /** `remaining` more pilots follow, `intervalMs` apart. */
  | { type: "pilot_start"; seat: number; remaining: number; intervalMs: number }
  | { type: "abort" }
  | { type: "false_start" }
  /** The start is called off here: its timer may have aborted unheard, or only lights could give it. */
  | { type: "start_withheld"; reason?: string }
  /** No green was given, but the timer's race goes on. */
  | { type: "start_missed"; reason: string }
  /** `lap` is 0 for the first crossing, and null for a pass after the pilot finished. */
  | { type: "lap"; seat: number; lap: number | null; lapMs: number | null }
  | { type: "lap_deleted"; seat: number }
  | { type: "leader"; seat: number }
  | { type: "time_up"; at: number }
  | { type: "pilot_done"; seat: number }
  /** For a team, the seat of its best pilot. Null when all have won together. */
  | { type: "winner"; seat: number | null }
  /** With `resumes`, that result had ended the race, which now goes on. */
  | { type: "winner_withdrawn"; resumes: boolean }
  /** The race is tied at time up, and goes on. */
  | { type: "overtime" }
  | { type: "stop" }
  | { type: "cleared"; saved: boolean };

/** Facts that change the state and are no cue. */
export type RaceFact =
  | { type: "roster"; heat: Heat }
  /** The first after (re)connecting also has the `winner`, where the timer's words tell. */
  | { type: "standings"; standings: Standing[]; leader: number | null; winner?: number | null }
  /** Where things stood when we (re)connected. */
  | { type: "joined"; phase: RacePhase; startAt: number | null; durationMs: number | null }
  | { type: "schedule_known"; stagingAt: number | null };

export type RaceUpdate = RaceEvent | RaceFact;

const SEAT_COLORS = [
  0x0022ff,
  0xff5500,
  0x00ff22,
  0xff0055,
  0xddff00,
  0x7700ff,
  0x00ffdd,
  0xaaaaaa,
];

export function rgbOf(color: number): Rgb {
  return [(color >> 16) & 255, (color >> 8) & 255, color & 255];
}

export function hexOf(color: Rgb): string {
  return `#${toHex(color).toLowerCase()}`;
}

/** RotorHazard's default seat colours, which pilots already know. */
export function seatColor(seat: number): Rgb {
  return rgbOf(SEAT_COLORS[seat % SEAT_COLORS.length]!);
}

/** One tone a second from `firstAt`, without those that would fall on or after the start. */
export function toneTimes(firstAt: number, count: number, startAt: number): number[] {
  // The timer's own sum of seconds can leave a tone a rounding error before the start.
  const lastAt = startAt - 0.5;
  return Array.from(
    { length: Math.min(Math.max(0, Math.floor(count)), MAX_STAGING_TONES) },
    (_, index) => firstAt + index * TONE_INTERVAL_MS,
  ).filter((at) => at < lastAt);
}
