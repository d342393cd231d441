import type { RaceState } from "../../race/race_state.ts";
import type { ClockSettings } from "./clock_records.ts";
import { dashes, durationFace, type Face, numberFace, timeOfDayFace } from "./face.ts";
import { type DateTime, maskFace } from "./mask.ts";

export interface Moment {
  readonly race: RaceState;
  /** On the host clock. */
  readonly now: number;
  readonly wallTime: number;
  dateTime(wallTime: number): DateTime;
}

export interface Reading {
  readonly face: Face;
  /** How long until the face may differ. */
  readonly holdsMs: number;
}

/** How long the final time stays up after a race. */
export const RESULT_MS = 30_000;
const SECOND = 1000;

/** What a clock shows at a moment; null if the light should show its own effect. */
export function readClock(settings: ClockSettings, digits: number, moment: Moment): Reading | null {
  const { mode, between_races } = settings;
  const ofRace = mode === "time_of_day" ? null : readRace(mode === "countdown", digits, moment);
  if (ofRace || (mode !== "time_of_day" && between_races === "effect")) return ofRace;
  const time = moment.dateTime(moment.wallTime);
  const face = settings.mask
    ? maskFace(settings, time, digits)
    : timeOfDayFace(maskFace({ ...settings, mask: "Hms" }, time, 0).text, digits);
  face.colons &&= !settings.blink_colons || time.seconds % 2 === 0;
  return { face, holdsMs: SECOND - moment.wallTime % SECOND };
}

function readRace(countsDown: boolean, digits: number, { race, now }: Moment): Reading | null {
  const { phase, startAt, durationMs, stagingAt, finishedAt } = race;
  const still = (face: Face): Reading => ({ face, holdsMs: Infinity });
  const until = (end: number, toFace = durationFace): Reading => {
    const seconds = Math.max(0, Math.ceil((end - now) / SECOND));
    const holdsMs = seconds === 0 ? Infinity : end - now - (seconds - 1) * SECOND;
    return { face: toFace(seconds, digits), holdsMs };
  };
  const since = (start: number, end: number): Face =>
    durationFace(Math.max(0, Math.floor((end - start) / SECOND)), digits);

  if (phase === "staging") {
    return race.hidden || startAt === null ? still(dashes(digits)) : until(startAt, numberFace);
  }
  if (phase === "racing") {
    if (startAt === null || race.falseStart) return still(dashes(digits));
    if (countsDown && durationMs !== null) return until(startAt + durationMs);
    return { face: since(startAt, now), holdsMs: SECOND - Math.max(0, now - startAt) % SECOND };
  }
  if (stagingAt !== null && stagingAt > now) return until(stagingAt);
  if (phase === "ready" || startAt === null || finishedAt === null || race.falseStart) return null;
  const holdsMs = finishedAt + RESULT_MS - now;
  return holdsMs > 0 ? { face: since(startAt, finishedAt), holdsMs } : null;
}
