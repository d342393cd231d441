import type { Rgb } from "../../protocol/light_fields.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Random } from "../base/random.ts";
import type { Radios } from "../radio/radios.ts";
import { totalDelayMs } from "../scenes/actions.ts";
import type { SceneContent } from "../scenes/records.ts";
import type { RunHandle, RunOptions } from "../show/run/runs.ts";
import type { Show } from "../show/show.ts";
import type { Harm } from "../show/wanted/harm.ts";
import type { CueAllowance } from "./cue_allowance.ts";
import type { CueBook } from "./cue_book.ts";
import { BUILT_IN_CUES, UNDERLAY } from "./cue_looks.ts";
import { type EventAction, EventActions } from "./event_actions.ts";
import { type Countdown, type RaceEvent, seatColor } from "./events.ts";
import { type Flash, type FlashCue, FlashQueue } from "./flash_queue.ts";
import { LastingLooks } from "./lasting_looks.ts";
import { isFollowed, isUnderWay } from "./race_state.ts";
import { lightsOf, sparing } from "./scene_lights.ts";
import type { CueName } from "./settings.ts";
import { Stagger } from "./stagger.ts";
import { layIdleOnStartLights, Start, type StartDependencies } from "./start.ts";
import type { RaceTracker } from "./tracker.ts";

const ABORT_LOOK_MS = 4000;
const FLAG_COPIES_MS = 2000;
/** A lasting look is seen for this long before a short cue may cover it. */
const LOOK_HOLD_MS = 800;
/** A short cue that the radio has found no room for by then is withdrawn. */
const RADIO_PATIENCE_MS = 1000;

/** What became of this race's short cues. */
export type FlashTally = Record<"shown" | "merged" | "stale" | "airtime" | "refused", number>;

export interface DirectorDependencies {
  clock: Clock;
  log: Log;
  random: Random;
  radios: Radios;
  show: Show;
  book: CueBook;
  tracker: RaceTracker;
  allowance: CueAllowance;
}

function emptyTally(): FlashTally {
  return { shown: 0, merged: 0, stale: 0, airtime: 0, refused: 0 };
}

/** Turns race events into light. */
export class Director {
  tally: FlashTally = emptyTally();
  readonly #flashes: FlashQueue;
  readonly #subscriptions: Cancel[];
  readonly #actions: EventActions;
  readonly #looks: LastingLooks;
  #start: Start | undefined;
  /** When the green gave way on every light, to the chequered flag or the winner's look. */
  #flagAt = Infinity;
  #stagger: Stagger | undefined;
  /** Set while the abort look is on. `isCovered`: some lights have been given another since. */
  #abort: { cancel: Cancel; isCovered?: boolean } | undefined;

