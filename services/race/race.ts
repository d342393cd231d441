import { Emitter } from "../base/emitter.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { between, type Random } from "../base/random.ts";
import type { Source } from "../base/source.ts";
import type { StartBlocks } from "../fleet/start_blocks.ts";
import type { Radios } from "../radio/radios.ts";
import type { RunHandle } from "../show/run/runs.ts";
import type { Show } from "../show/show.ts";
import type { Repository } from "../state/repository.ts";
import { CueAllowance } from "./cue_allowance.ts";
import { CueBook } from "./cue_book.ts";
import { BUILT_IN_CUES, UNDERLAY } from "./cue_looks.ts";
import { Director, type FlashTally } from "./director.ts";
import { cueOfEvent, type EventAction } from "./event_actions.ts";
import { type Heat, TONE_INTERVAL_MS, toneTimes } from "./events.ts";
import { durationOf, type ExternalEvent, toRaceEvent } from "./external_events.ts";
import { type HeatAirtime, HeatCost } from "./heat_cost.ts";
import { Heats } from "./heats.ts";
import { Journal, type RaceCue } from "./journal.ts";
import { RaceMemory } from "./race_memory.ts";
import { isFollowed, isUnderWay, type RaceState } from "./race_state.ts";
import { Follower, type TimerLink } from "./rotorhazard/follower.ts";
import { timerOrigin } from "./rotorhazard/timer_address.ts";
import {
  type CueName,
  CURRENT_HEAT,
  MANUAL_START,
  type ManualStart,
  SEAT_GROUPS,
  type SettingsChange,
  type StoredHeat,
  TIMER_URL,
  TRIM_MS,
} from "./settings.ts";
import { followHeat } from "./start_block_feed.ts";
import { Timetable } from "./timetable.ts";
import { Tones } from "./tones.ts";
import { RaceTracker } from "./tracker.ts";
import { Trackside } from "./trackside/trackside.ts";

/** From the press to the first red step, as on RotorHazard. */
const MANUAL_NOTICE_MS = 900;
const TRIAL_MS = 2500;

export interface RaceDependencies {
  clock: Clock;
  log: Log;
  random: Random;
  repository: Repository;
  radios: Radios;
  show: Show;
  startBlocks: StartBlocks;
  isBadMoment: () => boolean;
  /** Without it airtime is not budgeted ahead. */
  upkeep?: boolean;
  /** From the command line. It stands in for the stored address until that is changed. */
  timerUrl?: string;
}

/** Race day: where the race comes from, what the lights make of it, and the timetable. */
export class Race {
  /** Fires with the state whenever that, or the link to the timer, changes. */
  readonly changed: Emitter<RaceState> = new Emitter();
  readonly book: CueBook;
  readonly cost: HeatCost;
  readonly heats: Heats;
  readonly journal: Journal;
  readonly timetable: Timetable;
  readonly tones: Tones;
  readonly trackside: Trackside;
  readonly #tracker: RaceTracker;
  readonly #follower: Follower;
  readonly #director: Director;
  readonly #memory: RaceMemory;
  readonly #allowance: CueAllowance;
  readonly #subscriptions: Cancel[];
  #flagUrl: string | undefined;
  #borrowedUrl: string | null = null;

