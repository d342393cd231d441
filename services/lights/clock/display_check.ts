import { RequestError } from "../../base/errors.ts";
import type { ClockSettings } from "./clock_records.ts";
import { lettersOf, maskFor } from "./mask.ts";
import { FIELDS, parseDisplay, type Wiring, WiringError } from "./wiring.ts";

const WIRING_HINT = "Write digits as A;B;C;D;E;F;G with : between them, such as 0-2;3-5;…:21-23;…";

/** The given mask, or else the one that the usermod's strings suggest. A plain wiring needs none. */
export function maskOf({ mask }: ClockSettings, { main = [] }: Wiring): string {
  return mask || maskFor(main);
}

/** Throws unless a strip of `ledCount` LEDs can show what the settings ask for. */
export function checkDisplay(settings: ClockSettings, ledCount?: number): void {
  const wiring = readWiring(settings, ledCount);
  const { digits: { length: digits }, fields } = wiring;
  const letters = lettersOf(maskOf(settings, wiring) || "H:m");
  const refuse = (message: string, field: string, hint?: string): never => {
    throw new RequestError("invalid", message, { field, hint });
  };
  if (letters.length === 0) refuse("The mask has no letter", "mask", "Write it like H:m.");
  if (fields) {
    const lacking = letters.find(({ field }) => !fields[field])?.field;
    if (lacking) {
      refuse(
        `The mask shows the ${lacking}, which have no LEDs`,
        lacking,
        `Give ${lacking}, or change the mask.`,
      );
    }
    const [first, second] = FIELDS.filter((name) => letters.some(({ field }) => field === name))
      .map((name) => ({ name, leds: new Set(fields[name]?.flat(2)) }))
      .filter((own, _, all) =>
        all.some((other) => other !== own && !own.leds.isDisjointFrom(other.leds))
      );
    if (first && second) {
      refuse(`The mask shows ${first.name} and ${second.name} on the same LEDs`, "mask");
    }
    return;
  }
  const needed = letters.reduce((sum, { width }) => sum + width, 0);
  if (needed <= digits) return;
  if (settings.mask) refuse(`The mask needs ${needed} digits, not ${digits}`, "mask");
  const field = (["mode", "between_races"] as const).find((name) =>
    settings[name] === "time_of_day"
  );
  if (field) refuse(`The time of day needs ${needed} digits, not ${digits}`, field);
}

function readWiring(settings: ClockSettings, ledCount?: number): Wiring {
  try {
    return parseDisplay(settings, ledCount);
  } catch (error) {
    if (!(error instanceof WiringError)) throw error;
    throw new RequestError("invalid", `Wiring: ${error.message}`, {
      field: error.field,
      hint: WIRING_HINT,
    });
  }
}
