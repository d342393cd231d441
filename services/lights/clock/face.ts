import { type Field, FIELDS, SEGMENT_NAMES, type Wiring } from "./wiring.ts";

/** What a display shows: one character for each digit (0-9, a dash or a space) and its colons. */
export interface Face {
  text: string;
  colons: boolean;
  /** A date or a time of day, for a display that has LEDs for each field. */
  fields?: Partial<Record<Field, string>>;
  label?: string;
}

const GLYPHS: Readonly<Record<string, string>> = {
  "0": "ABCDEF",
  "1": "BC",
  "2": "ABDEG",
  "3": "ABCDG",
  "4": "BCFG",
  "5": "ACDFG",
  "6": "ACDEFG",
  "7": "ABC",
  "8": "ABCDEFG",
  "9": "ABCDFG",
  "-": "G",
};

export function litLeds(wiring: Wiring, face: Face): number[] {
  const draw = (digits: Wiring["digits"], text: string): number[] =>
    digits.flatMap((segments, digit) => {
      // Counted from the right, so that a field with fewer digits shows the last ones.
      const glyph = GLYPHS[text.charAt(text.length - digits.length + digit)] ?? "";
      return segments.filter((_, index) => glyph.includes(SEGMENT_NAMES.charAt(index))).flat();
    });
  const [{ fields: digitsOf }, { fields: textOf }] = [wiring, face];
  const digitLeds = digitsOf && textOf
    ? FIELDS.flatMap((field) => draw(digitsOf[field] ?? [], textOf[field] ?? ""))
    : draw(wiring.digits, face.text.padEnd(wiring.digits.length));
  return face.colons ? [...digitLeds, ...wiring.colons] : digitLeds;
}

export function dashes(digits: number): Face {
  return { text: "-".repeat(digits), colons: false };
}

/** A plain number, or dashes if it does not fit. */
export function numberFace(value: number, digits: number): Face {
  const text = String(value);
  return text.length > digits ? dashes(digits) : { text: text.padStart(digits), colons: false };
}

/** A length of time in the finest form that fits: H:MM:SS, M:SS, seconds, then whole minutes. */
export function durationFace(seconds: number, digits: number): Face {
  const minutes = Math.floor(seconds / 60);
  const lead = digits >= 5 && minutes >= 60
    ? Math.floor(minutes / 60) + twoDigits(minutes % 60)
    : String(minutes);
  const text = lead + twoDigits(seconds % 60);
  if (text.length <= digits) return { text: text.padStart(digits), colons: true };
  return numberFace(digits <= 2 && seconds < 10 ** digits ? seconds : minutes, digits);
}

/** `time` is "HH:MM:SS". Six digits show the seconds; fewer than four cannot tell the time. */
export function timeOfDayFace(time: string, digits: number): Face {
  if (digits < 4) return dashes(digits);
  const text = time.replaceAll(":", "").slice(0, digits >= 6 ? 6 : 4);
  return { text: text.padStart(digits), colons: true };
}

/** The face as a person would write it, such as "1:05". */
export function faceLabel({ text, colons, label }: Face): string {
  if (label !== undefined) return label;
  return colons ? text.trim().replace(/\B(?=(\d\d)+$)/g, ":") : text.trim();
}

function twoDigits(value: number): string {
  return String(value).padStart(2, "0");
}
