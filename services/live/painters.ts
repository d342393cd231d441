// Pure: draws each source on a strip of `count` LEDs, as red, green and blue from the first LED.
import type { Rgb } from "../../protocol/light_fields.ts";
import { meanOf } from "./flash_limit.ts";
import type { Picture } from "./inputs.ts";

/** The share of a picture's width or height that counts as its edge. */
const EDGE_DEPTH = 0.15;
/** The share of the strip that a beacon's dot spreads over on each side. */
const DOT_REACH = 0.02;

/** A fully saturated colour. `turn` is 0 for red, a third for green and two thirds for blue. */
export function hue(turn: number): Rgb {
  const part = (shift: number): number => {
    const place = (shift + turn * 6) % 6;
    return 255 * (1 - Math.max(0, Math.min(place, 4 - place, 1)));
  };
  return [part(5), part(3), part(1)];
}

/** Light adds up, so that two dots in one place are both seen. */
function light(pixels: Uint8Array, led: number, color: ArrayLike<number>, share: number): void {
  for (let part = 0; part < 3; part++) {
    const at = led * 3 + part;
    pixels[at] = Math.min(255, pixels[at]! + Math.round(color[part]! * share));
  }
}

/** Stretches a row of values, `size` to a place. Shrinking averages, so that none is skipped. */
function fitted(row: ArrayLike<number>, size: number, count: number): Float32Array {
  const result = new Float32Array(count * size);
  const places = row.length / size;
  for (let led = 0; places > 0 && led < count; led++) {
    const first = Math.floor(led * places / count);
    const end = Math.max(first + 1, Math.floor((led + 1) * places / count));
    for (let at = first * size; at < end * size; at++) {
      result[led * size + at % size]! += row[at]! / (end - first);
    }
  }
  return result;
}

export function paintFrame(pixels: Uint8Array, count: number): Uint8Array {
  if (pixels.length === count * 3) return pixels;
  return new Uint8Array(new Uint8ClampedArray(fitted(pixels, 3, count)).buffer);
}

export function paintPlain(color: ArrayLike<number>, share: number, count: number): Uint8Array {
  const pixels = new Uint8Array(count * 3);
  for (let led = 0; led < count; led++) light(pixels, led, color, share);
  return pixels;
}

/** From red for the lowest band to violet for the highest. */
export function paintSpectrum(bands: readonly number[], count: number, color?: Rgb): Uint8Array {
  const pixels = new Uint8Array(count * 3);
  fitted(bands, 1, count).forEach((share, led) =>
    light(pixels, led, color ?? hue(0.75 * led / count), share)
  );
  return pixels;
}

/** A bar that runs from green to red. */
export function paintLevel(level: number, count: number, color?: Rgb): Uint8Array {
  const pixels = new Uint8Array(count * 3);
  for (let led = 0; led < level * count; led++) {
    const own = color ?? hue((1 - (led / count) ** 2) / 3);
    light(pixels, led, own, Math.min(1, level * count - led));
  }
  return pixels;
}

/** One colour for each pixel of the picture's border, clockwise from the bottom left. */
export function edgesOf({ width, height, pixels }: Picture): Uint8Array {
  const inwards = (x: number, y: number, stepX: number, stepY: number): number[] => {
    const depth = Math.ceil((stepX ? width : height) * EDGE_DEPTH);
    const run = new Uint8Array(depth * 3);
    for (let step = 0; step < depth; step++) {
      const at = ((y + step * stepY) * width + x + step * stepX) * 3;
      run.set(pixels.subarray(at, at + 3), step * 3);
    }
    return [...meanOf(run)];
  };
  const side = (length: number, colorAt: (place: number) => number[]): number[] =>
    Array.from({ length }, (_, place) => colorAt(place)).flat();
  return Uint8Array.from([
    ...side(height, (up) => inwards(0, height - 1 - up, 1, 0)),
    ...side(width, (right) => inwards(right, 0, 0, 1)),
    ...side(height, (down) => inwards(width - 1, down, -1, 0)),
    ...side(width, (left) => inwards(width - 1 - left, height - 1, 0, -1)),
  ]);
}

export interface Dot {
  /** 0 is the first LED and 1 the last. */
  readonly place: number;
  readonly color: Rgb;
  readonly share: number;
}

export function paintDots(dots: readonly Dot[], count: number): Uint8Array {
  const pixels = new Uint8Array(count * 3);
  const reach = Math.floor(count * DOT_REACH);
  for (const { place, color, share } of dots) {
    const middle = Math.round(place * (count - 1));
    for (let led = Math.max(0, middle - reach); led <= middle + reach && led < count; led++) {
      light(pixels, led, color, share * (1 - Math.abs(led - middle) / (reach + 1)));
    }
  }
  return pixels;
}
