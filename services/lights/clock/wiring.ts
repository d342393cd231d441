/**
 * The notation of WLED's "seven segment display reloaded" usermod: digits left to right separated
 * by `:`, segments A to G by `;`, LEDs by `,`, ranges as `4-5`.
 */

export const SEGMENT_NAMES = "ABCDEFG";
export const MAX_DIGITS = 8;
/** The most that WLED drives on any chip. */
export const MAX_LEDS = 16_384;

export interface Wiring {
  /** LED numbers by digit, then by segment. */
  digits: number[][][];
  colons: number[];
}

/** Says what is wrong with one of the two texts of a wiring. */
export class WiringError extends Error {
  constructor(readonly field: "wiring" | "colons", message: string) {
    super(message);
  }
}

/** Reads a wiring for a strip of `ledCount` LEDs, or throws a `WiringError`. */
export function parseWiring(digitsText: string, colonsText: string, ledCount = MAX_LEDS): Wiring {
  const placeOfLed = new Map<number, string>();

  function claimLeds(text: string, place: string, field: WiringError["field"]): number[] {
    const leds = new Set<number>();
    for (const item of splitOn(text, ",")) {
      const range = /^(\d+)(?:\s*[-–]\s*(\d+))?$/.exec(item);
      if (!range) {
        throw new WiringError(field, `${place}: "${item}" is neither an LED number nor a range`);
      }
      const ends = [Number(range[1]), Number(range[2] ?? range[1])];
      const last = Math.max(...ends);
      if (last >= ledCount) {
        const message = `${place}: there is no LED ${last}; they run from 0 to ${ledCount - 1}`;
        throw new WiringError(field, message);
      }
      for (let led = Math.min(...ends); led <= last; led++) {
        const owner = placeOfLed.get(led) ?? place;
        if (owner !== place) {
          throw new WiringError(field, `${place}: LED ${led} already belongs to ${owner}`);
        }
        placeOfLed.set(led, place);
        leds.add(led);
      }
    }
    if (leds.size === 0) throw new WiringError(field, `${place} has no LEDs`);
    return [...leds];
  }

  // The usermod keeps hours and minutes in separate boxes, so people paste them on separate lines.
  const digitTexts = splitOn(digitsText.replace(/(?<=\d)[ \t]*[\r\n]+(?=\s*\d)/g, ":"), ":");
  if (digitTexts.length === 0 || digitTexts.length > MAX_DIGITS) {
    const message = `a display has 1 to ${MAX_DIGITS} digits, not ${digitTexts.length}`;
    throw new WiringError("wiring", message);
  }
  const digits = digitTexts.map((digitText, index) => {
    const segments = splitOn(digitText, ";");
    if (segments.length !== SEGMENT_NAMES.length) {
      const message = `digit ${index + 1} needs 7 segments, A to G, but has ${segments.length}`;
      throw new WiringError("wiring", message);
    }
    return segments.map((text, segment) => claimLeds(text, segmentPlace(index, segment), "wiring"));
  });
  const colonList = colonsText.replace(/[;:]/g, ",");
  return { digits, colons: colonList.trim() ? claimLeds(colonList, "the colon", "colons") : [] };
}

/** Every LED of the display in reading order, with the place where it should light up. */
export function walkOrder(wiring: Wiring): { led: number; place: string }[] {
  const digitLeds = wiring.digits.flatMap((segments, digit) =>
    segments.flatMap((leds, segment) =>
      leds.map((led) => ({ led, place: segmentPlace(digit, segment) }))
    )
  );
  return [...digitLeds, ...wiring.colons.map((led) => ({ led, place: "the colon" }))];
}

function segmentPlace(digit: number, segment: number): string {
  return `digit ${digit + 1}, segment ${SEGMENT_NAMES[segment]}`;
}

/** Forgives spaces and one separator at the very end. */
function splitOn(text: string, separator: string): string[] {
  const parts = text.split(separator).map((part) => part.trim());
  return parts.at(-1) === "" ? parts.slice(0, -1) : parts;
}
