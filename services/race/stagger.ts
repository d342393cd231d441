import type { Rgb } from "../../protocol/light_fields.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import type { SceneContent } from "../scenes/records.ts";
import type { RunOptions } from "../show/run/runs.ts";
import type { Show } from "../show/show.ts";
import type { Harm } from "../show/wanted/harm.ts";
import { type CueBook, draft } from "./cue_book.ts";
import { BUILT_IN_CUES, lookAction, RED_STEPS, redStep } from "./cue_looks.ts";
import type { RaceEvent } from "./events.ts";
import { lightsOf, sparing } from "./scene_lights.ts";
import { layIdleOnStartLights } from "./start.ts";

/** A pilot's colour is shown for half the time to the next pilot, but no longer than this. */
const LONGEST_GO_MS = 1500;
/** The last pilot's go is taken for lost when it is this long overdue. */
const OVERDUE_MS = 2000;

export interface StaggerDependencies {
  clock: Clock;
  show: Show;
  book: CueBook;
  play(scene: SceneContent, options: Omit<RunOptions, "source">): unknown;
}

/**
 * A start in which the pilots go one by one. A seat's own group turns green. Lights that the pilots
 * share show the colour of a pilot who has no group, and turn green only once nobody is waiting.
 */
export class Stagger {
  #isOver = false;
  #hasBegun = false;
  #timers: Cancel[] = [];

  constructor(private readonly host: StaggerDependencies) {}

  get isOver(): boolean {
    return this.#isOver;
  }

  begin(): void {
    const { show } = this.host;
    // Ends scenes and offsets as before any start.
    show.clearForStart(this)();
    const { look } = BUILT_IN_CUES.staging;
    const seats = this.#seatGroups().map((target) => lookAction(look, target));
    const shared = this.host.book.targetOf("start");
    const actions = shared?.kind === "broadcast" ? [] : seats;
    if (shared) actions.push(lookAction(look, shared));
    this.#play(draft("Staggered start", actions), "staging");
  }

  go(event: Extract<RaceEvent, { type: "pilot_start" }>, color: Rgb): void {
    const { clock, book } = this.host;
    const { seat, remaining, intervalMs } = event;
    const { look } = BUILT_IN_CUES.start;
    const label = `Start of seat ${seat + 1}`;
    const group = book.seatGroups()[seat];
    const goMs = Math.min(LONGEST_GO_MS, intervalMs / 2);
    this.#hasBegun = true;
    this.#cancelTimers();
    if (typeof group === "number") {
      this.#play(draft(label, [lookAction(look, { kind: "groups", value: [group] })]), "start");
    } else {
      this.#play(this.#onShared(label, { ...look, color1: color }), "start");
      if (remaining > 0) {
        const red = (): void =>
          this.#play(this.#onShared("Next pilot", redStep(RED_STEPS)), "staging");
        this.#timers.push(clock.after(goMs, red));
      }
    }
    const endMs = remaining > 0 ? remaining * intervalMs + OVERDUE_MS : goMs;
    this.#timers.push(clock.after(endMs, () => this.#finish()));
  }

  /** Pilots are flying although none was given a go, so the start was not staggered after all. */
  noteLap(): void {
    if (!this.#hasBegun && !this.#isOver) this.#finish();
  }

  /** The race has ended or was called off, and with it the waiting. */
  callOff(): void {
    const { show, book } = this.host;
    if (!this.#isOver) layIdleOnStartLights(show, book);
    this.end();
    show.layers.expire("staging");
  }

  end(): void {
    this.#isOver = true;
    this.#cancelTimers();
  }

  #finish(): void {
    const { show, book } = this.host;
    this.end();
    this.#play(book.sceneOf("start"), "start");
    show.layers.ease("staging");
  }

  #seatGroups(): { kind: "groups"; value: number[] }[] {
    const value = [...new Set(this.host.book.seatGroups())].filter((id) => id !== null);
    return value.length > 0 ? [{ kind: "groups", value }] : [];
  }

  #onShared(label: string, look: Parameters<typeof lookAction>[0]): SceneContent | undefined {
    const context = this.host.show.planContext();
    const target = this.host.book.targetOf("start");
    const seats = draft(label, this.#seatGroups().map((group) => lookAction(look, group)));
    const scene = target && draft(label, [lookAction(look, target)]);
    return sparing(scene, lightsOf([seats], context), context);
  }

  #play(scene: SceneContent | undefined, harm: Harm): void {
    if (!scene || !this.host.book.setting("start").enabled) return;
    this.host.play(scene, { harm, openingPriority: "start" });
  }

  #cancelTimers(): void {
    for (const cancel of this.#timers.splice(0)) cancel();
  }
}