  constructor(private readonly host: RaceDependencies) {
    const { clock, log, random, repository, radios, show, startBlocks, isBadMoment } = host;
    this.#flagUrl = host.timerUrl ? timerOrigin(host.timerUrl) : undefined;
    const tracker = this.#tracker = new RaceTracker(clock, () => this.trimMs);
    const book = this.book = new CueBook(repository);
    this.heats = new Heats(repository);
    this.#follower = new Follower(clock, log);
    const { upkeep = true } = host;
    const cost = this.cost = new HeatCost({
      clock,
      repository,
      radios,
      show,
      book,
      tracker,
      upkeep,
    });
    const allowance = this.#allowance = new CueAllowance({ clock, radios, tracker, cost, upkeep });
    this.#director = new Director({ clock, log, random, radios, show, book, tracker, allowance });
    this.#memory = new RaceMemory({ clock, log, repository, isBadMoment }, tracker);
    this.journal = new Journal(clock, tracker);
    this.tones = new Tones(clock, tracker, () => this.trimMs);
    this.trackside = new Trackside({ clock, repository, tracker });
    this.timetable = new Timetable({
      clock,
      log,
      repository,
      checkScene: (key) => void book.requireScene(key),
      runScene: (key) => this.#runFromTimetable(key),
      isRaceOn: () => isUnderWay(this.state),
    });
    this.#subscriptions = [
      followHeat(tracker, { startBlocks, log }),
      show.layers.stored.on(() => this.#memory.storeNow()),
      tracker.changed.on((state) => this.changed.emit(state)),
      this.#follower.updates.on((update) => tracker.apply("rotorhazard", update)),
      this.#follower.lost.on((heardAt) => tracker.timerLost(heardAt)),
      this.#follower.linkChanged.on(() => this.changed.emit(this.state)),
    ];
  }

  get state(): RaceState {
    return this.#tracker.state;
  }

  /** Every race event as it happens, in a form that is safe to publish. */
  get cues(): Emitter<RaceCue> {
    return this.journal.added;
  }

  get link(): TimerLink {
    return this.#follower.link;
  }

  /** Whether a start could come with under a second's notice. */
  get isRaceDay(): boolean {
    return this.link.state !== "off" || this.state.source !== null;
  }

  /** Empty without a timer. */
  get timerUrl(): string {
    return this.#flagUrl ?? this.host.repository.setting(TIMER_URL);
  }

  get trimMs(): number {
    return this.host.repository.setting(TRIM_MS);
  }

  get manualStart(): ManualStart {
    return this.host.repository.setting(MANUAL_START);
  }

  get flashes(): FlashTally {
    return this.#director.tally;
  }

  airtime(): HeatAirtime {
    return this.cost.get();
  }

  start(): void {
    const heat = this.heats.current();
    if (heat && !this.timerUrl) this.#tracker.apply("manual", { type: "roster", heat: bare(heat) });
    this.#memory.resume({ hasTimer: this.timerUrl !== "" });
    this.#director.recover({ wasStaging: this.#memory.takeStaging() });
    this.#follow();
    this.timetable.start();
  }

  close(): void {
    for (const cancel of this.#subscriptions) cancel();
    this.#follower.follow(null);
    this.#allowance.close();
    this.tones.close();
    for (const part of [this.timetable, this.#memory, this.#director, this.cost, this.#tracker]) {
      part.close();
    }
  }

  configure({ url, trimMs, seatGroups }: SettingsChange): void {
    const origin = url ? timerOrigin(url) : "";
    const uids = seatGroups?.map((id) => id === null ? null : this.book.uidOf(id, "seatGroups"));
    this.host.repository.transact((transaction) => {
      if (url !== undefined) transaction.put(TIMER_URL, origin);
      if (trimMs !== undefined) transaction.put(TRIM_MS, trimMs);
      if (uids) transaction.put(SEAT_GROUPS, uids);
    });
    if (url !== undefined) this.#flagUrl = undefined;
    this.#follow();
  }

  /** Follows another timer for a while, without storing its address; null returns to our own. */
  borrowTimer(url: string | null): void {
    this.#borrowedUrl = url;
    this.#follow();
  }

  requireNoRace(): void {
    if (!isUnderWay(this.state)) return;
    throw new RequestError("conflict", "A race is under way", {
      hint: this.state.source === "rotorhazard" ? "Stop it on the timer first." : "Stop it first.",
    });
  }

  saveHeat(heat: Heat, id?: string): StoredHeat {
    const saved = this.heats.save(heat, id);
    if (saved.id === this.heats.current()?.id && this.state.source === "manual") {
      this.#tracker.apply("manual", { type: "roster", heat: bare(saved) });
    }
    return saved;
  }

  /** Puts a typed heat on the line: its names go to the start blocks, its colours to the cues. */
  selectHeat(id: string): void {
    const heat = this.heats.get(id);
    this.requireNoRace();
    this.host.repository.put(CURRENT_HEAT, id);
    this.#tracker.apply("manual", { type: "heat", heat: bare(heat) });
  }

  setManualStart(change: Partial<ManualStart>): void {
    this.host.repository.put(MANUAL_START, { ...this.manualStart, ...change });
  }

  /** Starts a race without a timer. A random delay hides the start. */
  startManually(change: Partial<ManualStart> = {}): void {
    const { clock, random, show, radios } = this.host;
    this.requireNoRace();
    show.authority.admit("race");
    if (radios.attached().length === 0) {
      throw new RequestError("unavailable", "No gateway is connected, so no start can be shown", {
        hint: "Check the gateway in Settings.",
      });
    }
    const { tones, delayMs, randomMs, raceSeconds } = { ...this.manualStart, ...change };
    const firstAt = clock.now() + MANUAL_NOTICE_MS;
    const lastAt = firstAt + Math.max(0, tones - 1) * TONE_INTERVAL_MS;
    const startAt = lastAt + delayMs + between(random, 0, randomMs);
    this.#tracker.apply("manual", {
      type: "staging",
      startAt,
      toneAt: toneTimes(firstAt, tones, startAt),
      hidden: randomMs > 0,
      durationMs: durationOf(raceSeconds),
    });
  }

