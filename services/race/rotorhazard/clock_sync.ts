/** Two crystal clocks rarely differ by more than this. */
const MAX_DRIFT = 100e-6;

export interface ClockSample {
  /** Timer clock minus host clock, ms. */
  offsetMs: number;
  roundTripMs: number;
  /** Host clock at the answer. */
  takenAt: number;
}

export function clockSample(sentAt: number, takenAt: number, timerSeconds: number): ClockSample {
  return {
    offsetMs: timerSeconds * 1000 - (sentAt + takenAt) / 2,
    roundTripMs: takenAt - sentAt,
    takenAt,
  };
}

/** The most that `sample` can be wrong by at `now`: half its round trip, plus drift since. */
export function uncertaintyMs(sample: ClockSample, now: number): number {
  return sample.roundTripMs / 2 + (now - sample.takenAt) * MAX_DRIFT;
}

/**
 * Keeps the sample that can be least wrong; an average would let one stalled answer spoil the rest.
 * When the two contradict each other a clock has jumped (a laptop slept), and the new one wins.
 */
export function betterSample(best: ClockSample | null, fresh: ClockSample): ClockSample {
  if (!best) return fresh;
  const [old, next] = [uncertaintyMs(best, fresh.takenAt), uncertaintyMs(fresh, fresh.takenAt)];
  const contradicts = Math.abs(best.offsetMs - fresh.offsetMs) > old + next;
  return contradicts || next <= old ? fresh : best;
}
