import type { Rgb } from "../../protocol/light_fields.ts";
import type { Clock } from "../base/clock.ts";
import { momentAround, totalDelayMs } from "../scenes/actions.ts";
import { withoutMessages } from "../scenes/messages/confirmation.ts";
import type { SceneContent } from "../scenes/records.ts";
import type { RunHandle, RunOptions } from "../show/run/runs.ts";
import type { Show } from "../show/show.ts";
import type { Harm } from "../show/wanted/harm.ts";
import { type CueBook, draft } from "./cue_book.ts";
import { BUILT_IN_CUES, lookAction } from "./cue_looks.ts";
import type { EventActions } from "./event_actions.ts";
import { LookQueue, type Turn } from "./look_queue.ts";
import type { RaceState } from "./race_state.ts";
import { lightsOf, sparing } from "./scene_lights.ts";
import type { CueName } from "./settings.ts";

export interface LastingLooksDependencies {
  clock: Clock;
  show: Show;
  book: CueBook;
  actions: EventActions;
  state(): RaceState;
  colorOf(seat: number): Rgb;
  play(scene: SceneContent, options: Omit<RunOptions, "source">): RunHandle | undefined;
  onShown(cue: CueName, how: { lengthMs: number; hasAction: boolean }): void;
}

export interface LookWish extends Pick<Turn, "isActionOnly" | "isReturn"> {
  harm: Harm;
  seat?: number;
  /** The look comes back although its event has not, so its messages are not sent again. */
  isAgain?: boolean;
}

interface LookTurn extends Turn, LookWish {
  runs?: (RunHandle | undefined)[];
}

interface Look {
  scene: SceneContent;
  pilotColor?: Rgb;
  seat?: number;
}

/** Shows the race's lasting looks in turn: an owner's event actions, and the cue's look elsewhere. */
export class LastingLooks {
  readonly #queue: LookQueue<LookTurn>;
  /** The cue's own look that was shown last, if it is the built-in one. */
  #builtIn: Look | undefined;
  readonly #playing = new Set<RunHandle>();

  constructor(private readonly host: LastingLooksDependencies) {
    this.#queue = new LookQueue(host.clock, (turn) => this.#begin(turn));
  }

  get isWaiting(): boolean {
    return this.#queue.waiting.length > 0;
  }

  /** Gives the last run that it began; none while an earlier look has yet to be seen. */
  show(cue: CueName, wish: LookWish): RunHandle | undefined {
    const turn: LookTurn = { ...wish, cue, taken: new Set() };
    const isFirstEnd = !this.#queue.waiting.some(({ cue }) => cue === "stop");
    const held = this.#queue.current;
    const waits = this.#queue.add(turn);
    const endsRace = cue === "stop" || (cue === "idle" && isFirstEnd);
    if (waits && endsRace && (held === "time_up" || held === "winner")) this.#endGreen(held, turn);
    return turn.runs?.at(-1);
  }

  /** A winner was named before a restart, so that look may have to be taken off yet. */
  assumeWinner(): void {
    this.#queue.assume("winner");
  }

