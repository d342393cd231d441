// The display masks of WLED's "seven segment display reloaded" usermod.
import type { Face } from "./face.ts";
import type { Field } from "./wiring.ts";

export type DateTime = Readonly<Record<Field, number>>;

interface Letter {
  readonly field: Field;
  readonly width: number;
  readonly of?: (value: number) => number;
}

/** `k` and `y` are as the usermod's manual has them. Its code shows the next hour, and the seconds. */
const LETTERS: Readonly<Record<string, Letter>> = {
  H: { field: "hours", width: 2 },
  h: { field: "hours", width: 2, of: (hour) => hour % 12 || 12 },
  k: { field: "hours", width: 2, of: (hour) => hour || 24 },
  m: { field: "minutes", width: 2 },
  s: { field: "seconds", width: 2 },
  d: { field: "days", width: 2 },
  M: { field: "months", width: 2 },
  y: { field: "years", width: 2, of: (year) => year % 100 },
  Y: { field: "years", width: 4 },
};

export const MASK_PATTERN = /^[HhkmsdMyY:]*$/;

export function lettersOf(mask: string): Letter[] {
  return [...mask].flatMap((letter) => LETTERS[letter] ?? []);
}

/** The mask that shows every one of these fields. */
export function maskFor(fields: readonly Field[]): string {
  const letterOf = (field: Field): string | undefined =>
    Object.keys(LETTERS).findLast((letter) =>
      LETTERS[letter]?.field === field && !LETTERS[letter].of
    );
  return fields.map(letterOf).join(":");
}

export function maskFace(
  { mask, leading_zero }: { mask: string; leading_zero: boolean },
  time: DateTime,
  digits: number,
): Face {
  const parts = lettersOf(mask).map(({ field, width, of = (value: number): number => value }) => {
    const filler = field === "hours" && !leading_zero ? " " : "0";
    return [field, String(of(time[field])).padStart(width, filler)] as const;
  });
  const texts = parts.map(([, text]) => text);
  const colons = mask.includes(":");
  return {
    text: texts.join("").padStart(digits),
    colons,
    fields: Object.fromEntries(parts),
    label: texts.join(colons ? ":" : " ").trim(),
  };
}
