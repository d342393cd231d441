import type { Cancel, Clock } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import type { RaceEvent } from "./events.ts";
import type { RaceTracker } from "./tracker.ts";

/** Enough for WiFi and a Bluetooth speaker, and all that is ever told of a hidden start. */
export const TONE_NOTICE_MS = 500;

export interface Tone {
  /** `abort` also takes back the tones that have been announced and have not sounded. */
  name: "staging" | "start" | "time_up" | "abort";
  /** On the host's monotonic clock. */
  at: number;
}

/** Announces the tones of a race that has no timer to sound them, each just ahead of its instant. */
export class Tones {
  readonly coming: Emitter<Tone> = new Emitter();
  readonly #stopListening: Cancel;
  #timers: Cancel[] = [];
  #isSounding = false;

  /** The lights are shifted by the trim so as to meet the sound, which therefore is not. */
  constructor(
    private readonly clock: Clock,
    private readonly tracker: RaceTracker,
    private readonly trimMs: () => number,
  ) {
    this.#stopListening = tracker.events.on((event) => this.#follow(event));
  }

  close(): void {
    this.#stopListening();
    this.#silence();
  }

  #follow(event: RaceEvent): void {
    switch (event.type) {
      case "staging":
        this.#silence();
        // The lights may have called the start off before this is heard.
        if (this.tracker.state.source !== "manual" || this.tracker.state.phase !== "staging") {
          return;
        }
        this.#isSounding = true;
        for (const at of event.toneAt) this.#plan("staging", at);
        this.#plan("start", event.startAt);
        if (event.durationMs !== null) this.#plan("time_up", event.startAt + event.durationMs);
        return;
      case "abort":
      case "false_start":
      case "start_withheld":
        if (this.#isSounding) this.coming.emit({ name: "abort", at: this.clock.now() });
        return this.#silence();
      case "stop":
      case "cleared":
        return this.#silence();
    }
  }

  #plan(name: Tone["name"], lightAt: number): void {
    const at = lightAt - this.trimMs();
    const announce = (): void => this.coming.emit({ name, at });
    this.#timers.push(this.clock.after(at - TONE_NOTICE_MS - this.clock.now(), announce));
  }

  #silence(): void {
    this.#isSounding = false;
    for (const cancel of this.#timers.splice(0)) cancel();
  }
}
