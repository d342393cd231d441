import * as v from "valibot";
import { boolean, integer, type Lenient, text } from "../../base/lenient.ts";
import { defineTable, type Table } from "../../state/tables.ts";
import { MASK_PATTERN } from "./mask.ts";
import type { Field } from "./wiring.ts";

export const CLOCK_MODES = ["countdown", "race_time", "time_of_day"] as const;
export const BETWEEN_RACES = ["effect", "time_of_day"] as const;
export const CLOCK_PROTOCOLS = ["dnrgb", "ddp"] as const;

/** The display is either `wiring`, or the usermod's strings from `hours` to `years`. */
export interface ClockSettings extends Readonly<Record<Field, string>> {
  readonly wiring: string;
  readonly colons: string;
  /** How the time of day or the date is shown, such as `H:m`. Empty to go by the digits. */
  readonly mask: string;
  readonly leading_zero: boolean;
  readonly blink_colons: boolean;
  /** Dark digits on a lit strip. */
  readonly inverted: boolean;
  readonly mode: typeof CLOCK_MODES[number];
  /** What a race clock shows while there is no race: the light's own effect, or the time. */
  readonly between_races: typeof BETWEEN_RACES[number];
  /** `#rrggbb` */
  readonly color: string;
  readonly protocol: typeof CLOCK_PROTOCOLS[number];
  /** Null for the protocol's usual port. */
  readonly port: number | null;
}

/** What a record stored by an earlier release lacks. */
const LATER_SETTINGS = {
  ...{ hours: "", minutes: "", seconds: "", days: "", months: "", years: "" },
  ...{ mask: "", leading_zero: true, blink_colons: false, inverted: false },
};

export type GivenSettings =
  & Omit<ClockSettings, keyof typeof LATER_SETTINGS>
  & Partial<ClockSettings>;

export function withDefaults(settings: GivenSettings): ClockSettings {
  return { ...LATER_SETTINGS, ...settings };
}

export interface ClockRecord extends GivenSettings {
  /** A stream takes the whole device, so each has at most one clock. */
  readonly mac: string;
}

export const RACE_CLOCKS: Table<ClockRecord> = defineTable("show", "race_clocks", (r) => r.mac);

const MAX_WIRING_LENGTH = 8000;
const MAX_MASK_LENGTH = 16;

function leds(name: string): Lenient<string> {
  return v.nullish(text(name, MAX_WIRING_LENGTH), "");
}

function oneOf<const Options extends readonly [string, ...string[]]>(
  name: string,
  options: Options,
): Lenient<Options[number]> {
  return v.optional(
    v.picklist(options, `${name} must be one of ${options.join(", ")}`),
    options[0],
  );
}

export const ClockSettingsSchema: Lenient<ClockSettings> = v.object({
  wiring: leds("wiring"),
  colons: leds("colons"),
  hours: leds("hours"),
  minutes: leds("minutes"),
  seconds: leds("seconds"),
  days: leds("days"),
  months: leds("months"),
  years: leds("years"),
  mask: v.nullish(
    v.pipe(
      text("mask", MAX_MASK_LENGTH),
      v.regex(MASK_PATTERN, "mask takes only H h k m s d M y Y and :, as in H:m"),
    ),
    "",
  ),
  leading_zero: v.nullish(boolean("leading_zero"), LATER_SETTINGS.leading_zero),
  blink_colons: v.nullish(boolean("blink_colons"), LATER_SETTINGS.blink_colons),
  inverted: v.nullish(boolean("inverted"), LATER_SETTINGS.inverted),
  mode: oneOf("mode", CLOCK_MODES),
  between_races: oneOf("between_races", BETWEEN_RACES),
  color: v.optional(
    v.pipe(
      text("color"),
      v.regex(/^#?[0-9a-fA-F]{6}$/, "color must be like #ff8000"),
      v.transform((color) => `#${color.slice(-6).toLowerCase()}`),
    ),
    "#ff2000",
  ),
  protocol: oneOf("protocol", CLOCK_PROTOCOLS),
  port: v.nullish(integer("port", { min: 1, max: 65535 }), null),
});
