import { segmentsOf, type WledState } from "../lights/wled_state.ts";
import type { LiveLook } from "../scenes/parse/live_look.ts";
import { FlashLimit } from "./flash_limit.ts";
import { INPUT_OF } from "./sources.ts";

const PICTURE_SMOOTHING_MS = 150;

/** A light's LEDs, numbered as in a stream, in the order in which its segments run. */
export function ledsOf(state: WledState, segment: number | null): number[] {
  // A matrix is streamed row by row.
  const width = Math.max(...state.seg.map(({ stop }) => stop));
  const segments = segmentsOf(state, segment).toSorted((a, b) => a.start - b.start);
  const leds = segments.flatMap(({ start, stop, startY, stopY, rev }) => {
    const row = Array.from({ length: stop - start }, (_, place) => start + place);
    if (rev) row.reverse();
    return Array.from({ length: Math.max(stopY - startY, 1) }, (_, y) => (startY + y) * width)
      .flatMap((first) => row.map((x) => first + x));
  });
  return [...new Set(leds)];
}

/** Smooths one light's pictures, and limits their flashing. It outlasts a change of look. */
export class Strip {
  readonly #limit: FlashLimit;
  readonly #smoothed: Float32Array;
  #drawnAt = -Infinity;

  constructor(readonly ledCount: number) {
    this.#limit = new FlashLimit(ledCount);
    this.#smoothed = new Float32Array(ledCount * 3);
  }

  /** `painted` runs from the look's first LED, and the result from the light's. */
  next(painted: Uint8Array, look: LiveLook, now: number, flashesPerSecond: number): Uint8Array {
    const smoothingMs = look.smoothing_ms ??
      (INPUT_OF[look.source] === "picture" ? PICTURE_SMOOTHING_MS : 0);
    const kept = smoothingMs > 0 ? Math.exp((this.#drawnAt - now) / smoothingMs) : 0;
    this.#drawnAt = now;
    const wanted = new Uint8Array(painted.length);
    for (let led = 0; led < this.ledCount; led++) {
      const from = (look.reverse ? this.ledCount - 1 - led : led) * 3;
      for (let part = 0; part < 3; part++) {
        const at = led * 3 + part;
        this.#smoothed[at] = this.#smoothed[at]! * kept + painted[from + part]! * (1 - kept);
        wanted[at] = Math.round(this.#smoothed[at]!);
      }
    }
    return this.#limit.pass(wanted, now, flashesPerSecond);
  }

  /** The next picture is not blended with those before. */
  cut(): void {
    this.#drawnAt = -Infinity;
  }
}
