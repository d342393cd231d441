import * as v from "valibot";
import type { Host } from "../../services/host.ts";
import { type Heat, hexOf } from "../../services/race/events.ts";
import { standingOf } from "../../services/race/race_state.ts";
import { CUE_NAMES } from "../../services/race/settings.ts";

const maybeNumber = v.nullable(v.number());
const maybeText = v.nullable(v.string());

const PILOT = { seat: v.number(), callsign: v.string(), channel: v.string(), color: v.string() };

export const HeatJson = v.object({
  id: v.string(),
  name: v.string(),
  pilots: v.array(v.object(PILOT)),
});

export const CueJson = v.object({
  name: v.picklist(CUE_NAMES),
  label: v.string(),
  description: v.string(),
  enabled: v.boolean(),
  groups: v.array(v.number()),
  scene: maybeText,
  problem: maybeText,
});

export const RaceJson = v.object({
  source: v.nullable(v.picklist(["rotorhazard", "trackside", "manual", "api"])),
  phase: v.picklist(["ready", "staging", "racing", "done"]),
  heat: maybeText,
  pilots: v.array(v.object({
    ...PILOT,
    laps: v.number(),
    position: maybeNumber,
    lastLapMs: maybeNumber,
    done: v.boolean(),
    team: v.optional(v.string()),
  })),
  stagingAt: maybeNumber,
  startAt: v.pipe(maybeNumber, v.description("Unix ms; null while a hidden start is pending")),
  finishedAt: maybeNumber,
  hidden: v.boolean(),
  durationMs: maybeNumber,
  timeUp: v.boolean(),
  falseStart: v.boolean(),
  calledOff: v.pipe(
    v.nullable(v.picklist(["false_start", "abort"])),
    v.description("What ended the latest race, if it was called off"),
  ),
  missedStart: v.pipe(maybeText, v.description("Why the latest start got no green")),
  leader: maybeNumber,
  winner: maybeNumber,
});

export const SettingsJson = v.object({
  url: v.string(),
  trimMs: v.number(),
  seatGroups: v.array(maybeNumber),
});

export function pilotsJson(heat: Heat | null): v.InferOutput<typeof HeatJson>["pilots"] {
  return (heat?.pilots ?? []).map((pilot) => ({ ...pilot, color: hexOf(pilot.color) }));
}

export function raceJson({ race: { state }, clock }: Host): v.InferOutput<typeof RaceJson> {
  const { standings: _, heat, stagingAt, startAt, finishedAt, ...plain } = state;
  const wallTime = (at: number | null): number | null =>
    at === null ? null : Math.round(clock.wallTime() + at - clock.now());
  return {
    ...plain,
    heat: heat?.name ?? null,
    pilots: pilotsJson(heat).map((pilot) => ({ ...pilot, ...standingOf(state, pilot.seat) })),
    stagingAt: wallTime(stagingAt),
    startAt: wallTime(startAt),
    finishedAt: wallTime(finishedAt),
  };
}

export function settingsJson({ race }: Host): v.InferOutput<typeof SettingsJson> {
  return { url: race.timerUrl, trimMs: race.trimMs, seatGroups: race.book.seatGroups() };
}