  /** Ends a race that RotorHazard is not running; during staging that is an abort. */
  stop(): void {
    const { source, phase } = this.state;
    if (!source || !isUnderWay(this.state)) {
      throw new RequestError("conflict", "No race is under way");
    }
    if (source === "rotorhazard") this.requireNoRace();
    this.#tracker.apply(source, { type: phase === "staging" ? "abort" : "stop" });
  }

  /** Cancels the green and shows the abort look, whoever runs the race. */
  falseStart(): void {
    this.#tracker.falseStart();
  }

  /** An event of another timer. It may take over a race started here, never a followed timer's. */
  report(event: ExternalEvent): void {
    const { source } = this.state;
    if (isFollowed(source)) this.requireNoRace();
    const joinsManualRace = source === "manual" && isUnderWay(this.state) &&
      event.type !== "staging";
    const update = toRaceEvent(event, this.state, this.host.clock);
    this.#tracker.apply(joinsManualRace ? "manual" : "api", update);
  }

  /** Plays a look that is bound to one of RotorHazard's events. It gives no run if that has to wait. */
  runEventAction(action: EventAction): RunHandle | undefined {
    const cue = this.isRaceDay ? cueOfEvent(action.event) : undefined;
    if (cue) return this.#director.act(cue, action);
    const { scene, seat, pilotColor } = action;
    return this.host.show.run(scene, {
      source: "api",
      seat,
      pilotColor: pilotColor ?? (seat === undefined ? undefined : this.#director.colorOf(seat)),
    });
  }

  /** Shows a cue for a moment, even one that is switched off, then the look that was there. */
  tryCue(name: CueName, source: Source, seat?: number): RunHandle {
    this.requireNoRace();
    const pilot = seat ?? this.state.heat?.pilots[0]?.seat ?? 0;
    return this.host.show.run(this.book.trialOf(name, pilot), {
      source,
      pilotColor: this.#director.colorOf(pilot),
      seat: pilot,
      overlayMs: BUILT_IN_CUES[name].shortMs ?? TRIAL_MS,
      underlay: UNDERLAY,
    });
  }

  #follow(): void {
    const url = this.#borrowedUrl ?? (this.timerUrl || null);
    if (this.link.state !== "off" && this.link.url !== url) this.#tracker.timerDropped();
    this.#follower.follow(url);
  }

  async #runFromTimetable(key: string): Promise<void> {
    const scene = this.book.requireScene(key);
    const { ok, error, actions } = await this.host.show.run(scene, { source: "timetable" }).done;
    // Being stopped or replaced later is how a repeating scene ends.
    if (ok || error) return;
    const failed = actions.find((action) => !action.ok);
    throw new Error(failed?.reason ?? failed?.error);
  }
}

function bare({ name, pilots }: Heat): Heat {
  return { name, pilots };
}
