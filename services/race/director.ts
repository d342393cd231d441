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
import type { CueBook } from "./cue_book.ts";
import { BUILT_IN_CUES, UNDERLAY } from "./cue_looks.ts";
import { CueLoop } from "./cue_loop.ts";
import { type Countdown, type RaceEvent, seatColor } from "./events.ts";
import { type Flash, type FlashCue, FlashQueue } from "./flash_queue.ts";
import { isUnderWay } from "./race_state.ts";
import type { CueName } from "./settings.ts";
import { StartSequence } from "./start_sequence.ts";
import type { RaceTracker } from "./tracker.ts";

const ABORT_LOOK_MS = 4000;
/** A lasting look is seen for this long before a short cue may cover it. */
const LOOK_HOLD_MS = 800;
/** A short cue that the radio has found no room for by then is withdrawn. */
const RADIO_PATIENCE_MS = 1000;
/** The share of the hour's airtime from which a short cue is left out. Lasting cues never are. */
export const AIRTIME_CEILINGS: Readonly<Record<FlashCue, number>> = {
  lap: 0.8,
  leader: 0.9,
  pilot_done: 0.9,
};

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
}

function emptyTally(): FlashTally {
  return { shown: 0, merged: 0, stale: 0, airtime: 0, refused: 0 };
}

/** Turns race events into light. */
export class Director {
  tally: FlashTally = emptyTally();
  readonly #flashes: FlashQueue;
  readonly #loop: CueLoop;
  readonly #subscriptions: Cancel[];
  #start: StartSequence | undefined;
  #cancelIdle: Cancel | undefined;
  /** The latest lasting cue, other than red and green, and whether it failed to go out. */
  #lasting: { cue: CueName; seat?: number; isMissed: boolean } | undefined;

