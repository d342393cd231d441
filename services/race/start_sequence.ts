import type { Cancel, Clock } from "../base/clock.ts";
import { between, type Random } from "../base/random.ts";
import { planScene } from "../scenes/planner.ts";
import type { SceneContent } from "../scenes/records.ts";
import { type Schedule, schedulePlan } from "../scenes/schedule.ts";
import type { RunHandle, RunOptions } from "../show/run/runs.ts";
import type { Show } from "../show/show.ts";
import type { CueBook } from "./cue_book.ts";
import { RED_STEPS } from "./cue_looks.ts";
import type { Countdown } from "./events.ts";

/** The runner keeps the radio clear for this long before the green's first arm. */
const CLEAR_AIR_MS = 130;
/** A green without arms needs less. A missing red step tells of the start, so this is kept short. */
const CLEAR_AIR_UNARMED_MS = 15;
/** With no step to follow, the staging look is repeated for nodes that were answering a poll. */
const REPEAT_LOOK_MS = 650;
/** A staging scene ends this long before the green's first packet, so that it can be disarmed. */
const SCENE_CUT_MS = 400;
/** Before a hidden start it ends up to this much sooner, so that its end tells nothing. */
const HIDDEN_CUT_SPREAD_MS = 1500;

export interface StartSequenceDependencies {
  clock: Clock;
  random: Random;
  show: Show;
  book: CueBook;
  /** Undefined if the show refused it. */
  play(scene: SceneContent, options: Omit<RunOptions, "source">): RunHandle | undefined;
  /** Stop, blackout or a safety stop ended the green before it was shown. */
  greenLost(): void;
}

/**
 * With a hidden start the number of tones is a secret too, so the steps count up from the first
 * tone. Otherwise they count back from the last, which is then always the fullest.
 */
export function stepOf(index: number, { toneAt, hidden }: Countdown): number {
  return hidden ? index % RED_STEPS + 1 : RED_STEPS - (toneAt.length - 1 - index) % RED_STEPS;
}

/** One countdown on the lights: the staging look, a red step for each tone, and the green. */
export class StartSequence {
  /** Aborts when no red packet can follow any more, which would take the green's arms back. */
  readonly #redOver = new AbortController();
  #green: RunHandle | undefined;
  #red: RunHandle[] = [];
  #cancelCut: Cancel | undefined;
  #wasRefused = false;

