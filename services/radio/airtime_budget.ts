import type { Clock } from "../base/clock.ts";
import { type Purpose, PURPOSES } from "./purpose.ts";

export const HOUR_MS = 3_600_000;
const BUCKET_MS = 10_000;
export const WARN_FROM = 0.8;
/** Whatever was planned, nothing optional takes the hour past this. */
export const FULL_FROM = 0.99;

export type ByPurpose = Record<Purpose, number>;

export interface AirtimeUse {
  readonly usedMs: number;
  readonly limitMs: number;
  readonly dutyPercent: number;
  /** `usedMs` over `limitMs`; above 1 the limit is exceeded. */
  readonly fraction: number;
  /** `fraction` without starts and short cues, which are budgeted for, unless the hour is full. */
  readonly strain: number;
  readonly level: "ok" | "high" | "over";
  readonly byPurpose: Readonly<ByPurpose>;
}

/** Airtime by the wall-clock time of its bucket, so that it can be carried over a restart. */
export type AirtimeHistory = readonly (readonly [
  bucketStart: number,
  ms: number,
  purpose?: Purpose,
  band?: string,
])[];

interface Bucket {
  readonly start: number;
  readonly purpose: Purpose;
  /** Without one it counts in every band. */
  readonly band: string | undefined;
  ms: number;
}

/** One network's airtime over the last hour. Only what went out in its present band counts. */
export class AirtimeBudget {
  /** Timed by the monotonic clock, which a correction of the date does not move. */
  readonly #buckets = new Map<string, Bucket>();

  constructor(
    private readonly clock: Clock,
    history: AirtimeHistory = [],
    private readonly bandNow: () => string | undefined = () => undefined,
  ) {
    for (const [wallTime, ms, purpose = "looks", band] of history) {
      this.#addAt(clock.now() - Math.max(clock.wallTime() - wallTime, 0), { ms, purpose, band });
    }
  }

  add(airtimeMs: number, purpose: Purpose = "looks"): void {
    if (airtimeMs === 0) return;
    this.#addAt(this.clock.now(), { ms: airtimeMs, purpose, band: this.bandNow() });
    this.#forgetOld();
  }

  use(dutyPercent: number): AirtimeUse {
    const byPurpose = this.spent();
    const usedMs = total(byPurpose);
    const limitMs = HOUR_MS * dutyPercent / 100;
    const fraction = usedMs / limitMs;
    const { starts, extension, short_cues } = byPurpose;
    const isFull = fraction > 1 || withoutExtension(byPurpose) >= FULL_FROM * limitMs;
    const budgetedMs = isFull ? 0 : starts + extension + short_cues;
    const strain = (usedMs - budgetedMs) / limitMs;
    const level = fraction > 1 ? "over" : fraction >= WARN_FROM ? "high" : "ok";
    return { usedMs, limitMs, dutyPercent, fraction, strain, level, byPurpose };
  }

  /** What went out between two times of the last hour, to the nearest ten seconds. */
  spent(from = -Infinity, until = Infinity): ByPurpose {
    this.#forgetOld();
    const present = this.bandNow();
    const sums = Object.fromEntries(PURPOSES.map((purpose) => [purpose, 0])) as ByPurpose;
    for (const { start, purpose, band = present, ms } of this.#buckets.values()) {
      const end = start + BUCKET_MS;
      if (band === present && end > from && end <= until) sums[purpose] += ms;
    }
    return sums;
  }

  history(): AirtimeHistory {
    const wallOffset = this.clock.wallTime() - this.clock.now();
    return [...this.#buckets.values()].map(({ start, ms, purpose, band }) =>
      band
        ? [Math.round(start + wallOffset), ms, purpose, band]
        : [Math.round(start + wallOffset), ms, purpose]
    );
  }

  #addAt(time: number, { ms, purpose, band }: Omit<Bucket, "start">): void {
    const start = Math.floor(time / BUCKET_MS) * BUCKET_MS;
    const key = `${start} ${purpose} ${band}`;
    const bucket = this.#buckets.get(key);
    if (bucket) bucket.ms += ms;
    else this.#buckets.set(key, { start, purpose, band, ms });
  }

  #forgetOld(): void {
    for (const [key, { start }] of this.#buckets) {
      if (start + BUCKET_MS > this.clock.now() - HOUR_MS) return;
      this.#buckets.delete(key);
    }
  }
}

export function total(byPurpose: Readonly<ByPurpose>): number {
  return PURPOSES.reduce((sum, purpose) => sum + byPurpose[purpose], 0);
}

/** What the hour would hold if no gate were extended. Stock gates' cues and chores go by this. */
export function withoutExtension(byPurpose: Readonly<ByPurpose>): number {
  return total(byPurpose) - byPurpose.extension;
}
