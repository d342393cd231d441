// What another timer sends to `POST race/events`.
import * as v from "valibot";
import type { Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import { boolean, integer, type Lenient } from "../base/lenient.ts";
import { type RaceEvent, TONE_INTERVAL_MS, toneTimes } from "./events.ts";
import { HEAT_ENTRIES } from "./heat_input.ts";
import { type RaceState, standingOf } from "./race_state.ts";
import { RaceSecondsSchema, SeatSchema, TonesSchema } from "./settings.ts";

const MAX_NOTICE_MS = 600_000;

const notice = (name: string): Lenient<number> => integer(name, { min: 0, max: MAX_NOTICE_MS });

const FORMS = [
  v.object({ type: v.literal("heat"), ...HEAT_ENTRIES }),
  v.object({
    type: v.literal("staging"),
    startInMs: v.nullish(notice("startInMs")),
    startAt: v.nullish(v.number("startAt must be a time in Unix milliseconds")),
    tones: v.nullish(TonesSchema, 0),
    firstToneInMs: v.nullish(notice("firstToneInMs")),
    hidden: v.nullish(boolean("hidden"), false),
    raceSeconds: v.nullish(RaceSecondsSchema),
  }),
  v.object({ type: v.literal("start"), raceSeconds: v.nullish(RaceSecondsSchema) }),
  v.object({
    type: v.literal("lap"),
    seat: SeatSchema,
    lap: v.nullish(integer("lap", { min: 0, max: 100_000 })),
    lapMs: v.nullish(integer("lapMs", { min: 0, max: 86_400_000 })),
  }),
  v.object({ type: v.picklist(["leader", "pilot_done", "winner"]), seat: SeatSchema }),
  v.object({ type: v.picklist(["abort", "time_up", "stop", "idle"]) }),
] as const;

export type ExternalEvent = v.InferOutput<typeof FORMS[number]>;

export const ExternalEventSchema: Lenient<ExternalEvent> = v.variant(
  "type",
  FORMS,
  "type must be heat, staging, start, abort, lap, leader, pilot_done, time_up, winner, stop or idle",
);

/** The start of a staging that named no instant: it waits for a `start` event. */
const OPEN_START = Infinity;

function staging(input: Extract<ExternalEvent, { type: "staging" }>, clock: Clock): RaceEvent {
  const now = clock.now();
  const { startInMs, startAt: wallStart, tones, firstToneInMs } = input;
  const noticeMs = startInMs ?? (wallStart == null ? OPEN_START : wallStart - clock.wallTime());
  if (noticeMs < 0 || (noticeMs > MAX_NOTICE_MS && noticeMs !== OPEN_START)) {
    throw new RequestError("invalid", "startAt must lie within the next ten minutes", {
      field: "startAt",
      hint: "If the two machines' clocks differ, send startInMs instead.",
    });
  }
  const hidden = input.hidden || noticeMs === OPEN_START;
  // Steps counted back from a hidden start would announce it.
  const firstInMs = firstToneInMs ?? (hidden ? 0 : noticeMs - tones * TONE_INTERVAL_MS);
  const startAt = now + noticeMs;
  const toneAt = toneTimes(now + firstInMs, tones, startAt).filter((at) => at >= now);
  return { type: "staging", startAt, toneAt, hidden, durationMs: durationOf(input.raceSeconds) };
}

export function durationOf(raceSeconds: number | null | undefined): number | null {
  return raceSeconds ? raceSeconds * 1000 : null;
}

export function toRaceEvent(input: ExternalEvent, state: RaceState, clock: Clock): RaceEvent {
  switch (input.type) {
    case "heat":
      return { type: "heat", heat: { name: input.name || "Heat", pilots: input.pilots } };
    case "staging":
      return staging(input, clock);
    case "start": {
      const stagedMs = state.phase === "staging" ? state.durationMs : null;
      return {
        type: "start",
        at: clock.now(),
        durationMs: durationOf(input.raceSeconds) ?? stagedMs,
      };
    }
    case "lap": {
      const lap = input.lap ?? standingOf(state, input.seat).laps + 1;
      return { type: "lap", seat: input.seat, lap, lapMs: input.lapMs ?? null };
    }
    case "leader":
    case "pilot_done":
    case "winner":
      return { type: input.type, seat: input.seat };
    case "time_up":
      return { type: "time_up", at: clock.now() };
    case "idle":
      return { type: "cleared", saved: false };
    case "abort":
    case "stop":
      return { type: state.phase === "staging" ? "abort" : input.type };
  }
}
