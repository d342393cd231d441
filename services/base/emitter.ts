import type { Cancel } from "./clock.ts";

/** One kind of typed event. Listeners run synchronously, so they must be quick and not throw. */
export class Emitter<Event = void> {
  #listeners: readonly ((event: Event) => void)[] = [];

  get listenerCount(): number {
    return this.#listeners.length;
  }

  on(listener: (event: Event) => void): Cancel {
    this.#listeners = [...this.#listeners, listener];
    return () => {
      this.#listeners = this.#listeners.filter((other) => other !== listener);
    };
  }

  emit(event: Event): void {
    for (const listener of this.#listeners) listener(event);
  }
}
