import type { Cancel, Clock } from "../base/clock.ts";

/** A device's pending timers, so that losing power can end them all. */
export class Timers<Name extends string> {
  readonly #pending = new Map<Name, Cancel>();

  constructor(private readonly clock: Clock) {}

  has(name: Name): boolean {
    return this.#pending.has(name);
  }

  /** Replaces the timer of that name. */
  set(name: Name, delayMs: number, callback: () => void): void {
    this.clear(name);
    this.#pending.set(
      name,
      this.clock.after(delayMs, () => {
        this.#pending.delete(name);
        callback();
      }),
    );
  }

  clear(name: Name): void {
    this.#pending.get(name)?.();
    this.#pending.delete(name);
  }

  clearAll(): void {
    for (const cancel of this.#pending.values()) cancel();
    this.#pending.clear();
  }
}
