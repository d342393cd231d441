import { MAX_SEATS, type RaceUpdate } from "../events.ts";
import type { Payload, TimerMessage } from "./messages.ts";
import { reduceSaved, reduceSchedule, reduceStageReady, reduceStatus } from "./reduce_phase.ts";
import { reduceAnnouncement, reduceClockStop, reduceRanking } from "./reduce_result.ts";
import {
  heatOf,
  type Moment,
  type SeatLaps,
  standingsFact,
  type Step,
  type TimerState,
} from "./timer_state.ts";

const NO_LAPS: SeatLaps = { listed: [], seen: [], finished: false };

function withRoster(state: TimerState): Step {
  return { state, updates: [{ type: "roster", heat: heatOf(state) }] };
}

/** Another heat, or other pilots for the coming race. A corrected name or colour is no new heat. */
function reduceHeat(state: TimerState, heat: Payload<"current_heat">): Step {
  const next = { ...state, heat };
  const lineUp = ({ heatNodes }: typeof heat): string =>
    Object.values(heatNodes).map((node) => node.pilot_id).join();
  const changed = heat.current_heat !== state.heat.current_heat ||
    (state.phase === "ready" && lineUp(heat) !== lineUp(state.heat));
  if (!changed || !state.heard.current_heat) return withRoster(next);
  return { state: next, updates: [{ type: "heat", heat: heatOf(next) }] };
}

function reduceLaps(state: TimerState, { current }: Payload<"current_laps">): Step {
  const known = state.heard.current_laps === true;
  const racing = state.phase === "racing";
  const updates: RaceUpdate[] = [];
  const laps = current.node_index.slice(0, MAX_SEATS).map((node, seat): SeatLaps => {
    const before = state.laps[seat] ?? NO_LAPS;
    const listed = node.laps.map((lap, position) => lap.lap_index ?? position);
    const seen = new Set(racing ? before.seen : []);
    node.laps.forEach((lap, position) => {
      if (known && racing && !seen.has(listed[position]!)) {
        const number = lap.late_lap || (lap.lap_number ?? -1) < 0 ? null : lap.lap_number;
        updates.push({ type: "lap", seat, lap: number, lapMs: lap.lap_time ?? lap.lap_raw });
      }
      seen.add(listed[position]!);
    });
    if (known && racing) {
      const remaining = new Set(listed);
      if (before.listed.some((index) => !remaining.has(index))) {
        updates.push({ type: "lap_deleted", seat });
      }
      if (node.finished_flag && !before.finished) updates.push({ type: "pilot_done", seat });
    }
    return { listed, seen: [...seen], finished: node.finished_flag };
  });
  const next = { ...state, laps };
  updates.push(standingsFact(next));
  return { state: next, updates };
}

function reduceLeaderboard(state: TimerState, { current }: Payload<"leaderboard">): Step {
  const heatNames = current.heat !== null && current.displayname
    ? { ...state.heatNames, [current.heat]: current.displayname }
    : state.heatNames;
  const named = withRoster({ ...state, heatNames });
  const ranked = reduceRanking(named.state, current);
  return { state: ranked.state, updates: [...named.updates, ...ranked.updates] };
}

function dispatch(state: TimerState, { name, payload }: TimerMessage, moment: Moment): Step {
  switch (name) {
    case "race_status":
      return reduceStatus(state, payload, moment);
    case "stage_ready":
      return reduceStageReady(state, payload, moment);
    case "race_scheduled":
      return reduceSchedule(state, payload, moment);
    case "stop_timer":
      return reduceClockStop(state, moment);
    case "race_saved":
      return reduceSaved(state);
    case "current_heat":
      return reduceHeat(state, payload);
    case "frequency_data":
      return withRoster({ ...state, frequencies: payload.fdata });
    case "heat_list":
    case "heat_data": {
      const named = payload.heats.filter((heat) => heat.displayname);
      const heatNames = Object.fromEntries(named.map((heat) => [heat.id, heat.displayname]));
      return withRoster({ ...state, heatNames: heatNames as Record<number, string> });
    }
    case "current_laps":
      return reduceLaps(state, payload);
    case "leaderboard":
      return reduceLeaderboard(state, payload);
    case "phonetic_text":
      return reduceAnnouncement(state, payload);
  }
}

/** Turns one message of the timer into race events. Pure: the time comes in with `moment`. */
export function reduceMessage(state: TimerState, message: TimerMessage, moment: Moment): Step {
  const step = dispatch(state, message, moment);
  const heard = { ...step.state.heard, [message.name]: true };
  // Until the seats are known a roster would be empty, and would blank the start blocks.
  const seatsKnown = heard.current_heat === true;
  return {
    state: { ...step.state, heard },
    updates: step.updates.filter((update) => seatsKnown || update.type !== "roster"),
  };
}