  /** Takes the winner's look off, also where `underneath` does not reach. */
  retractWinner(underneath: CueName): void {
    const { show, book } = this.host;
    const wasShown = this.#queue.current === "winner";
    this.#queue.retract("winner");
    const target = book.targetOf("winner");
    if (!wasShown || !target || this.#queue.current !== "winner") return;
    const context = show.planContext();
    const next = this.#cueScene(underneath);
    const idle = draft("Idle", [lookAction(BUILT_IN_CUES.idle.look, target)]);
    const rest = sparing(idle, lightsOf(next ? [next] : [], context), context);
    if (rest) this.host.play(rest, { harm: "ordinary" });
    this.show(underneath, { harm: "ordinary", isAgain: true });
  }

  coverFor(ms: number): void {
    this.#queue.coverFor(ms);
  }

  /** Someone has given these lights a look, which one that was waiting must not replace. */
  leave(addrs: Iterable<string>): void {
    for (const addr of addrs) for (const { taken } of this.#queue.waiting) taken.add(addr);
  }

  clear(): void {
    this.#queue.clear();
  }

  /** What was waiting becomes the look at once, except on the lights that `next` is about to take. */
  skipToEnd(next?: CueName): void {
    const { show, colorOf } = this.host;
    // A run that is stopped later would still leave its look, over these.
    for (const run of this.isWaiting ? this.#playing : []) void run.stop();
    const nextScene = next && this.isWaiting && this.#cueScene(next);
    const spared = nextScene ? lightsOf([nextScene], show.planContext()) : new Set<string>();
    for (const { cue, harm, taken, seat } of this.#queue.waiting.filter((t) => !t.isActionOnly)) {
      const scene = sparing(this.#cueScene(cue), taken.union(spared), show.planContext());
      const color = seat === undefined ? undefined : colorOf(seat);
      if (scene) show.lay({ ...scene, actions: momentAround(scene.actions, 0) }, harm, color);
    }
    this.clear();
  }

  /** The end of a race waits only where the held look is, and that look is made as sure as a stop. */
  #endGreen(held: CueName, turn: LookTurn): void {
    const { show, actions } = this.host;
    const context = show.planContext();
    const openings = [this.#cueScene(held), ...actions.of(held).map(({ scene }) => scene)]
      .flatMap((scene) => scene ? { ...scene, actions: momentAround(scene.actions, 0) } : []);
    const heldLights = lightsOf(openings, context);
    const scenes = [this.#cueScene(turn.cue), ...actions.of(turn.cue).map(({ scene }) => scene)];
    for (const scene of scenes) {
      const elsewhere = sparing(scene && withoutMessages(scene), heldLights, context);
      if (elsewhere) this.#play({ scene: elsewhere }, "stop");
    }
    if (!this.#builtIn || turn.isActionOnly || turn.harm === "stop_after_flag") return;
    this.#play(this.#builtIn, "stop");
    if (turn.cue === "stop") turn.harm = "stop_after_flag";
  }

  #cueScene(cue: CueName): SceneContent | undefined {
    const { book, state } = this.host;
    if (!book.setting(cue).enabled) return undefined;
    return book.sceneOf(cue, { pilots: state().heat?.pilots });
  }

  #begin(turn: LookTurn): number | undefined {
    const { show, book, actions, state, colorOf } = this.host;
    const { cue, harm, taken } = turn;
    const context = show.planContext();
    const color = (seat: number | null | undefined): Rgb | undefined =>
      typeof seat === "number" ? colorOf(seat) : undefined;
    const owned = lightsOf(actions.of(cue).map(({ scene }) => scene), context);
    const played = (scene: SceneContent | undefined): SceneContent | undefined =>
      scene && (turn.isAgain || turn.isReturn) ? withoutMessages(scene) : scene;
    const own = turn.isActionOnly
      ? undefined
      : sparing(played(this.#cueScene(cue)), owned.union(taken), context);
    const looks: Look[] = own
      ? [{ scene: own, pilotColor: color(turn.seat), seat: turn.seat }]
      : [];
    if (own || cue !== this.#queue.current) {
      this.#builtIn = book.boundScene(cue) ? undefined : looks[0];
    }
    turn.runs = looks.map((look) => this.#play(look, harm));
    const due = actions.takeDue(cue);
    for (const action of due) {
      const scene = sparing(played(action.scene), taken, context);
      if (!scene) continue;
      // RotorHazard names no seat for a team.
      const seat = action.seat ?? (cue === "winner" ? state().winner ?? state().leader : null);
      looks.push({ scene, pilotColor: action.pilotColor ?? color(seat), seat: seat ?? undefined });
      // The built-in abort look runs out, and an owner's does not.
      turn.runs.push(this.#play(looks.at(-1)!, harm === "abort" ? "stop" : harm));
    }
    if (due.length > 0 && turn.isActionOnly) this.#builtIn = undefined;
    const shown = turn.isActionOnly ? looks : [...looks, ...actions.of(cue)];
    if (shown.length === 0) return undefined;
    const lengthMs = Math.max(...shown.map(({ scene }) => totalDelayMs(scene.actions)));
    this.host.onShown(cue, { lengthMs, hasAction: owned.size > 0 });
    return lengthMs;
  }

  #play({ scene, pilotColor, seat }: Look, harm: Harm): RunHandle | undefined {
    if (harm !== "ordinary") this.host.show.prepareFor(scene, harm);
    const run = this.host.play(scene, { harm, pilotColor, seat });
    if (!run) return undefined;
    this.#playing.add(run);
    const forget = (): boolean => this.#playing.delete(run);
    run.done.then(forget, forget);
    return run;
  }
}
