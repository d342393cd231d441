import type { Cancel, Clock } from "../base/clock.ts";
import { integer, type Lenient } from "../base/lenient.ts";
import { HOUR_MS } from "../radio/airtime_budget.ts";
import type { Purpose } from "../radio/purpose.ts";
import type { Radios } from "../radio/radios.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import type { RaceTracker } from "./tracker.ts";

const MOST_HEATS_AN_HOUR = 30;
/** 0 leaves it to the host. */
export const HEATS_AN_HOUR: Setting<number> = defineSetting("host", "race_heats_an_hour", 0);
export const HeatsAnHourSchema: Lenient<number> = integer("heats_per_hour", {
  min: 0,
  max: MOST_HEATS_AN_HOUR,
});

const USUAL_GAP_MS = 5 * 60_000;
/** A start that follows another sooner is a rerun or a test, and tells nothing of the pace. */
const SHORTEST_GAP_MS = HOUR_MS / MOST_HEATS_AN_HOUR;
const REMEMBERED = 5;
/** With fewer, one long break would pass for the pace. */
const LEAST_GAPS = 3;
const ESSENTIAL: readonly Purpose[] = ["starts", "looks", "setup", "repairs"];

/** From one start to the next. */
interface Round {
  readonly gapMs: number;
  readonly essentialMs: ReadonlyMap<string, number>;
}

/** Learns how often heats come, and what each takes beside short cues and upkeep. */
export class HeatPace {
  readonly #rounds: Round[] = [];
  readonly #subscriptions: Cancel[];

  constructor(
    private readonly deps: {
      clock: Clock;
      repository: Repository;
      radios: Radios;
      tracker: RaceTracker;
    },
  ) {
    const { clock, radios, tracker } = deps;
    let startedAt = -Infinity;
    let essentialMs = new Map<string, number>();
    this.#subscriptions = [
      radios.sent.on(({ networkId, purpose, airtimeMs }) => {
        if (!ESSENTIAL.includes(purpose)) return;
        essentialMs.set(networkId, (essentialMs.get(networkId) ?? 0) + airtimeMs);
      }),
      tracker.events.on(({ type }) => {
        if (type !== "start") return;
        const gapMs = clock.now() - startedAt;
        if (gapMs >= SHORTEST_GAP_MS && gapMs < Infinity) this.#rounds.push({ gapMs, essentialMs });
        if (this.#rounds.length > REMEMBERED) this.#rounds.shift();
        [startedAt, essentialMs] = [clock.now(), new Map()];
      }),
    ];
  }

  get isChosen(): boolean {
    return this.deps.repository.setting(HEATS_AN_HOUR) > 0;
  }

  get hasSeenHeats(): boolean {
    return this.#rounds.length > 0;
  }

  /** From one start to the next. */
  get gapMs(): number {
    if (this.isChosen) return HOUR_MS / this.deps.repository.setting(HEATS_AN_HOUR);
    if (this.#rounds.length < LEAST_GAPS) return USUAL_GAP_MS;
    const gaps = this.#rounds.map(({ gapMs }) => gapMs);
    const usual = median(gaps);
    const withoutBreaks = gaps.filter((gapMs) => gapMs < 1.5 * usual);
    return Math.min(withoutBreaks.reduce((a, b) => a + b) / withoutBreaks.length, HOUR_MS);
  }

  /** `plannedMs` stands in for the heats that have not been seen yet. */
  essentialMs(networkId: string, plannedMs: number): number {
    const seen = this.#rounds.map(({ essentialMs }) => essentialMs.get(networkId) ?? 0);
    return median([...seen, ...Array(Math.max(LEAST_GAPS - seen.length, 0)).fill(plannedMs)]);
  }

  close(): void {
    for (const cancel of this.#subscriptions) cancel();
  }
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2;
}
