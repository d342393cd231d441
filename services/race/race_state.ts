import type { Heat, RaceEvent, RacePhase, RaceSource, Standing } from "./events.ts";

/** The race as everyone may see it. Instants are on the host clock. */
export interface RaceState {
  source: RaceSource | null;
  phase: RacePhase;
  heat: Heat | null;
  standings: Standing[];
  /** When a scheduled race will stage. */
  stagingAt: number | null;
  /** Null until the start when `hidden`, so that nothing built on this state can give it away. */
  startAt: number | null;
  hidden: boolean;
  durationMs: number | null;
  timeUp: boolean;
  finishedAt: number | null;
  leader: number | null;
  winner: number | null;
  /** The race director called a false start; the lights ignore the rest of this race. */
  falseStart: boolean;
  /** What ended the latest race, if it was called off. Unlike `falseStart`, it mutes nothing. */
  calledOff: "false_start" | "abort" | null;
  /** Why the latest start got no green. */
  missedStart: string | null;
}

const NO_RACE = {
  phase: "ready",
  standings: [],
  startAt: null,
  hidden: false,
  durationMs: null,
  timeUp: false,
  finishedAt: null,
  leader: null,
  winner: null,
  falseStart: false,
  calledOff: null,
  missedStart: null,
} satisfies Partial<RaceState>;

export function initialRaceState(): RaceState {
  return { ...NO_RACE, source: null, heat: null, stagingAt: null };
}

export function isUnderWay({ phase }: RaceState): boolean {
  return phase === "staging" || phase === "racing";
}

/** A start that the lights missed may still be given by its timer. */
export function hasStartToCallOff(state: RaceState): boolean {
  return isUnderWay(state) || state.missedStart !== null;
}

/** These timers announce a start, confirm it afterwards, and take no word from us. */
export function isFollowed(source: RaceSource | null): boolean {
  return source === "rotorhazard" || source === "trackside";
}

export function standingOf(state: RaceState, seat: number): Standing {
  return state.standings.find((row) => row.seat === seat) ??
    { seat, laps: 0, position: null, lastLapMs: null, done: false };
}

function withStanding(state: RaceState, seat: number, change: Partial<Standing>): RaceState {
  const others = state.standings.filter((row) => row.seat !== seat);
  return { ...state, standings: [...others, { ...standingOf(state, seat), ...change }] };
}

export function afterEvent(state: RaceState, event: RaceEvent, now: number): RaceState {
  switch (event.type) {
    case "heat":
      return { ...state, ...(isUnderWay(state) ? {} : NO_RACE), heat: event.heat };
    case "scheduled":
      return { ...state, stagingAt: event.stagingAt };
    case "schedule_cancelled":
      return { ...state, stagingAt: null };
    case "staging": {
      const { hidden, durationMs } = event;
      const startAt = hidden ? null : event.startAt;
      return {
        ...state,
        ...NO_RACE,
        phase: "staging",
        stagingAt: null,
        startAt,
        hidden,
        durationMs,
      };
    }
    case "start": {
      const isCalledOff = state.falseStart && state.phase !== "done";
      const before = state.phase === "staging" || isCalledOff ? state : { ...state, ...NO_RACE };
      const { at: startAt, durationMs } = event;
      return { ...before, phase: "racing", stagingAt: null, startAt, durationMs };
    }
    case "false_start":
      // A timer that we only listen to runs on until its own operator stops it.
      if (isFollowed(state.source) && isUnderWay(state)) {
        return { ...state, falseStart: true };
      }
      // Another timer does not know of it either, and may yet report the start that it had staged.
      return {
        ...state,
        ...NO_RACE,
        falseStart: state.source === "api" &&
          (hasStartToCallOff(state) || state.falseStart),
        calledOff: "false_start",
      };
    case "start_withheld":
      return { ...state, ...NO_RACE, missedStart: event.reason ?? null };
    case "start_missed":
      return { ...state, missedStart: event.reason };
    case "abort":
      return { ...state, ...NO_RACE, calledOff: state.falseStart ? "false_start" : "abort" };
    case "cleared":
      return { ...state, ...NO_RACE };
    case "lap":
      return event.lap
        ? withStanding(state, event.seat, { laps: event.lap, lastLapMs: event.lapMs })
        : state;
    case "pilot_done":
      return withStanding(state, event.seat, { done: true });
    case "leader":
      return { ...state, leader: event.seat };
    case "winner":
      return { ...state, winner: event.seat };
    case "winner_withdrawn":
      return {
        ...state,
        winner: null,
        ...(event.resumes && { phase: "racing", finishedAt: null }),
      };
    case "overtime":
    case "time_up":
      return { ...state, timeUp: true };
    case "stop":
      return { ...state, phase: "done", finishedAt: now };
    case "tone":
    case "pilot_start":
    case "lap_deleted":
      return state;
  }
}
