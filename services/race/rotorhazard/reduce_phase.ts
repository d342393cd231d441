import { type RacePhase, type RaceUpdate, toneTimes } from "../events.ts";
import type { Payload } from "./messages.ts";
import { endEarly } from "./reduce_result.ts";
import { heatOf, type Moment, type Step, type TimerState, UNDECIDED } from "./timer_state.ts";

/** The schedule also ends just before every staging, so "cancelled" waits this long. */
const CANCEL_WAIT_MS = 200;
/** "Saved" follows the ready status. */
const SAVE_WAIT_MS = 300;
/** An announced start further off than this is a clock fault, not a countdown. */
const MAX_COUNTDOWN_MS = 3600_000;

const PHASES: readonly RacePhase[] = ["ready", "racing", "done", "staging"];

function hostTime(timerSeconds: number, { offsetMs }: Moment): number {
  return timerSeconds * 1000 - offsetMs;
}

function durationOf(payload: Payload<"race_status" | "stage_ready">): number | null {
  const seconds = payload.unlimited_time ? 0 : payload.race_time_sec ?? 0;
  return seconds > 0 ? seconds * 1000 : null;
}

/** Forgets the last race. A clearing that still waits for its verdict is announced first. */
function enterStaging(state: TimerState): Step {
  return {
    state: { ...state, ...UNDECIDED, phase: "staging", cancelAt: null, discardAt: null, laps: [] },
    updates: state.discardAt === null ? [] : [{ type: "cleared", saved: false }],
  };
}

function joinAt(state: TimerState, payload: Payload<"race_status">, moment: Moment): Step {
  const phase = PHASES[payload.race_status]!;
  const startAt = payload.pi_starts_at_s ? hostTime(payload.pi_starts_at_s, moment) : null;
  const durationMs = durationOf(payload);
  const leadMs = (startAt ?? -Infinity) - moment.now;
  if (phase === "staging" && startAt !== null && leadMs > 0 && leadMs < MAX_COUNTDOWN_MS) {
    // The start still lies ahead. This message has no tone count, and its "hidden" can be wrong.
    return {
      state: { ...state, phase },
      updates: [{ type: "staging", startAt, toneAt: [], hidden: true, durationMs }],
    };
  }
  const started = phase === "racing" || phase === "done";
  return {
    state: { ...state, phase },
    updates: [{ type: "joined", phase, startAt: started ? startAt : null, durationMs }],
  };
}

export function reduceStatus(
  state: TimerState,
  payload: Payload<"race_status">,
  moment: Moment,
): Step {
  if (!state.heard.race_status) return joinAt(state, payload, moment);
  const [from, phase] = [state.phase, PHASES[payload.race_status]!];
  if (from === phase) return { state, updates: [] };
  // This status carries the previous race's times; only `stage_ready` is to be believed.
  if (phase === "staging") return enterStaging(state);

  const updates: RaceUpdate[] = [];
  if (phase === "racing") {
    const at = payload.pi_starts_at_s ? hostTime(payload.pi_starts_at_s, moment) : moment.now;
    updates.push({ type: "start", at, durationMs: durationOf(payload) });
  } else if (from === "staging") updates.push({ type: "abort" });
  else if (from === "racing" && !state.hasEnded) updates.push({ type: "stop" });
  const cleared = phase === "ready" && from !== "staging";
  const discardAt = cleared ? moment.now + SAVE_WAIT_MS : null;
  return { state: { ...state, ...(phase !== "done" && UNDECIDED), phase, discardAt }, updates };
}

export function reduceStageReady(
  state: TimerState,
  payload: Payload<"stage_ready">,
  moment: Moment,
): Step {
  const startAt = hostTime(payload.pi_starts_at_s, moment);
  if (Math.abs(startAt - moment.now) > MAX_COUNTDOWN_MS) return { state, updates: [] };
  const entered = enterStaging(state);
  const heatNodes = Object.fromEntries(
    Object.entries(state.heat.heatNodes).map(([seat, node]) => [
      seat,
      { ...node, activeColor: payload.race_node_colors?.[Number(seat)] ?? node.activeColor },
    ]),
  );
  const next: TimerState = {
    ...entered.state,
    // A staging seen live outranks a snapshot that has not arrived yet.
    heard: { ...state.heard, race_status: true, current_laps: true, leaderboard: true },
    heat: { ...state.heat, heatNodes },
  };
  const toneAt = payload.pi_staging_at_s === null
    ? []
    : toneTimes(hostTime(payload.pi_staging_at_s, moment), payload.staging_tones ?? 0, startAt);
  const hidden = payload.hide_stage_timer;
  return {
    state: next,
    updates: [
      ...entered.updates,
      { type: "roster", heat: heatOf(next) },
      { type: "staging", startAt, toneAt, hidden, durationMs: durationOf(payload) },
    ],
  };
}

export function reduceSchedule(
  state: TimerState,
  payload: Payload<"race_scheduled">,
  moment: Moment,
): Step {
  const scheduledAt = payload.scheduled ? payload.scheduled_at : null;
  const stagingAt = scheduledAt === null ? null : hostTime(scheduledAt, moment);
  if (!state.heard.race_scheduled) {
    return { state: { ...state, scheduledAt }, updates: [{ type: "schedule_known", stagingAt }] };
  }
  if (scheduledAt === state.scheduledAt) return { state, updates: [] };
  if (stagingAt !== null) {
    return {
      state: { ...state, scheduledAt, cancelAt: null },
      updates: [{ type: "scheduled", stagingAt }],
    };
  }
  const cancelAt = state.phase === "staging" ? null : moment.now + CANCEL_WAIT_MS;
  return { state: { ...state, scheduledAt, cancelAt }, updates: [] };
}

export function reduceSaved(state: TimerState): Step {
  if (state.discardAt === null) return { state, updates: [] };
  return { state: { ...state, discardAt: null }, updates: [{ type: "cleared", saved: true }] };
}

/** The next instant at which `reduceTime` has something to say. */
export function nextVerdictAt({ cancelAt, discardAt, endAt }: TimerState): number | null {
  const due = [cancelAt, discardAt, endAt].filter((at) => at !== null);
  return due.length > 0 ? Math.min(...due) : null;
}

/** Gives the cues that consist of something not happening. */
export function reduceTime(state: TimerState, now: number): Step {
  let { cancelAt, discardAt } = state;
  const updates: RaceUpdate[] = [];
  if (cancelAt !== null && cancelAt <= now) {
    cancelAt = null;
    updates.push({ type: "schedule_cancelled" });
  }
  if (discardAt !== null && discardAt <= now) {
    discardAt = null;
    updates.push({ type: "cleared", saved: false });
  }
  const next = { ...state, cancelAt, discardAt };
  if (state.endAt === null || state.endAt > now) return { state: next, updates };
  const end = endEarly(next);
  return { state: end.state, updates: [...updates, ...end.updates] };
}
