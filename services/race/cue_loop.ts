import type { Cancel, Clock } from "../base/clock.ts";
import type { RunHandle } from "../show/run/runs.ts";

/** Starts a lasting cue's repeating scene again once the short cues that replaced it are over. */
export class CueLoop {
  #loop: { replay(): RunHandle | undefined; isReplaced: boolean } | undefined;
  #latestFlash: RunHandle | undefined;
  #cancelReplay: Cancel | undefined;

  constructor(private readonly clock: Clock) {}

  keep(run: RunHandle | undefined, replay: () => RunHandle | undefined): void {
    this.forget();
    if (!run) return;
    const loop = this.#loop = { replay, isReplaced: false as boolean };
    void run.done.then(({ error }) => loop.isReplaced = error === "replaced");
  }

  /** A short cue has begun. It stays on the lights for `lingerMs` after its run. */
  coveredBy(flash: RunHandle, lingerMs: number): void {
    this.#cancelReplay?.();
    this.#latestFlash = flash;
    void flash.done.then(() => {
      const loop = this.#loop;
      if (!loop?.isReplaced || this.#latestFlash !== flash) return;
      this.#cancelReplay = this.clock.after(lingerMs, () => this.keep(loop.replay(), loop.replay));
    });
  }

  forget(): void {
    this.#cancelReplay?.();
    this.#loop = this.#latestFlash = undefined;
  }
}
