import type { Cancel } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";

/** While anyone holds it, nodes are not asked anything: one that waits to reply is deaf. */
export class Hush {
  readonly changed: Emitter = new Emitter();
  readonly #holds = new Set<object>();

  get isOn(): boolean {
    return this.#holds.size > 0;
  }

  hold(): Cancel {
    const hold = {};
    this.#holds.add(hold);
    this.changed.emit();
    return () => {
      if (this.#holds.delete(hold)) this.changed.emit();
    };
  }

  /** Resolves when nobody holds it, or as soon as `signal` aborts. */
  async over(signal: AbortSignal): Promise<void> {
    while (this.isOn && !signal.aborted) {
      const { promise, resolve } = Promise.withResolvers<void>();
      const wake = (): void => resolve();
      const stopListening = this.changed.on(wake);
      signal.addEventListener("abort", wake);
      await promise;
      stopListening();
      signal.removeEventListener("abort", wake);
    }
  }
}
