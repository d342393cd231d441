import type { Cancel, Clock } from "../base/clock.ts";
import { HOUR_MS, total, withoutExtension } from "../radio/airtime_budget.ts";
import type { Radios } from "../radio/radios.ts";
import { NOTICE_COPIES } from "../show/extension/notice.ts";
import type { FlashCue } from "./flash_queue.ts";
import { type HeatCost, type HourPlan, PLANNED_FRACTION, TYPICAL } from "./heat_cost.ts";
import { USUAL_RACE_MS } from "./heat_prices.ts";
import type { RaceTracker } from "./tracker.ts";

/** Without upkeep the host does not plan ahead, and each cue only leaves so much of the hour. */
const UNPLANNED_CEILINGS = { lap: 0.8, leader: 0.9, pilot_done: 0.9 };
/** The part of a heat's laps that may come at once, as they do after the start. */
const LAP_HEAD_START = 0.25;
/** A heat that comes this early shares the hour with the start that it should have replaced. */
const EARLY_MS = 30_000;
const FULLEST_BETWEEN_HEATS = 0.99;
/** The rest of the hour is kept for the cue itself, and for the looks that end the heat. */
const FULLEST_BEFORE_A_CUE = 0.98;
const FULLEST_WITH_EXTENSION = 0.995;
/** A cue is priced with its whole return, which the next one often spares it. */
const UNSPENT_PART = 0.25;

interface Share {
  readonly plan: HourPlan;
  readonly grantedAt: number;
  readonly ms: number;
  readonly spentMs: Record<FlashCue, number>;
}

interface Dependencies {
  clock: Clock;
  radios: Radios;
  tracker: RaceTracker;
  cost: HeatCost;
  upkeep: boolean;
}

/** Gives each heat an even share of what the hour has to spare, and its best cues the first claim. */
export class CueAllowance {
  #shares: Share[] | undefined;
  /** The first cue of each kind is shown whatever the share, so that it is seen to work. */
  readonly #shownOnce = new Set<FlashCue>();
  readonly #finished = new Set<number>();
  readonly #stopListening: Cancel;
  #refusedAt = -Infinity;

  constructor(private readonly deps: Dependencies) {
    this.#stopListening = deps.tracker.events.on((event) => {
      if (event.type === "pilot_done") this.#finished.add(event.seat);
      if (event.type !== "staging" && event.type !== "start") return;
      this.#finished.clear();
      this.#shares = undefined;
    });
  }

  /** Whether this cue may be shown. If so, it is paid for. */
  take(cue: FlashCue): boolean {
    const isTaken = this.#hasRoomFor(cue) && (!this.deps.upkeep || this.#takeFromShares(cue));
    if (!isTaken) this.#refusedAt = this.deps.clock.now();
    return isTaken;
  }

  /** Beside stock gates a start's notices get only what short cues leave of their share. */
  noticeCopies(networkId: string): number {
    const { clock, cost } = this.deps;
    const isShort = clock.now() < this.#refusedAt + HOUR_MS;
    // Tests and reruns tell nothing of what the hour will hold.
    if (!isShort && !cost.pace.hasSeenHeats) return NOTICE_COPIES;
    const { isLimited, unplannedMs, limitMs, gapMs, spareMs, prices } = cost.planOf(networkId);
    if (!isLimited || unplannedMs === 0) return NOTICE_COPIES;
    const marginMs = isShort ? (1 - PLANNED_FRACTION) * limitMs * gapMs / HOUR_MS : Infinity;
    const roomMs = Math.max(Math.min(UNSPENT_PART * spareMs, marginMs), 0);
    return Math.min(Math.floor(roomMs / prices.noticeMs), NOTICE_COPIES);
  }

  close(): void {
    this.#stopListening();
  }

  #hasRoomFor(cue: FlashCue): boolean {
    const { radios, upkeep } = this.deps;
    const ceiling = upkeep ? FULLEST_BEFORE_A_CUE : UNPLANNED_CEILINGS[cue];
    return radios.airtime().every(({ byPurpose, limitMs, fraction }) =>
      withoutExtension(byPurpose) < ceiling * limitMs && fraction < FULLEST_WITH_EXTENSION
    );
  }

  #takeFromShares(cue: FlashCue): boolean {
    const { clock, cost } = this.deps;
    // A race that outlasts the gap between heats takes the share of the heat that it displaces.
    if (this.#shares?.some(({ grantedAt, plan }) => clock.now() > grantedAt + plan.gapMs)) {
      this.#shares = undefined;
    }
    const shares = this.#shares ??= cost.plans().filter(({ isLimited }) => isLimited)
      .map((plan) => this.#grant(plan));
    if (this.#shownOnce.has(cue) && !shares.every((each) => this.#affords(each, cue))) return false;
    this.#shownOnce.add(cue);
    for (const { spentMs, plan } of shares) spentMs[cue] += plan.prices.shortMs[cue];
    return true;
  }

  /** The even share, or less if what was sent in the last hour would crowd out a coming heat. */
  #grant(plan: HourPlan): Share {
    const { networkId, limitMs, gapMs, upkeepMs, essentialMs, spareMs, unplannedMs } = plan;
    const planned = unplannedMs > 0 ? withoutExtension : total;
    const { budget } = this.deps.radios.get(networkId);
    const now = this.deps.clock.now();
    let ms = spareMs;
    for (let heats = 1; heats * gapMs < HOUR_MS; heats++) {
      const stillCountedMs = planned(budget.spent(now + heats * gapMs - EARLY_MS - HOUR_MS));
      const reservedMs = heats * (essentialMs + upkeepMs * gapMs / HOUR_MS);
      ms = Math.min(ms, (FULLEST_BETWEEN_HEATS * limitMs - stillCountedMs - reservedMs) / heats);
    }
    return { plan, grantedAt: now, ms, spentMs: { lap: 0, leader: 0, pilot_done: 0 } };
  }

  #affords(
    { plan: { prices: { shortMs }, gapMs }, grantedAt, ms, spentMs }: Share,
    cue: FlashCue,
  ): boolean {
    const { clock, tracker: { state: { heat, durationMs } } } = this.deps;
    const leftMs = ms - spentMs.lap - spentMs.leader - spentMs.pilot_done - shortMs[cue];
    // The share is rounded to whole cues. Finishes come close together, and so share returns.
    if (cue === "pilot_done") return leftMs >= -shortMs[cue] / 2;
    const flying = Math.max((heat?.pilots.length ?? 0) - this.#finished.size, 0);
    const forFinishesMs = flying * shortMs.pilot_done;
    if (cue === "leader") return leftMs >= forFinishesMs;
    const leadChanges = Math.min(TYPICAL.leadChanges, flying);
    const forLeadersMs = Math.max(leadChanges * shortMs.leader - spentMs.leader, 0);
    const forLapsMs = leftMs + shortMs.lap + spentMs.lap - forFinishesMs - forLeadersMs;
    const progress = (clock.now() - grantedAt) / Math.min(durationMs || USUAL_RACE_MS, gapMs);
    const dueMs = forLapsMs * Math.min(LAP_HEAD_START + progress, 1);
    return spentMs.lap <= dueMs && spentMs.lap + shortMs.lap <= forLapsMs;
  }
}
