/**
 * Digits are separated by `:`, segments A to G by `;`, LEDs by `,`, and ranges are like `4-5`. A
 * wiring runs from the left. The strings of WLED's "seven segment display reloaded" usermod, which
 * the notation comes from, each begin with the ones digit.
 */

export const SEGMENT_NAMES = "ABCDEFG";
export const MAX_DIGITS = 8;
/** The most that WLED drives on any chip. */
export const MAX_LEDS = 16_384;

const TIME_FIELDS = ["hours", "minutes", "seconds"] as const;
/** The usermod has a string of its own for each of these. */
export const FIELDS = [...TIME_FIELDS, "days", "months", "years"] as const;
export type Field = typeof FIELDS[number];

/** LED numbers by digit from the left, then by segment. */
type Digits = number[][][];
type TextName = "wiring" | "colons" | Field;

export interface Wiring {
  /** Those that a race's times are drawn on. */
  digits: Digits;
  colons: number[];
  /** Only for the usermod's strings: the digits of each, and the fields that `digits` are made of. */
  fields?: Partial<Record<Field, Digits>>;
  main?: Field[];
}

/** Says what is wrong with one of the texts of a wiring. */
export class WiringError extends Error {
  constructor(readonly field: TextName, message: string) {
    super(message);
  }
}

const MAX_FIELD_DIGITS = 4;

/** Reads a wiring for a strip of `ledCount` LEDs, or throws a `WiringError`. */
export function parseWiring(digitsText: string, colonsText: string, ledCount = MAX_LEDS): Wiring {
  const strip = new Strip(ledCount);
  // People write one digit a line.
  const digitTexts = splitOn(digitsText.replace(/(?<=\d)[ \t]*[\r\n]+(?=\s*\d)/g, ":"), ":");
  if (digitTexts.length === 0 || digitTexts.length > MAX_DIGITS) {
    const message = `a display has 1 to ${MAX_DIGITS} digits, not ${digitTexts.length}`;
    throw new WiringError("wiring", message);
  }
  const digits = digitTexts.map((text, index) => strip.digit(text, `digit ${index + 1}`, "wiring"));
  return { digits, colons: strip.colons(colonsText) };
}

/** Reads a display that is given either as one wiring or as the usermod's strings. */
export function parseDisplay(
  texts: Readonly<Record<TextName, string>>,
  ledCount = MAX_LEDS,
): Wiring {
  const [first, ...others] = FIELDS.filter((field) => texts[field].trim() !== "");
  if (!first && texts.wiring.trim() === "") {
    throw new WiringError("wiring", "wiring is required, or the usermod's hours and minutes");
  }
  if (!first) return parseWiring(texts.wiring, texts.colons, ledCount);
  if (texts.wiring.trim() !== "") {
    throw new WiringError("wiring", `give either wiring or the usermod's ${first}, not both`);
  }
  const given = [first, ...others];
  const time = given.filter((field) => TIME_FIELDS.some((name) => name === field));
  const main = time.length > 0 ? time : given;
  // The date may be shown on the LEDs of the time, so it claims none of them.
  const [mainStrip, dateStrip] = [new Strip(ledCount), new Strip(ledCount)];
  const fields: Wiring["fields"] = {};
  for (const field of given) {
    const groups = splitOn(unquoted(texts[field]), ":");
    if (groups.length === 0 || groups.length > MAX_FIELD_DIGITS) {
      throw new WiringError(
        field,
        `${field} has 1 to ${MAX_FIELD_DIGITS} digits, not ${groups.length}`,
      );
    }
    const strip = main.includes(field) ? mainStrip : dateStrip;
    // The usermod draws the ones digit on the first group.
    fields[field] = groups.map((text, index) =>
      strip.digit(text, `${field} group ${index + 1}`, field)
    ).reverse();
  }
  const digits = main.flatMap((field) => fields[field] ?? []);
  return { digits, colons: mainStrip.colons(unquoted(texts.colons)), fields, main };
}

/** Hands out a strip's LEDs, each to one place. */
class Strip {
  readonly #owners = new Map<number, string>();

  constructor(private readonly ledCount: number) {}

  digit(text: string, name: string, field: TextName): number[][] {
    const segments = splitOn(text, ";");
    if (segments.length !== SEGMENT_NAMES.length) {
      throw new WiringError(field, `${name} needs 7 segments, A to G, but has ${segments.length}`);
    }
    return segments.map((leds, segment) => {
      const place = `${name}, segment ${SEGMENT_NAMES[segment]}`;
      // The usermod lets the segments of a digit share the LED at a corner.
      return this.#claim(leds, { place, owner: field === "wiring" ? place : name, field });
    });
  }

  colons(text: string): number[] {
    const list = text.replace(/[;:]/g, ",");
    const place = "the colon";
    return list.trim() ? this.#claim(list, { place, owner: place, field: "colons" }) : [];
  }

  #claim(
    text: string,
    { place, owner, field }: { place: string; owner: string; field: TextName },
  ): number[] {
    const leds = new Set<number>();
    for (const item of splitOn(text, ",")) {
      const range = /^(\d+)(?:\s*[-–]\s*(\d+))?$/.exec(item);
      if (!range) {
        throw new WiringError(field, `${place}: "${item}" is neither an LED number nor a range`);
      }
      const ends = [Number(range[1]), Number(range[2] ?? range[1])];
      const last = Math.max(...ends);
      if (last >= this.ledCount) {
        const message = `${place}: there is no LED ${last}; they run from 0 to ${
          this.ledCount - 1
        }`;
        throw new WiringError(field, message);
      }
      for (let led = Math.min(...ends); led <= last; led++) {
        const earlier = this.#owners.get(led) ?? owner;
        if (earlier !== owner) {
          throw new WiringError(field, `${place}: LED ${led} already belongs to ${earlier}`);
        }
        this.#owners.set(led, owner);
        leds.add(led);
      }
    }
    if (leds.size === 0) throw new WiringError(field, `${place} has no LEDs`);
    return [...leds];
  }
}

/** The usermod's manual and a cfg.json both have its strings in quotes. */
function unquoted(text: string): string {
  return text.trim().replace(/^["“](.*)["”],?$/s, "$1");
}

/** Every LED of the display in reading order, with the place where it should light up. */
export function walkOrder(wiring: Wiring): { led: number; place: string }[] {
  const digitLeds = wiring.digits.flatMap((segments, digit) =>
    segments.flatMap((leds, segment) =>
      leds.map((led) => ({ led, place: segmentPlace(digit, segment) }))
    )
  );
  const dateLeds = FIELDS.filter((field) => !wiring.main?.includes(field)).flatMap((field) =>
    walkOfField(field, wiring.fields?.[field] ?? [])
  );
  return [...digitLeds, ...dateLeds, ...wiring.colons.map((led) => ({ led, place: "the colon" }))];
}

function walkOfField(field: Field, digits: Digits): { led: number; place: string }[] {
  if (digits.length === 0) return [];
  return walkOrder({ digits, colons: [] }).map(({ led, place }) => ({
    led,
    place: `${field}, ${place}`,
  }));
}

function segmentPlace(digit: number, segment: number): string {
  return `digit ${digit + 1}, segment ${SEGMENT_NAMES[segment]}`;
}

/** Forgives spaces and one separator at the very end. */
function splitOn(text: string, separator: string): string[] {
  const parts = text.split(separator).map((part) => part.trim());
  return parts.at(-1) === "" ? parts.slice(0, -1) : parts;
}
