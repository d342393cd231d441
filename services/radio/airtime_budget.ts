import type { Clock } from "../base/clock.ts";

export const HOUR_MS = 3_600_000;
const BUCKET_MS = 10_000;
const WARN_FROM = 0.8;

export interface AirtimeUse {
  readonly usedMs: number;
  readonly limitMs: number;
  readonly dutyPercent: number;
  /** `usedMs` over `limitMs`; above 1 the limit is exceeded. */
  readonly fraction: number;
  readonly level: "ok" | "high" | "over";
}

/** Airtime by the wall-clock time of its bucket, so that it can be carried over a restart. */
export type AirtimeHistory = readonly (readonly [bucketStart: number, ms: number])[];

/** One network's airtime over the last hour. */
export class AirtimeBudget {
  readonly #clock: Clock;
  /** Keyed on the monotonic clock, which a correction of the date does not move. */
  readonly #buckets = new Map<number, number>();

  constructor(clock: Clock, history: AirtimeHistory = []) {
    this.#clock = clock;
    for (const [wallTime, ms] of history) {
      this.#addAt(clock.now() - Math.max(clock.wallTime() - wallTime, 0), ms);
    }
  }

  add(airtimeMs: number): void {
    if (airtimeMs === 0) return;
    this.#addAt(this.#clock.now(), airtimeMs);
    this.#forgetOld();
  }

  use(dutyPercent: number): AirtimeUse {
    this.#forgetOld();
    const usedMs = [...this.#buckets.values()].reduce((sum, ms) => sum + ms, 0);
    const limitMs = HOUR_MS * dutyPercent / 100;
    const fraction = usedMs / limitMs;
    const level = fraction > 1 ? "over" : fraction >= WARN_FROM ? "high" : "ok";
    return { usedMs, limitMs, dutyPercent, fraction, level };
  }

  history(): AirtimeHistory {
    const wallOffset = this.#clock.wallTime() - this.#clock.now();
    return [...this.#buckets].map(([start, ms]) => [Math.round(start + wallOffset), ms]);
  }

  #addAt(time: number, ms: number): void {
    const start = Math.floor(time / BUCKET_MS) * BUCKET_MS;
    this.#buckets.set(start, (this.#buckets.get(start) ?? 0) + ms);
  }

  #forgetOld(): void {
    for (const start of this.#buckets.keys()) {
      if (start + BUCKET_MS > this.#clock.now() - HOUR_MS) return;
      this.#buckets.delete(start);
    }
  }
}
