import {
  type Heat,
  MAX_SEATS,
  type RacePhase,
  type RaceUpdate,
  rgbOf,
  seatColor,
  type Standing,
} from "../events.ts";
import type { MessageName, Payload } from "./messages.ts";

export interface SeatLaps {
  /** Lap indexes on display now. */
  listed: number[];
  /** Lap indexes seen in this race, so that a restored lap is not flown twice. */
  seen: number[];
  finished: boolean;
}

/** What we know of the timer since the connection was made. */
export interface TimerState {
  /** The first message of each kind is a snapshot: it sets state and fires no cue. */
  heard: Partial<Record<MessageName, true>>;
  phase: RacePhase;
  scheduledAt: number | null;
  /** When an ended schedule counts as cancelled, unless staging begins first. */
  cancelAt: number | null;
  /** When a cleared race counts as discarded, unless it is reported saved first. */
  discardAt: number | null;
  heat: Payload<"current_heat">;
  heatNames: Record<number, string>;
  frequencies: Payload<"frequency_data">["fdata"];
  laps: SeatLaps[];
  ranking: Omit<Standing, "done">[];
  mode: "pilots" | "teams" | "co-op";
  hasOvertime: boolean;
  leader: number | null;
  /** The result that was announced. It `isFresh` until the next ranking has come. */
  result: { seat: number | null; isFresh: boolean } | null;
  /** The leaderboard carries a line such as "Winner is Moth". */
  hasResultLine: boolean;
  /** The race is over, whatever the status says. */
  hasEnded: boolean;
  /** When a race whose clock has stopped counts as over, unless its result comes first. */
  endAt: number | null;
}

export interface Moment {
  /** Host clock, ms. */
  now: number;
  /** Timer clock minus host clock, ms. */
  offsetMs: number;
}

export interface Step {
  state: TimerState;
  updates: RaceUpdate[];
}

export const UNDECIDED = {
  leader: null,
  result: null,
  hasResultLine: false,
  hasEnded: false,
  endAt: null,
} satisfies Partial<TimerState>;

export function initialTimerState(): TimerState {
  return {
    heard: {},
    phase: "ready",
    scheduledAt: null,
    cancelAt: null,
    discardAt: null,
    heat: { current_heat: null, heatNodes: {} },
    heatNames: {},
    frequencies: [],
    laps: [],
    ranking: [],
    mode: "pilots",
    hasOvertime: false,
    ...UNDECIDED,
  };
}

/** In practice no seat has a pilot id, yet every seat that is switched on is live. */
export function heatOf({ heat, heatNames, frequencies }: TimerState): Heat {
  const id = heat.current_heat;
  const pilots = Array.from({ length: MAX_SEATS }, (_, seat) => seat).flatMap((seat) => {
    const node = heat.heatNodes[seat];
    const tuned = frequencies[seat];
    if (!node || tuned?.frequency === 0 || (id !== null && node.pilot_id === null)) return [];
    return [{
      seat,
      callsign: node.callsign ?? "",
      channel: tuned?.band && tuned.channel ? `${tuned.band}${tuned.channel}` : "",
      color: node.activeColor === null ? seatColor(seat) : rgbOf(node.activeColor),
    }];
  });
  return { name: id === null ? "Practice" : heatNames[id] ?? `Heat ${id}`, pilots };
}

export function standingsOf({ ranking, laps, phase }: TimerState): Standing[] {
  // The timer leaves its finished flags set until the next staging.
  const flagsCount = phase === "racing" || phase === "done";
  return ranking.map((row) => ({ ...row, done: flagsCount && !!laps[row.seat]?.finished }));
}

export function standingsFact(state: TimerState): RaceUpdate {
  return { type: "standings", standings: standingsOf(state), leader: state.leader };
}
