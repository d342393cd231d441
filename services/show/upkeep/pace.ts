// How much airtime each chore may take, and so what upkeep comes to in an hour.
import { HOUR_MS } from "../../radio/airtime_budget.ts";

export interface Pace {
  /** The part of the duty limit that it may use. */
  readonly share: number;
  /** What it may save up, and has at first: faults come thickest while a track is set up. */
  readonly savedMs: number;
  readonly shortestPauseMs: number;
  /** Above this much of the hour's airtime it rests. */
  readonly restsAbove: number;
}

/** A gateway sends its own tick, at a moment of its choosing, 30 s after the last SYNC. */
export const TICK_INTERVAL_MS = 28_000;
/** Between heats a gate is polled at this age whatever its turn, and at the later one during a heat. */
export const POLL_DUE_MS = { betweenHeats: 22 * 60_000, inHeat: 27 * 60_000 };
/** Such a limit has room for every cue. A node that is asked is deaf, so more brings no more chores. */
export const ROOMY_PERCENT = 10;
/** Some polls have to be sent again, and one that follows a heat serves a whole group. */
const PACKETS_A_POLL = 0.8;

export const PACES = {
  poll: { share: 0.02, savedMs: 125, shortestPauseMs: 2000, restsAbove: 1 },
  duePoll: { share: 0.12, savedMs: 600, shortestPauseMs: 2000, restsAbove: 1 },
  sweep: { share: 0.035, savedMs: 200, shortestPauseMs: 10_000, restsAbove: 1 },
  resend: { share: 0.01, savedMs: 100, shortestPauseMs: 30_000, restsAbove: 0.7 },
} as const satisfies Record<string, Pace>;

/** Milliseconds of airtime that a chore earns in each millisecond. */
export function rateOf({ share }: Pace, dutyPercent: number): number {
  return share * Math.min(dutyPercent, ROOMY_PERCENT) / 100;
}

/** On a race day. Extended gates need no polls. `packetMs` is a short packet's airtime. */
export function upkeepMsPerHour(
  { dutyPercent, packetMs, deviceCount, stockCount, upkeep }: {
    upkeep: boolean;
    dutyPercent: number;
    packetMs: number;
    deviceCount: number;
    stockCount: number;
  },
): number {
  const ticksMs = HOUR_MS / TICK_INTERVAL_MS * packetMs;
  const limitMs = HOUR_MS * dutyPercent / 100;
  // Without upkeep the gateway ticks by itself.
  if (!upkeep || ticksMs >= limitMs) return ticksMs;
  const most = (pace: Pace): number =>
    HOUR_MS * Math.min(rateOf(pace, dutyPercent), packetMs / pace.shortestPauseMs);
  const dueMs = stockCount * HOUR_MS / POLL_DUE_MS.betweenHeats * packetMs * PACKETS_A_POLL;
  const steadyMs = most(PACES.poll) * stockCount / (deviceCount || 1);
  const pollsMs = Math.min(Math.max(dueMs, steadyMs), steadyMs + most(PACES.duePoll));
  // Where heats fill the hour, looks are not sent again; elsewhere that hardly counts.
  return ticksMs + pollsMs + most(PACES.sweep);
}
