// A flash is a rise of a tenth of full scale, in red, green, blue or luminance, after a fall as large.

const STEP = 25;
const SIGNALS = 4;
/** Allows for frames that the WiFi brings closer together than they were sent. */
const JITTER_MS = 10;

/** Follows the rises and falls of some LEDs. */
class Swings {
  /** For each signal, the peak that it is rising to or the trough that it is falling to. */
  readonly #extremes: Uint8Array;
  readonly #isRising: Uint8Array;
  readonly #hasFallen: Uint8Array;
  readonly flashedAt: Float64Array;

  constructor(ledCount: number) {
    this.#extremes = new Uint8Array(ledCount * SIGNALS);
    this.#isRising = new Uint8Array(ledCount * SIGNALS);
    this.#hasFallen = new Uint8Array(ledCount).fill(1);
    this.flashedAt = new Float64Array(ledCount).fill(-Infinity);
  }

  wouldFlash(led: number, pixels: Uint8Array): boolean {
    let [rises, hasFallen] = [false, this.#hasFallen[led] === 1];
    for (let signal = 0; signal < SIGNALS; signal++) {
      const turn = this.#turn(led * SIGNALS + signal, signalOf(pixels, led, signal));
      rises ||= turn > 0;
      hasFallen ||= turn < 0;
    }
    return rises && hasFallen;
  }

  follow(led: number, pixels: Uint8Array, now: number): void {
    let rises = false;
    for (let signal = 0; signal < SIGNALS; signal++) {
      const at = led * SIGNALS + signal;
      const value = signalOf(pixels, led, signal);
      const turn = this.#turn(at, value);
      if (turn !== 0) this.#isRising[at] = turn > 0 ? 1 : 0;
      if (turn < 0) this.#hasFallen[led] = 1;
      rises ||= turn > 0;
      const extreme = this.#extremes[at]!;
      this.#extremes[at] = this.#isRising[at] ? Math.max(extreme, value) : Math.min(extreme, value);
    }
    // A colour that joins a rise late is no new flash, but the wait counts from it.
    if (!rises) return;
    this.flashedAt[led] = now;
    this.#hasFallen[led] = 0;
  }

  /** 1 where the value turns a fall into a rise, and -1 for the reverse. */
  #turn(at: number, value: number): number {
    const change = value - this.#extremes[at]!;
    if (this.#isRising[at]) return change <= -STEP ? -1 : 0;
    return change >= STEP ? 1 : 0;
  }
}

function signalOf(pixels: Uint8Array, led: number, signal: number): number {
  const at = led * 3;
  if (signal < 3) return pixels[at + signal]!;
  return (54 * pixels[at]! + 183 * pixels[at + 1]! + 19 * pixels[at + 2]!) >> 8;
}

/** The mean colour, as one pixel. */
export function meanOf(pixels: Uint8Array): Uint8Array {
  const sums = [0, 0, 0];
  for (let at = 0; at < pixels.length; at++) sums[at % 3]! += pixels[at]!;
  return Uint8Array.from(sums, (sum) => Math.round(sum * 3 / pixels.length));
}

/** Holds back flashes that come too soon: on each LED, and on the strip taken as one light. */
export class FlashLimit {
  readonly #leds: Swings;
  readonly #whole = new Swings(1);
  #shown: Uint8Array;

  constructor(readonly ledCount: number) {
    this.#leds = new Swings(ledCount);
    this.#shown = new Uint8Array(ledCount * 3);
  }

  /** What may be shown of `wanted`. With `perSecond` 0, all of it. */
  pass(wanted: Uint8Array, now: number, perSecond: number): Uint8Array {
    const tooRecent = perSecond > 0 ? now - 1000 / perSecond - JITTER_MS : Infinity;
    const isTooSoon = (swings: Swings, led: number, pixels: Uint8Array): boolean =>
      swings.flashedAt[led]! > tooRecent && swings.wouldFlash(led, pixels);
    const allowed = wanted.slice();
    for (let led = 0; led < this.ledCount; led++) {
      if (!isTooSoon(this.#leds, led, wanted)) continue;
      for (let at = led * 3; at < led * 3 + 3; at++) allowed[at] = this.#shown[at]!;
    }
    const mean = meanOf(allowed);
    if (isTooSoon(this.#whole, 0, mean)) return this.#shown;
    this.#whole.follow(0, mean, now);
    for (let led = 0; led < this.ledCount; led++) this.#leds.follow(led, allowed, now);
    return this.#shown = allowed;
  }
}
