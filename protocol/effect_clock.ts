/** The clock that a node's effects run on, kept near the master's by SYNC packets. */
export interface EffectClock {
  /** The effect clock reads `now + skewMs`. */
  readonly skewMs: number;
  /** How far the node deliberately runs behind the master. */
  readonly phaseMs: number;
  readonly lastSync: { readonly masterMs: number; readonly at: number } | null;
}

const TS24_RANGE = 2 ** 24;
const JUMP_ABOVE_MS = 200;
const MAX_SLEW_MS = 15;

export function startClock(now: number): EffectClock {
  return { skewMs: 0 - now, phaseMs: 0, lastSync: null };
}

/** WLED restarts its clock whenever a change starts from dark. */
export function restartClock(clock: EffectClock, now: number): EffectClock {
  return { ...clock, skewMs: 0 - now };
}

export function effectTime(clock: EffectClock, now: number): number {
  return now + clock.skewMs;
}

export function setPhase(clock: EffectClock, phaseMs: number): EffectClock {
  return { ...clock, skewMs: clock.skewMs + clock.phaseMs - phaseMs, phaseMs };
}

export function syncClock(
  clock: EffectClock,
  ts24: number,
  { now, atOnce }: { now: number; atOnce: boolean },
): EffectClock {
  const expected = clock.lastSync ? clock.lastSync.masterMs + now - clock.lastSync.at : ts24;
  const masterMs = ts24 + Math.round((expected - ts24) / TS24_RANGE) * TS24_RANGE;
  const errorMs = masterMs - (effectTime(clock, now) + clock.phaseMs);
  const correctionMs = atOnce || Math.abs(errorMs) > JUMP_ABOVE_MS
    ? errorMs
    : Math.min(Math.max(errorMs, -MAX_SLEW_MS), MAX_SLEW_MS);
  return { ...clock, skewMs: clock.skewMs + correctionMs, lastSync: { masterMs, at: now } };
}
