import type { Cancel } from "../base/clock.ts";
import type { Radios } from "../radio/radios.ts";
import { estimatePlan } from "../scenes/estimate.ts";
import { planScene } from "../scenes/planner.ts";
import { PRESETS, type SceneContent, SCENES } from "../scenes/records.ts";
import type { Show } from "../show/show.ts";
import { DEVICES, GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { type CueBook, draft } from "./cue_book.ts";
import { BUILT_IN_CUES, lookAction, RED_STEPS } from "./cue_looks.ts";
import { isUnderWay } from "./race_state.ts";
import { type CueName, CUES, SEAT_GROUPS } from "./settings.ts";
import type { RaceTracker } from "./tracker.ts";

/** The heat that the estimate is made for. */
const TYPICAL = { pilots: 4, laps: 4, leadChanges: 3 };

export interface HeatAirtime {
  pilots: number;
  laps: number;
  /** One crossing: its cue, and the return to the look underneath. */
  perLapMs: number;
  /** A heat of `pilots` and `laps`, with names for the start blocks, if no cue is merged. */
  estimateMs: number;
  /** How many of those the hour's allowance holds; null where airtime is not limited. */
  heatsPerHour: number | null;
  /** Everything sent from staging to the stop of the current or last race. */
  measuredMs: number | null;
}

interface Dependencies {
  repository: Repository;
  radios: Radios;
  show: Show;
  book: CueBook;
  tracker: RaceTracker;
}

/** What a heat costs in airtime: planned from the cues as they are set, and as last measured. */
export class HeatCost {
  /** Planning a large fleet takes milliseconds, and the page asks every second. */
  #estimate: Pick<HeatAirtime, "perLapMs" | "estimateMs"> | undefined;
  #measured: Map<string, number> | undefined;
  readonly #subscriptions: Cancel[];

  constructor(private readonly host: Dependencies) {
    const { repository, radios, tracker } = host;
    const forget = (): void => this.#estimate = undefined;
    this.#subscriptions = [
      repository.watch([CUES, SEAT_GROUPS, SCENES, PRESETS, GROUPS, DEVICES], forget),
      radios.attachmentChanged.on(forget),
      tracker.events.on(({ type }) => {
        if (type === "staging") this.#measured = new Map();
      }),
      radios.sent.on(({ networkId, airtimeMs }) => {
        if (!isUnderWay(tracker.state)) return;
        this.#measured?.set(networkId, (this.#measured.get(networkId) ?? 0) + airtimeMs);
      }),
    ];
  }

  get(): HeatAirtime {
    const { perLapMs, estimateMs } = this.#estimate ??= this.#plan();
    const limitsMs = this.host.radios.airtime().map(({ limitMs }) => limitMs);
    const isLimited = limitsMs.length > 0 && estimateMs > 0;
    return {
      pilots: TYPICAL.pilots,
      laps: TYPICAL.laps,
      perLapMs,
      estimateMs,
      heatsPerHour: isLimited ? Math.floor(Math.min(...limitsMs) / estimateMs) : null,
      measuredMs: this.#measured ? Math.round(Math.max(0, ...this.#measured.values())) : null,
    };
  }

  close(): void {
    for (const cancel of this.#subscriptions) cancel();
  }

  #plan(): Pick<HeatAirtime, "perLapMs" | "estimateMs"> {
    const { book, show } = this.host;
    const context = show.planContext();
    const price = (scene: SceneContent | undefined): number =>
      scene ? estimatePlan(planScene(scene, context), context).on_air_ms : 0;
    const lasting = (cue: CueName, builtInCopies = 1): number =>
      book.setting(cue).enabled
        ? price(book.sceneOf(cue, { seat: 0 })) * (book.boundScene(cue) ? 1 : builtInCopies)
        : 0;
    const short = (cue: CueName): number => {
      const target = book.setting(cue).enabled && book.targetOf(cue, 0);
      if (!target) return 0;
      // The return resends every field that the cue changed, so it is about as long as the cue.
      return lasting(cue) + price(draft("", [lookAction(BUILT_IN_CUES[cue].look, target)]));
    };
    const names = draft("", [{ kind: "startblock", target: { kind: "broadcast" }, params: {} }]);
    const perLapMs = short("lap");
    const estimateMs = price(names) + lasting("idle") + lasting("staging", 1 + RED_STEPS) +
      lasting("start", 2) + lasting("time_up") + lasting("winner") + lasting("stop", 2) +
      TYPICAL.pilots * (TYPICAL.laps * perLapMs + short("pilot_done")) +
      TYPICAL.leadChanges * short("leader");
    return { perLapMs: Math.round(perLapMs), estimateMs: Math.round(estimateMs) };
  }
}
