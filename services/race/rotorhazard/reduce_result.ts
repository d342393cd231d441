// Who leads, who has won, and the ends that the timer's status does not tell.
import type { RaceUpdate } from "../events.ts";
import type { Payload } from "./messages.ts";
import { type Moment, standingsFact, type Step, type TimerState } from "./timer_state.ts";

/** A co-op race's result follows the stop of its clock at once, and is shown first. */
const RESULT_WAIT_MS = 100;
const LAP_COUNT_WITH_OVERTIME = 6;

type Board = Payload<"leaderboard">["current"];

/** A winner can be declared at the stop, and a marshal can change the order after it. */
function hasResults({ phase }: TimerState): boolean {
  return phase === "racing" || phase === "done";
}

/** A team has no colour, so its best pilot stands for it. Pilots who fly together have no leader. */
function rank(
  { leaderboard: board, team_leaderboard: teamBoard }: Board,
): Pick<TimerState, "mode" | "ranking" | "leader" | "hasOvertime"> {
  const teams = teamBoard?.[teamBoard.meta.primary_leaderboard] ?? [];
  const isCoop = teams.some((team) => team.coop_total_time_raw !== undefined);
  const mode = isCoop ? "co-op" : teamBoard ? "teams" : "pilots";
  const ranking = (board?.[board.meta.primary_leaderboard] ?? []).map((row) => ({
    seat: row.node,
    laps: row.laps ?? 0,
    position: row.position,
    lastLapMs: row.last_lap_raw,
    ...(mode === "teams" && row.team_name !== null && { team: row.team_name }),
  }));
  const isLed = !isCoop && (mode === "teams" ? teams : ranking)[0]?.position === 1;
  const best = ranking.find(({ team }) => mode === "pilots" || team === teams[0]?.name);
  const hasOvertime = board?.meta.win_condition === LAP_COUNT_WITH_OVERTIME;
  return { mode, ranking, leader: isLed ? best?.seat ?? null : null, hasOvertime };
}

function isSameSide({ ranking }: TimerState, one: number | null, other: number | null): boolean {
  const [team, otherTeam] = [one, other].map((seat) =>
    ranking.find((row) => row.seat === seat)?.team
  );
  return one === other || (team !== undefined && team === otherTeam);
}

function lapsOfSide(state: TimerState, seat: number | null): number {
  return state.ranking.filter((row) => isSameSide(state, row.seat, seat))
    .reduce((sum, { laps }) => sum + laps, 0);
}

function withdraw(state: TimerState): Step {
  if (!state.result) return { state, updates: [] };
  const resumes = state.phase === "racing" && state.hasEnded;
  return {
    state: { ...state, result: null, hasEnded: state.hasEnded && !resumes },
    updates: [{ type: "winner_withdrawn", resumes }],
  };
}

/** No message takes a result back. It only goes from the leaderboard. */
function reviewResult(before: TimerState, state: TimerState): Step {
  const { result, leader } = state;
  // Saving or discarding blanks the laps and the result before the status says so.
  const isBlank = state.laps.length > 0 && state.laps.every(({ listed }) => listed.length === 0);
  if (!result || isBlank || !hasResults(state)) return { state, updates: [] };
  if (before.hasResultLine && !state.hasResultLine) return withdraw(state);
  const isDeposed = leader !== null && !isSameSide(state, result.seat, leader);
  // After a deleted lap the winner is announced ahead of the ranking that names them.
  if (result.isFresh) {
    return {
      state: { ...state, result: { seat: isDeposed ? leader : result.seat, isFresh: false } },
      updates: isDeposed ? [{ type: "winner", seat: leader }] : [],
    };
  }
  // A marshal's changes move the ranking, and the timer does not judge the race again.
  const hasLostLaps = lapsOfSide(state, result.seat) < lapsOfSide(before, result.seat);
  return isDeposed && hasLostLaps ? withdraw(state) : { state, updates: [] };
}

/** The line is in the timer's language, but a winner's ends with their name. Undefined for a tie. */
function winnerIn(
  { status_msg: line, leaderboard: board }: Board,
  { leader, mode }: TimerState,
): number | null | undefined {
  if (line === "") return null;
  const row = board?.[board.meta.primary_leaderboard].find(({ node }) => node === leader);
  const name = mode === "teams" ? row?.team_name : row?.callsign;
  return name && line?.endsWith(` ${name}`) ? leader : undefined;
}

export function reduceRanking(before: TimerState, board: Board): Step {
  const ranked: TimerState = { ...before, ...rank(board), hasResultLine: !!board.status_msg };
  const isSnapshot = !before.heard.leaderboard && hasResults(before);
  const winner = isSnapshot ? winnerIn(board, ranked) : undefined;
  // A result from before this connection can still be withdrawn.
  if (!before.heard.leaderboard && ranked.hasResultLine) {
    ranked.result ??= { seat: winner ?? null, isFresh: false };
  }
  const { leader } = ranked;
  const updates: RaceUpdate[] = [{
    ...standingsFact(ranked),
    ...winner !== undefined && { winner },
  }];
  const isLive = before.heard.leaderboard && hasResults(before);
  if (isLive && leader !== null && !isSameSide(ranked, leader, before.leader)) {
    updates.push({ type: "leader", seat: leader });
  }
  const review = reviewResult(before, ranked);
  return { state: review.state, updates: [...updates, ...review.updates] };
}

/** Ends the race here, although the timer's status stays "racing" for now. */
export function endEarly(state: TimerState): Step {
  const isRunning = state.phase === "racing" && !state.hasEnded;
  return {
    state: { ...state, endAt: null, hasEnded: state.hasEnded || isRunning },
    updates: isRunning ? [{ type: "stop" }] : [],
  };
}

/** With a drone in the gate, the status follows a stop only half a second later. */
export function reduceClockStop(state: TimerState, { now }: Moment): Step {
  if (state.mode !== "co-op" || state.phase !== "racing") return endEarly(state);
  return { state: { ...state, endAt: now + RESULT_WAIT_MS }, updates: [] };
}

export function reduceAnnouncement(state: TimerState, payload: Payload<"phonetic_text">): Step {
  if (payload.domain !== "race_winner" || !hasResults(state)) return { state, updates: [] };
  if (state.mode === "co-op") {
    // The flag says that the target was beaten. With it or without, the race is over.
    const end = endEarly({ ...state, result: { seat: null, isFresh: false } });
    const won: RaceUpdate[] = payload.winner_flag ? [{ type: "winner", seat: null }] : [];
    return { state: end.state, updates: [...won, ...end.updates] };
  }
  if (!payload.winner_flag) {
    const tie = withdraw(state);
    if (state.hasOvertime && state.phase === "racing") tie.updates.push({ type: "overtime" });
    return tie;
  }
  const seat = state.leader ?? (state.mode === "pilots" ? state.ranking[0]?.seat ?? null : null);
  const isKnown = state.result !== null && isSameSide(state, state.result.seat, seat);
  return {
    state: { ...state, result: { seat, isFresh: true } },
    updates: isKnown ? [] : [{ type: "winner", seat }],
  };
}
