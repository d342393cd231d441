import type { RfConfig } from "../../protocol/rf.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import { HOUR_MS } from "../radio/airtime_budget.ts";
import type { Radios } from "../radio/radios.ts";
import { PRESETS, SCENES } from "../scenes/records.ts";
import { NOTICE_COPIES } from "../show/extension/notice.ts";
import type { Show } from "../show/show.ts";
import { upkeepMsPerHour } from "../show/upkeep/pace.ts";
import { DEFAULT_NETWORK_ID, DEVICES, GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { CueBook } from "./cue_book.ts";
import type { FlashCue } from "./flash_queue.ts";
import { HeatPace } from "./heat_pace.ts";
import { expectedMs, type HeatPrices, priceHeat } from "./heat_prices.ts";
import { isUnderWay } from "./race_state.ts";
import { CUES, SEAT_GROUPS } from "./settings.ts";
import type { RaceTracker } from "./tracker.ts";

/** The heat that the estimate is made for, as far as the line-up does not tell. */
export const TYPICAL = { pilots: 4, laps: 4, leadChanges: 2 };
/** Heats do not come on the dot, so an hour may hold a little more than its share of them. */
export const PLANNED_FRACTION = 0.97;

/** The figures of the network that is shortest of airtime. */
export interface HeatAirtime {
  pilots: number;
  laps: number;
  /** One crossing: its cue, and the return to the look underneath. */
  perLapMs: number;
  /** A heat of `pilots` and `laps` at the planned pace: its cues, names, one show and its upkeep. */
  estimateMs: number;
  /** Such a heat with no cue left out, and without upkeep. */
  everyCueMs: number;
  /** How many of those the hour's allowance holds beside upkeep; null where airtime is not limited. */
  heatsPerHour: number | null;
  /** The same with no short cues. */
  mostHeatsPerHour: number | null;
  upkeepMsPerHour: number;
  /** The pace that airtime is budgeted for. */
  plannedHeatsPerHour: number;
  /** How many short cues such a heat has, and how many of them it can have at that pace. */
  shortCuesWanted: number;
  shortCuesAllowed: number;
  /** An hour at that pace, with upkeep. */
  hourMs: number;
  /** Everything sent from staging to the stop of the current or last race. */
  measuredMs: number | null;
}

/** One network's hour, as it is shared out. */
export interface HourPlan {
  readonly networkId: string;
  readonly prices: HeatPrices;
  readonly limitMs: number;
  readonly isLimited: boolean;
  readonly gapMs: number;
  readonly upkeepMs: number;
  /** Of each heat: what is reserved for it, and what that leaves for its short cues, if anything. */
  readonly essentialMs: number;
  readonly spareMs: number;
  /** Beside stock gates a start's notices take nothing from that: they use the plan's margin. */
  readonly unplannedMs: number;
}

interface Dependencies {
  clock: Clock;
  repository: Repository;
  radios: Radios;
  show: Show;
  book: CueBook;
  tracker: RaceTracker;
  upkeep: boolean;
}

/** What heats cost in airtime: planned from the cues as they are set, and as measured. */
export class HeatCost {
  readonly pace: HeatPace;
  /** Planning a large fleet takes milliseconds, and the page asks every second. */
  #prices = new WeakMap<RfConfig, HeatPrices>();
  #measured: Map<string, number> | undefined;
  readonly #subscriptions: Cancel[];

  constructor(private readonly host: Dependencies) {
    const { clock, repository, radios, tracker } = host;
    this.pace = new HeatPace({ clock, repository, radios, tracker });
    const forget = (): void => void (this.#prices = new WeakMap());
    this.#subscriptions = [
      repository.watch([CUES, SEAT_GROUPS, SCENES, PRESETS, GROUPS, DEVICES], forget),
      host.show.packer.changed.on(forget),
      tracker.events.on(({ type }) => {
        if (type === "staging") this.#measured = new Map();
      }),
      radios.sent.on(({ networkId, airtimeMs }) => {
        if (!isUnderWay(tracker.state)) return;
        this.#measured?.set(networkId, (this.#measured.get(networkId) ?? 0) + airtimeMs);
      }),
    ];
  }

  /** One for each LoRa network, the one with room for the fewest short cues first. */
  plans(): HourPlan[] {
    const room = ({ spareMs, prices }: HourPlan): number => spareMs / prices.packetMs;
    return this.host.radios.airtime().map(({ networkId }) => this.planOf(networkId))
      .sort((a, b) => room(a) - room(b));
  }

  planOf(networkId: string): HourPlan {
    const { radios, repository, show, upkeep } = this.host;
    const dutyPercent = radios.dutyPercentOf(networkId);
    const limitMs = HOUR_MS * dutyPercent / 100;
    const prices = this.#pricesAt(radios.rfOf(networkId));
    const devices = repository.list(DEVICES).filter((each) => each.networkId === networkId);
    const stock = devices.filter((device) => !show.packer.isExtended(device));
    const noticesMs = stock.length < devices.length ? NOTICE_COPIES * prices.noticeMs : 0;
    const unplannedMs = stock.length > 0 ? noticesMs : 0;
    const { gapMs } = this.pace;
    const upkeepMs = upkeepMsPerHour({
      dutyPercent,
      deviceCount: devices.length,
      stockCount: stock.length,
      upkeep,
      packetMs: prices.packetMs,
    });
    const essentialMs = this.pace.essentialMs(networkId, prices.essentialMs) + noticesMs -
      unplannedMs;
    const spareMs = (PLANNED_FRACTION * limitMs - upkeepMs) * gapMs / HOUR_MS - essentialMs;
    const isLimited = dutyPercent < 100;
    return {
      networkId,
      prices,
      limitMs,
      isLimited,
      gapMs,
      upkeepMs,
      essentialMs,
      spareMs,
      unplannedMs,
    };
  }

  get(): HeatAirtime {
    const { tracker, upkeep } = this.host;
    const [tightest] = this.plans();
    const plan = tightest ??
      { ...this.planOf(DEFAULT_NETWORK_ID), isLimited: false, spareMs: Infinity };
    const { prices, limitMs, isLimited, gapMs, upkeepMs, spareMs } = plan;
    const essentialMs = plan.essentialMs + plan.unplannedMs;
    const pilots = tracker.state.heat?.pilots.length || TYPICAL.pilots;
    const { shortMs } = prices;
    const wanted = [
      ...Array<FlashCue>(pilots).fill("pilot_done"),
      ...Array<FlashCue>(TYPICAL.leadChanges).fill("leader"),
      ...Array<FlashCue>(pilots * TYPICAL.laps).fill("lap"),
    ].filter((cue) => shortMs[cue] > 0);
    let leftMs = upkeep ? spareMs : Infinity;
    const allowed = wanted.filter((cue) => (leftMs -= shortMs[cue]) >= -shortMs[cue] / 2);
    const everyCueMs = essentialMs + expectedMs(wanted, prices);
    const estimateMs = essentialMs + expectedMs(allowed, prices) + upkeepMs * gapMs / HOUR_MS;
    const heatsAt = (heatMs: number): number | null =>
      isLimited && heatMs > 0 ? Math.max(Math.floor((limitMs - upkeepMs) / heatMs), 0) : null;
    return {
      pilots,
      laps: TYPICAL.laps,
      perLapMs: Math.round(shortMs.lap),
      estimateMs: Math.round(estimateMs),
      everyCueMs: Math.round(everyCueMs),
      heatsPerHour: heatsAt(everyCueMs),
      mostHeatsPerHour: heatsAt(essentialMs),
      upkeepMsPerHour: Math.round(upkeepMs),
      plannedHeatsPerHour: Math.round(HOUR_MS / gapMs),
      shortCuesWanted: wanted.length,
      shortCuesAllowed: allowed.length,
      hourMs: Math.round(estimateMs * HOUR_MS / gapMs),
      measuredMs: this.#measured ? Math.round(Math.max(0, ...this.#measured.values())) : null,
    };
  }

  close(): void {
    this.pace.close();
    for (const cancel of this.#subscriptions) cancel();
  }

  #pricesAt(rf: RfConfig): HeatPrices {
    const { book, show, upkeep } = this.host;
    let prices = this.#prices.get(rf);
    if (!prices) {
      this.#prices.set(
        rf,
        prices = priceHeat(book, show.planContext(), { rf, upkeep, packer: show.packer }),
      );
    }
    return prices;
  }
}