  constructor(private readonly host: DirectorDependencies) {
    this.#flashes = new FlashQueue(host.clock, {
      show: (flash) => this.#flash(flash),
      skipped: (_, reason) => void this.tally[reason]++,
    });
    this.#actions = new EventActions(host.clock);
    this.#looks = new LastingLooks({
      clock: host.clock,
      show: host.show,
      book: host.book,
      actions: this.#actions,
      state: () => host.tracker.state,
      colorOf: (seat) => this.colorOf(seat),
      play: (scene, options) => this.#play(scene, options),
      onShown: (cue, { lengthMs, hasAction }) => {
        if (cue !== "abort" || hasAction) this.#keepLook();
        if (BUILT_IN_CUES[cue].shortMs !== undefined) return;
        // The winner's own "pilot done" comes at the same moment, and would cut every such scene short.
        this.#flashes.holdAll(LOOK_HOLD_MS + (cue === "winner" ? lengthMs : 0));
      },
    });
    this.#subscriptions = [
      host.tracker.events.on((event) => {
        try {
          this.#follow(event);
        } catch (error) {
          // One cue that cannot be planned must not take the rest of the race with it.
          host.log.error(`The ${event.type} cue failed`, error);
        }
      }),
      host.show.activity.added.on(({ command }) => {
        if (command === "preset") this.#giveWay(host.show.planContext().devices.map((d) => d.addr));
      }),
      host.show.runs.changed.on(() =>
        host.show.runs.has(({ options, named }) => {
          const isForeign = options.source !== "race" && !options.harm;
          if (isForeign) this.#giveWay(options.overlayMs === undefined ? named : []);
          return false;
        })
      ),
    ];
  }

  colorOf(seat: number): Rgb {
    const pilots = this.host.tracker.state.heat?.pilots;
    return pilots?.find((pilot) => pilot.seat === seat)?.color ?? seatColor(seat);
  }

  /** A stored abort look was never ended, and a staging look belongs to a start never given. */
  recover({ wasStaging }: { wasStaging: boolean }): void {
    const { show, book, tracker } = this.host;
    show.layers.expire("abort");
    if (tracker.state.winner !== null) this.#looks.assumeWinner();
    if (!wasStaging && !show.layers.holds("staging")) return;
    // Only a staggered start is red in a running race. Its other pilots' goes are still to come.
    const { source, phase } = tracker.state;
    if (source === "trackside" && phase === "racing") return void this.#newStagger();
    layIdleOnStartLights(show, book);
    const reason = "RaceLink was restarted during staging";
    tracker.apply(source ?? "manual", { type: "start_withheld", reason });
  }

  /** Shows an owner's look in place of the cue's. Gives no run if that has to wait, or is too late. */
  act(cue: CueName, action: EventAction): RunHandle | undefined {
    const { state } = this.host.tracker;
    const start = this.#start;
    if (state.falseStart || (cue === "start" && state.missedStart)) return undefined;
    if (cue === "staging" && isUnderWay(state) && !start?.hasRoomForScene) {
      throw new RequestError("conflict", "The staging action came too close to the start");
    }
    this.#actions.add(cue, action, { isRaceOpen: state.phase !== "ready" });
    if (cue === "staging" && start?.isPending) return void this.#stage(start.countdown);
    // It is played when its event comes, or the green has been given.
    if (start?.isPending || (cue === "idle" && isUnderWay(state))) return undefined;
    const isOfRunningRace = cue === "start" || BUILT_IN_CUES[cue].shortMs !== undefined;
    if (isOfRunningRace && state.phase === "done") return undefined;
    // The winning lap also sets off "pilot leading".
    if (cue === "leader" && state.winner !== null) return undefined;
    if (cue === "staging" || cue === "abort") this.#looks.clear();
    const harm = cue === "start" || cue === "stop" || cue === "abort" ? cue : "ordinary";
    return this.#looks.show(cue, { harm, isActionOnly: true });
  }

  close(): void {
    for (const cancel of this.#subscriptions) cancel();
    this.#start?.end();
    this.#stagger?.end();
    this.#abort?.cancel();
    this.#looks.skipToEnd();
    this.#flashes.clear();
  }

  #follow(event: RaceEvent): void {
    const { state } = this.host.tracker;
    if (state.falseStart && event.type !== "false_start") return;
    switch (event.type) {
      case "staging":
        this.tally = emptyTally();
        this.#actions.heard("staging");
        return this.#stage(event);
      case "start":
        return event.staggered ? this.#newStagger().begin() : this.#go(event.at);
      case "pilot_start":
        if (!this.#stagger || this.#stagger.isOver) this.#newStagger().begin();
        return this.#stagger?.go(event, this.colorOf(event.seat));
      case "abort":
      case "false_start":
        return this.#showLasting("abort");
      case "heat":
        return isUnderWay(state) ? undefined : this.#showLasting("idle");
      case "cleared":
        return this.#showLasting("idle");
      case "start_withheld":
      case "start_missed":
        this.#looks.clear();
        return this.#showLasting("idle");
      case "winner_withdrawn":
        return this.#withdrawWinner(event.resumes);
      case "overtime":
        return this.#resume();
      case "lap":
        this.#stagger?.noteLap();
        return this.#queueFlash("lap", event.seat);
      case "leader":
      case "pilot_done":
        return this.#queueFlash(event.type, event.seat);
      case "winner":
        return this.#showLasting("winner", event.seat ?? undefined);
      case "time_up":
        this.#showLasting("time_up");
        // A timer names its winner once, which may be before the flag is due.
        if (!isFollowed(state.source) || state.winner === null) return;
        return void this.#looks.show("winner", {
          harm: "ordinary",
          seat: state.winner,
          isReturn: true,
        });
      case "stop":
        return this.#showLasting("stop");
      case "tone":
      case "scheduled":
      case "schedule_cancelled":
      case "lap_deleted":
        return;
    }
  }

  #keepLook(): void {
    if (this.#abort) this.#abort.isCovered = true;
  }

  #giveWay(addrs: Iterable<string>): void {
    this.#keepLook();
    this.#looks.leave(addrs);
  }

  /** The idle cue must not replace a newer look, so then only the lights still amber go idle. */
  #endAbort(): void {
    const isCovered = this.#abort?.isCovered;
    this.#abort = undefined;
    if (isCovered) this.host.show.layers.expire("abort");
    else this.#showLasting("idle");
  }

  #startDependencies(): StartDependencies {
    const { clock, random, radios, show, book, tracker, allowance } = this.host;
    const source = tracker.state.source ?? "manual";
    // Without a timer the lights are the only start signal, so there is no race without them.
    const isOnlySignal = source === "manual";
    return {
      clock,
      random,
      radios,
      show,
      book,
      isOnlySignal,
      stagingScenes: this.#actions.of("staging").map(({ scene }) => scene),
      noticeCopies: (networkId) => allowance.noticeCopies(networkId),
      onGiven: () => {
        if (this.#actions.of("start").length === 0) return;
        this.#looks.show("start", { harm: "start", isActionOnly: true });
      },
      play: (scene, options) => this.#play(scene, options),
      onMissed: (reason, { isInstantLost }) =>
        tracker.apply(source, {
          type: isOnlySignal || isInstantLost ? "start_withheld" : "start_missed",
          reason,
        }),
    };
  }

  #makeWayForStart(): void {
    this.#keepLook();
    this.#flashes.clear();
    this.#flagAt = Infinity;
    this.#looks.skipToEnd("staging");
    this.#start?.end();
    this.#stagger?.end();
    this.#start = this.#stagger = undefined;
  }

  #newStagger(): Stagger {
    const { clock, show, book } = this.host;
    this.#makeWayForStart();
    return this.#stagger = new Stagger({ clock, show, book, play: (...run) => this.#play(...run) });
  }

  #stage(countdown: Countdown): void {
    const told = this.#start?.isPending ? this.#start.told : undefined;
    this.#makeWayForStart();
    this.#start = new Start(this.#startDependencies(), countdown, told);
    this.#start.begin();
  }

  #go(startAt: number): void {
    if (this.host.tracker.state.missedStart) return;
    if (this.#start?.startAt !== startAt) {
      this.#actions.heard("staging");
      this.#stage({ startAt, toneAt: [], hidden: false, durationMs: null });
    }
    this.#flashes.holdAll(LOOK_HOLD_MS);
  }

  #showLasting(cue: CueName, seat?: number): void {
    const { clock, book, tracker } = this.host;
    const raceGoesOn = cue === "time_up" || cue === "winner";
    if (raceGoesOn && tracker.state.phase === "staging") return;
    this.#actions.heard(cue);
    if (raceGoesOn && !book.setting(cue).enabled) return;
    // A gate that misses the look after green or red still tells pilots to fly, or to wait.
    const endsSignal = cue === "idle" &&
      (this.#start ?? this.#stagger ?? tracker.state.missedStart) !== null;
    const stop: Harm = clock.now() - this.#flagAt > FLAG_COPIES_MS ? "stop_after_flag" : "stop";
    const harm: Harm = cue === "abort"
      ? cue
      : cue === "stop"
      ? stop
      : endsSignal
      ? "stop"
      : "ordinary";
    const isFlag = raceGoesOn && !book.boundScene(cue) && book.targetOf(cue)?.kind === "broadcast";
    if (isFlag) this.#flagAt = Math.min(this.#flagAt, clock.now());
    this.#start?.callOff();
    this.#stagger?.callOff();
    this.#start = this.#stagger = undefined;
    if (!raceGoesOn) this.#flashes.clear();
    if (cue === "abort") {
      this.#looks.clear();
      this.#abort?.cancel();
      const isCovered = this.#actions.of(cue).length > 0;
      this.#abort = { cancel: clock.after(ABORT_LOOK_MS, () => this.#endAbort()), isCovered };
    }
    this.#looks.show(cue, { harm, seat });
  }

  #withdrawWinner(resumes: boolean): void {
    const { phase, timeUp, missedStart } = this.host.tracker.state;
    if (resumes) return this.#resume();
    if (!timeUp) this.#flagAt = Infinity;
    const running = missedStart ? "idle" : "start";
    this.#looks.retractWinner(phase === "done" ? "stop" : timeUp ? "time_up" : running);
  }

  /** The race goes on after it looked over. */
  #resume(): void {
    if (this.host.tracker.state.missedStart) return;
    this.#flagAt = Infinity;
    if (this.#looks.isWaiting) this.#looks.clear();
    this.#looks.show("start", { harm: "ordinary", isAgain: true });
  }

  #queueFlash(cue: FlashCue, seat: number): void {
    const { book, tracker } = this.host;
    // A marshal's corrections after the stop are not for the pilots.
    if (tracker.state.phase === "done" || !book.setting(cue).enabled) return;
    // A flash in a pilot's colour would look like that pilot's go.
    if (this.#stagger?.isOver === false) return;
    const target = book.targetOf(cue, seat);
    if (target) this.#flashes.add({ cue, seat, lane: JSON.stringify(target) });
  }

  #flash({ cue, seat }: Flash): boolean {
    const { allowance, clock } = this.host;
    const scene = this.#flashScene(cue, seat);
    if (this.#looks.isWaiting || (!scene && this.#actions.over(cue).length > 0)) {
      this.tally.merged++;
      return false;
    }
    if (!allowance.take(cue)) {
      this.tally.airtime++;
      return false;
    }
    const { shortMs: overlayMs = 0 } = BUILT_IN_CUES[cue];
    const options = { pilotColor: this.colorOf(seat), seat, overlayMs, underlay: UNDERLAY };
    const run = scene && this.#play({ ...scene, repeat: false }, options);
    this.tally[run ? "shown" : "refused"]++;
    if (!scene || !run) return false;
    this.#looks.coverFor(overlayMs + totalDelayMs(scene.actions));
    const cancel = clock.after(RADIO_PATIENCE_MS + totalDelayMs(scene.actions), () => {
      if (run.firstLightAt === undefined) void run.stop();
    });
    void run.done.then(cancel);
    return true;
  }

  #flashScene(cue: FlashCue, seat: number): SceneContent | undefined {
    const scene = this.host.book.sceneOf(cue, { seat });
    const owned = this.#actions.over(cue).map((action) => action.scene);
    if (owned.length === 0) return scene;
    const context = this.host.show.planContext();
    return sparing(scene, lightsOf(owned, context), context, { wholeGroups: true });
  }

  #play(scene: SceneContent, options: Omit<RunOptions, "source">): RunHandle | undefined {
    try {
      return this.host.show.run(scene, { ...options, source: "race" });
    } catch (error) {
      // A refusal (blackout, safety stop) is in the activity log already.
      if (!(error instanceof RequestError)) this.host.log.error(`Cue ${scene.label} failed`, error);
      return undefined;
    }
  }
}