  constructor(private readonly host: StartSequenceDependencies, readonly countdown: Countdown) {
    // The green goes in first, because of two start cues that collide the earlier keeps its time.
    const clearFrom = this.#setGreen();
    const { book } = host;
    if (book.setting("staging").enabled) {
      if (book.boundScene("staging")) this.#playStagingScene(clearFrom);
      else this.#playSteps(clearFrom);
    }
    void Promise.allSettled(this.#red.map(({ done }) => done)).then(() => this.#redOver.abort());
  }

  get green(): RunHandle | undefined {
    return this.#green;
  }

  /** A blackout or safety stop was in the way, so it is worth trying again once that is lifted. */
  get wasRefused(): boolean {
    return this.#wasRefused;
  }

  stopRed(): void {
    this.#cancelCut?.();
    for (const run of this.#red.splice(0)) void run.stop();
  }

  stop(): void {
    this.stopRed();
    const green = this.#green;
    this.#green = undefined;
    void green?.stop();
  }

  /** Gives the time from which the green needs the radio to itself. */
  #setGreen(): number {
    const { book, clock } = this.host;
    const { startAt, hidden } = this.countdown;
    let scene = book.setting("start").enabled ? book.sceneOf("start") : undefined;
    if (!scene || startAt === Infinity) return startAt;
    if (!book.boundScene("start")) {
      // Nothing is acknowledged, so it goes out twice unless that would make it late.
      const twice = { ...scene, send_twice: true };
      if (clock.now() + this.#timing(twice).leadMs + CLEAR_AIR_MS < startAt) scene = twice;
    }
    // Arms sent just in time would show in the airtime, a fixed time before a hidden start.
    const armEarly = hidden ? this.#redOver.signal : undefined;
    const green = this.#green = this.#play(scene, { at: startAt, hidden, armEarly });
    green?.done.then(({ error }) => {
      if (error && this.#green === green && green.firstLightAt === undefined) this.host.greenLost();
    });
    const { leadMs, isArmed } = this.#timing(scene);
    return startAt - leadMs - (isArmed ? CLEAR_AIR_MS : CLEAR_AIR_UNARMED_MS);
  }

  #playSteps(clearFrom: number): void {
    const { book, clock } = this.host;
    const look = book.sceneOf("staging");
    if (!look) return;
    const { leadMs, endMs } = this.#timing(look);
    const steps = this.countdown.toneAt
      .map((at, index) => ({ at, step: stepOf(index, this.countdown) }))
      .filter(({ at }) => at > clock.now() - leadMs && at + endMs - leadMs <= clearFrom);
    const firstStepFrom = (steps[0]?.at ?? Infinity) - leadMs;
    if (clock.now() + endMs <= Math.min(clearFrom, firstStepFrom)) this.#playRed(look);
    for (const { at, step } of steps) this.#playRed(book.sceneOf("staging", { step }), at);
    const againAt = clock.now() + REPEAT_LOOK_MS;
    if (steps.length === 0 && againAt + endMs - leadMs <= clearFrom) this.#playRed(look, againAt);
  }

  /**
   * A scene can leave nodes in an offset mode in which they would drop the green that was planned
   * before it. So it is ended in time, and the green is planned again for what it left.
   */
  #playStagingScene(clearFrom: number): void {
    const { book, clock, random } = this.host;
    const { toneAt, hidden } = this.countdown;
    const latestCut = clearFrom - SCENE_CUT_MS;
    if (latestCut <= clock.now()) return;
    const firstTone = toneAt.find((at) => at > clock.now() && at < latestCut);
    const run = this.#playRed(book.sceneOf("staging"), firstTone);
    if (!run || !this.#green) return;
    const roomMs = (latestCut - (firstTone ?? clock.now())) / 2;
    const soonerMs = hidden ? between(random, 0, Math.min(roomMs, HIDDEN_CUT_SPREAD_MS)) : 0;
    this.#cancelCut = clock.after(latestCut - soonerMs - clock.now(), () => void run.stop());
    const planned = this.#greenPackets();
    run.done.then(() => {
      const stale = this.#green;
      if (!stale || !this.host.show.runs.isStartPending || this.#greenPackets() === planned) return;
      this.#green = undefined;
      void stale.stop();
      this.#setGreen();
    });
  }

  #playRed(scene: SceneContent | undefined, at?: number): RunHandle | undefined {
    const run = scene && !this.#wasRefused ? this.#play(scene, { at, hidden: true }) : undefined;
    if (run) this.#red.push(run);
    return run;
  }

  #play(scene: SceneContent, options: Omit<RunOptions, "source">): RunHandle | undefined {
    const run = this.host.play(scene, { ...options, rank: "start" });
    this.#wasRefused ||= !run;
    return run;
  }

  #greenPackets(): string {
    const scene = this.host.book.sceneOf("start");
    return JSON.stringify(scene && this.#schedule(scene).packets.map(({ request }) => request));
  }

  /** As it will be planned once the scenes that it replaces have ended, and their arms with them. */
  #schedule(scene: SceneContent): Schedule {
    const present = this.host.show.planContext();
    const devices = present.devices.map((device) =>
      device.lights.armed ? { ...device, lights: { ...device.lights, armed: null } } : device
    );
    const context = { ...present, devices };
    return schedulePlan(planScene(scene, context), context);
  }

  /** From the request to the first light, and to the end. */
  #timing(scene: SceneContent): { leadMs: number; endMs: number; isArmed: boolean } {
    const { leadMs, endMs, packets } = this.#schedule(scene);
    const firstEndMs = packets[0]?.endMs ?? 0;
    return { leadMs: leadMs || firstEndMs, endMs, isArmed: leadMs > firstEndMs + 1 };
  }
}