  constructor(private readonly host: DirectorDependencies) {
    this.#flashes = new FlashQueue(host.clock, {
      show: (flash) => this.#flash(flash),
      skipped: (_, reason) => void this.tally[reason]++,
    });
    this.#loop = new CueLoop(host.clock);
    this.#subscriptions = [
      host.tracker.events.on((event) => {
        try {
          this.#follow(event);
        } catch (error) {
          // One cue that cannot be planned must not take the rest of the race with it.
          host.log.error(`The ${event.type} cue failed`, error);
        }
      }),
      host.show.authority.changed.on(() => {
        this.#retryRefusedStart();
        this.#catchUp();
      }),
      host.radios.attachmentChanged.on(({ isAttached }) => isAttached && this.#catchUp()),
      host.show.runs.changed.on(() => {
        if (host.show.runs.list().some(({ source }) => source !== "race")) this.#standBack();
      }),
      host.show.activity.added.on(({ command }) => {
        if (command === "preset") this.#standBack();
        else if (command === "stop") this.#loop.forget();
      }),
    ];
  }

  colorOf(seat: number): Rgb {
    const pilots = this.host.tracker.state.heat?.pilots;
    return pilots?.find((pilot) => pilot.seat === seat)?.color ?? seatColor(seat);
  }

  close(): void {
    for (const cancel of this.#subscriptions) cancel();
    this.#endAll();
  }

  #follow(event: RaceEvent): void {
    const { state } = this.host.tracker;
    if (state.falseStart && event.type !== "false_start") return;
    switch (event.type) {
      case "staging":
        this.tally = emptyTally();
        return this.#stage(event);
      case "start":
        return this.#go(event.at);
      case "abort":
      case "false_start":
        return this.#showLasting("abort");
      case "heat":
        return isUnderWay(state) ? undefined : this.#showLasting("idle");
      case "cleared":
      case "start_withheld":
        return this.#showLasting("idle");
      case "lap":
      case "leader":
      case "pilot_done":
        return this.#queueFlash(event.type, event.seat);
      case "winner":
        return this.#showLasting("winner", event.seat ?? undefined);
      case "time_up":
      case "stop":
        return this.#showLasting(event.type);
      case "tone":
      case "scheduled":
      case "schedule_cancelled":
      case "lap_deleted":
        return;
    }
  }

  #endAll(): void {
    this.#start?.stop();
    this.#start = undefined;
    this.#standBack();
    this.#flashes.clear();
  }

  /** Gives up the looks still to come, so that they do not replace a newer one. */
  #standBack(): void {
    this.#cancelIdle?.();
    this.#loop.forget();
    this.#lasting = undefined;
  }

  /** Without this, gates would stay green after a race that ended while nothing could be sent. */
  #catchUp(): void {
    const { blackout, safetyStop } = this.host.show.authority.latches;
    if (this.#lasting?.isMissed && !blackout && !safetyStop) {
      this.#showLasting(this.#lasting.cue, this.#lasting.seat);
    }
  }

  #stage(countdown: Countdown): void {
    this.#endAll();
    const { tracker, clock } = this.host;
    this.#start = new StartSequence({
      ...this.host,
      play: (scene, options) => this.#play(scene, options),
      // Without a timer the lights are the only start signal, so there is no race without them.
      greenLost: () => {
        const { source, phase } = tracker.state;
        const isAhead = phase === "staging" && countdown.startAt > clock.now();
        if (source === "manual" && isAhead) tracker.apply("manual", { type: "start_withheld" });
      },
    }, countdown);
  }

  #retryRefusedStart(): void {
    const { blackout, safetyStop } = this.host.show.authority.latches;
    const { phase, falseStart } = this.host.tracker.state;
    if (!this.#start?.wasRefused || blackout || safetyStop || falseStart) return;
    if (phase === "staging") this.#stage(this.#start.countdown);
  }

  #go(at: number): void {
    const { book } = this.host;
    const green = book.setting("start").enabled ? book.sceneOf("start") : undefined;
    let run: RunHandle | undefined;
    if (this.#start?.countdown.startAt === at) {
      this.#start.stopRed();
      run = this.#start.green;
    } else {
      this.#endAll();
      const isBuiltIn = !book.boundScene("start");
      run = green && this.#play({ ...green, send_twice: green.send_twice || isBuiltIn }, {});
    }
    if (green?.repeat) this.#loop.keep(run, () => this.#play(green, {}));
    this.#flashes.holdAll(LOOK_HOLD_MS);
  }

  #showLasting(cue: CueName, seat?: number): void {
    const { book, tracker, show } = this.host;
    const { enabled } = book.setting(cue);
    const raceGoesOn = cue === "time_up" || cue === "winner";
    if (raceGoesOn && (!enabled || tracker.state.phase === "staging")) return;
    this.#standBack();
    if (raceGoesOn) this.#start?.stop();
    else this.#endAll();
    if (cue === "abort") {
      this.#cancelIdle = this.host.clock.after(ABORT_LOOK_MS, () => this.#showLasting("idle"));
    }
    const scene = enabled && book.sceneOf(cue, { pilots: tracker.state.heat?.pilots });
    if (!scene) return;
    // These two tell pilots to stay down or to land, so one lost packet must not hide them.
    const mustArrive = (cue === "abort" || cue === "stop") && !book.boundScene(cue);
    const pilotColor = seat === undefined ? undefined : this.colorOf(seat);
    const run = this.#play(mustArrive ? { ...scene, send_twice: true } : scene, { pilotColor });
    if (scene.repeat) this.#loop.keep(run, () => this.#play(scene, { pilotColor }));
    // The safety look outlasts its release, until the next cue.
    const lasting = { cue, seat, isMissed: !run && !show.authority.latches.safetyStop };
    this.#lasting = lasting;
    void run?.done.then(({ error, actions }) => {
      lasting.isMissed = error === "blackout" ||
        actions.some((action) => action.reason && !action.degraded);
    });
    // The winner's own "pilot done" comes at the same moment, and would cut every such scene short.
    this.#flashes.holdAll(LOOK_HOLD_MS + (cue === "winner" ? totalDelayMs(scene.actions) : 0));
  }

  #queueFlash(cue: FlashCue, seat: number): void {
    const { book, tracker } = this.host;
    // A marshal's corrections after the stop are not for the pilots.
    if (tracker.state.phase === "done" || !book.setting(cue).enabled) return;
    const target = book.targetOf(cue, seat);
    if (target) this.#flashes.add({ cue, seat, lane: JSON.stringify(target) });
  }

  #flash({ cue, seat }: Flash): boolean {
    const { book, radios, clock } = this.host;
    if ((radios.airtime()[0]?.fraction ?? 0) >= AIRTIME_CEILINGS[cue]) {
      this.tally.airtime++;
      return false;
    }
    const scene = book.sceneOf(cue, { seat });
    const { shortMs: overlayMs = 0 } = BUILT_IN_CUES[cue];
    const options = { pilotColor: this.colorOf(seat), overlayMs, underlay: UNDERLAY };
    const run = scene && this.#play({ ...scene, repeat: false }, options);
    this.tally[run ? "shown" : "refused"]++;
    if (!scene || !run) return false;
    const cancel = clock.after(RADIO_PATIENCE_MS + totalDelayMs(scene.actions), () => {
      if (run.firstLightAt === undefined) void run.stop();
    });
    void run.done.then(cancel);
    this.#loop.coveredBy(run, overlayMs);
    return true;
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
