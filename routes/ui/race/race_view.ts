import type { Host } from "../../../services/host.ts";
import { isUnderWay, type RaceState, standingOf } from "../../../services/race/race_state.ts";
import { displayName } from "../../../services/scenes/start_blocks.ts";
import { isStartBlock } from "../../../services/state/fleet_records.ts";
import { raceJson } from "../../api/race_json.ts";

const SOURCE_WORDS = {
  rotorhazard: "RotorHazard",
  trackside: "FPVTrackside",
  manual: "",
  api: "Another timer",
};

const CALLED_OFF_WORDS = { false_start: "False start", abort: "Aborted" };

function minutes(seconds: number): string {
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

function statusOf(state: RaceState): { word: string; icon: string; tone?: string } {
  const isStandingBy = state.phase === "ready" && state.stagingAt === null;
  const calledOff = state.falseStart ? "false_start" : isStandingBy && state.calledOff;
  if (calledOff) return { word: CALLED_OFF_WORDS[calledOff], icon: "triangle-alert", tone: "warn" };
  if (state.missedStart) return { word: "Start missed", icon: "octagon-alert", tone: "bad" };
  switch (state.phase) {
    case "ready":
      return { word: isStandingBy ? "Standing by" : "Scheduled", icon: "clock" };
    case "staging":
      return { word: "Staging", icon: "timer", tone: "bad" };
    case "racing":
      return state.timeUp
        ? { word: "Time up", icon: "flag", tone: "warn" }
        : { word: "Racing", icon: "play", tone: "ok" };
    case "done":
      return { word: "Finished", icon: "flag" };
  }
}

/** Counts down to a staging, to a start that is not hidden and to the time limit; otherwise up. */
function clockOf(state: RaceState, now: number): string {
  const { phase, startAt, stagingAt, durationMs, finishedAt } = state;
  const until = (at: number): string => minutes(Math.max(0, Math.ceil((at - now) / 1000)));
  if (phase === "ready") return stagingAt === null ? "" : until(stagingAt);
  if (startAt === null) return "";
  if (phase === "staging") return until(startAt);
  if (phase === "racing" && durationMs !== null) return until(startAt + durationMs);
  const endAt = phase === "done" ? finishedAt : now;
  return endAt === null ? "" : minutes(Math.max(0, Math.floor((endAt - startAt) / 1000)));
}

export function msToNextSecond(state: RaceState, now: number): number | null {
  const anchor = isUnderWay(state) ? state.startAt : state.stagingAt;
  return anchor === null ? null : ((anchor - now) % 1000 + 1000) % 1000 + 1;
}

export function raceView(host: Host): object {
  const { race, clock, fleet, demoRace } = host;
  const { state } = race;
  const hasBlocks = fleet.devices.list().some(isStartBlock);
  const isOnSideOf = (seat: number | null, pilot: { seat: number; team?: string }): boolean =>
    seat !== null &&
    (pilot.seat === seat || (!!pilot.team && pilot.team === standingOf(state, seat).team));
  const pilots = raceJson(host).pilots.map((pilot) => ({
    ...pilot,
    onBlock: hasBlocks ? displayName(pilot.callsign) : "",
    lastLap: pilot.lastLapMs ? (pilot.lastLapMs / 1000).toFixed(2) : "",
    isWinner: isOnSideOf(state.winner, pilot),
    isLeader: isOnSideOf(state.leader, pilot),
  }));
  const underWay = isUnderWay(state);
  return {
    status: statusOf(state),
    phase: state.phase,
    hasHeats: race.heats.list().length > 0,
    nextHeat: race.heats.next(),
    clock: clockOf(state, clock.now()),
    isHidden: state.phase === "staging" && state.hidden,
    missedStart: state.missedStart,
    heat: state.heat?.name,
    from: state.source ? SOURCE_WORDS[state.source] : "",
    pilots,
    hasBlocks,
    underWay,
    // RotorHazard's races are started and ended on RotorHazard.
    isManual: underWay ? state.source !== "rotorhazard" : race.link.state !== "connected",
    isTimerLost: race.link.state === "connecting" && race.link.problem !== null,
    canDemo: demoRace !== undefined,
    isDemoRunning: demoRace?.isRunning,
  };
}
