import type { Clock } from "../base/clock.ts";

/** A press that repeats the one before this soon is a bounce, or a desk resending its state. */
export const BOUNCE_MS = 200;
/** So many presses may follow each other without a pause, as in a bundle or a macro. */
export const BURST = 10;
export const CALM_MS = 400;

/** Tells deliberate presses from floods. A press is never delayed: a late cue is a wrong cue. */
export class ButtonGuard {
  #heard = { key: "", at: -Infinity };
  #acceptedKey = "";
  #burst = 0;

  constructor(private readonly clock: Clock) {}

  /** An `urgent` press passes even in a flood, unless it was also the last to pass. */
  judge(key: string, { urgent }: { urgent: boolean }): "accept" | "bounce" | "flood" {
    const now = this.clock.now();
    const before = this.#heard;
    this.#heard = { key, at: now };
    if (now - before.at >= CALM_MS) this.#burst = 0;
    if (key === before.key && now - before.at < BOUNCE_MS) return "bounce";
    if (++this.#burst > BURST) {
      if (!urgent) return "flood";
      if (key === this.#acceptedKey) return "bounce";
    }
    this.#acceptedKey = key;
    return "accept";
  }
}
