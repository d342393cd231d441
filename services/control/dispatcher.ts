import type { Cancel, Clock } from "../base/clock.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Radios } from "../radio/radios.ts";
import { type Scene, SCENES } from "../scenes/records.ts";
import type { Show } from "../show/show.ts";
import type { Repository } from "../state/repository.ts";
import { ButtonGuard } from "./button_guard.ts";
import type { GroupLook, Inlet, OutsideCommand, OutsideSource } from "./commands.ts";
import { FaderPacer, RESERVE_FROM } from "./fader_pacer.ts";
import { GroupLooks, mergeLooks } from "./group_looks.ts";
import { RefusalLimiter } from "./refusal_limiter.ts";

export interface DispatcherDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly radios: Radios;
  readonly show: Show;
}

type Level = Extract<OutsideCommand, { kind: "brightness" | "look" }>;

/** A fader that moves on through a start leaves its green to be seen for this long. */
const GREEN_SEEN_MS = 800;

/** Gives one outside source's commands to the show, at a pace that the radio and the log can bear. */
export class Dispatcher implements Inlet {
  /** Messages since the host started. */
  readonly counts = { understood: 0, refused: 0 };
  readonly #buttons: ButtonGuard;
  readonly #faders: FaderPacer<Level>;
  readonly #refusals: RefusalLimiter;
  readonly #groups: GroupLooks;
  readonly #stopWatching: Cancel;

  constructor(readonly source: OutsideSource, private readonly deps: DispatcherDependencies) {
    const { clock, repository, show } = deps;
    this.#groups = new GroupLooks(repository, show.looks);
    this.#buttons = new ButtonGuard(clock);
    this.#faders = new FaderPacer({
      clock,
      airtimeUsed: () => this.#airtimeUsed(),
      deliver: (level) => this.#setLevel(level),
      merge: (waiting, newer) =>
        waiting.kind === "look" && newer.kind === "look"
          ? { ...newer, look: mergeLooks(waiting.look, newer.look) }
          : newer,
    });
    const subject = `${source.toUpperCase()} message`;
    this.#refusals = new RefusalLimiter(
      clock,
      (reason) =>
        show.activity.record({ source, command: "message", subject }, {
          outcome: "refused",
          reason,
        }),
    );
    this.#stopWatching = show.authority.startEnded.on(() => {
      if (this.#faders.giveWay(GREEN_SEEN_MS)) this.refuse("A race start was under way");
    });
  }

  take(translate: () => OutsideCommand | null): void {
    try {
      this.takeOrThrow(translate);
    } catch (error) {
      if (!(error instanceof RequestError)) this.deps.log.debug("A message was not taken", error);
    }
  }

  /** Like `take`, for a sender that can be told of a refusal. */
  takeOrThrow(translate: () => OutsideCommand | null): void {
    try {
      const command = translate();
      if (command) this.#route(command);
      this.counts.understood++;
    } catch (error) {
      this.refuse(errorMessage(error));
      throw error;
    }
  }

  refuse(reason: string): void {
    this.counts.refused++;
    this.#refusals.add(reason);
  }

  /** Forgets the fader values that still wait. */
  reset(): void {
    this.#faders.clear();
  }

  close(): void {
    this.#stopWatching();
    this.reset();
    this.#refusals.close();
  }

  #route(command: OutsideCommand): void {
    const { source, deps: { show } } = this;
    switch (command.kind) {
      case "brightness":
        return this.#faders.move("master", command);
      case "look": {
        const group = this.#groups.uidOf(command.group);
        if (command.look.preset !== undefined) this.#groups.preset(command.look.preset);
        return this.#faders.move(group, { ...command, group });
      }
      case "scene": {
        const scene = this.#scene(command.scene);
        return this.#press(`scene ${scene.key}`, () => show.run(scene, { source }).done);
      }
      case "sync":
        return this.#press("sync", () => show.fireArmed(source));
      case "stop": {
        const { scene } = command;
        return this.#press(`stop ${scene ?? ""}`, () => show.stop(source, scene), { urgent: true });
      }
      case "blackout": {
        // Desks resend their state, and each blackout costs several packets and a roll call.
        if (command.on === show.authority.latches.blackout) return;
        if (command.isLetGo && show.authority.blackoutBy !== source) {
          throw new RequestError("conflict", "This blackout is not the desk's own to release");
        }
        const run = (): Promise<void> => show.setBlackout(command.on, source);
        return command.on ? this.#engage(run) : this.#press("release", run);
      }
      case "safety_stop": {
        const { on, resume } = command;
        if (on === show.authority.latches.safetyStop) return;
        const run = (): Promise<unknown> => show.setSafetyStop(on, source, { resume });
        return on ? this.#engage(run) : this.#press("release safety stop", run);
      }
    }
  }

  /** Nothing holds a latch back. It can only come as often as a release is let through. */
  #engage(latch: () => Promise<unknown>): void {
    this.#faders.clear();
    this.#carryOut(latch);
  }

  #press(key: string, command: () => Promise<unknown>, { urgent = false } = {}): void {
    const verdict = this.#buttons.judge(key, { urgent });
    if (verdict === "bounce") return;
    if (verdict === "flood") throw new RequestError("too_many", "Too many presses without a pause");
    if (!urgent) {
      if (this.#airtimeUsed() >= RESERVE_FROM) {
        const message = "What is left of the hour's airtime is kept for the race and the operator";
        throw new RequestError("too_many", message);
      }
      this.#faders.flush();
    }
    this.#carryOut(command);
  }

  async #setLevel(level: Level): Promise<void> {
    const { source, deps: { show } } = this;
    if (level.kind === "look") return await this.#setLook(level.group, level.look);
    await this.#carryOut(() => show.setBrightness(level.value, source));
  }

  async #setLook(group: string, look: GroupLook): Promise<void> {
    try {
      const quickLook = this.#groups.quickLook(group, look);
      await this.#carryOut(() => this.deps.show.quickLook(quickLook, this.source));
    } catch (error) {
      this.refuse(errorMessage(error));
    }
  }

  async #carryOut(command: () => Promise<unknown>): Promise<void> {
    try {
      await command();
    } catch (error) {
      // The show has put it in the activity log, and a sender has nobody to answer to.
      const level = error instanceof RequestError ? "debug" : "error";
      this.deps.log[level](`A command from ${this.source} was not carried out`, error);
    }
  }

  #scene(reference: string): Scene {
    const { repository } = this.deps;
    const scene = repository.get(SCENES, reference) ??
      repository.list(SCENES).find(({ id }) => String(id) === reference);
    if (!scene) throw new RequestError("not_found", `There is no scene "${reference}"`);
    return scene;
  }

  #airtimeUsed(): number {
    return Math.max(0, ...this.deps.radios.airtime().map(({ strain }) => strain));
  }
}
