import * as v from "valibot";
import { integer, type Lenient, required, text } from "../../base/lenient.ts";
import { defineTable, type Table } from "../../state/tables.ts";

export const CLOCK_MODES = ["countdown", "race_time", "time_of_day"] as const;
export const BETWEEN_RACES = ["effect", "time_of_day"] as const;
export const CLOCK_PROTOCOLS = ["dnrgb", "ddp"] as const;

export interface ClockSettings {
  readonly wiring: string;
  readonly colons: string;
  readonly mode: typeof CLOCK_MODES[number];
  /** What a race clock shows while there is no race: the light's own effect, or the time. */
  readonly between_races: typeof BETWEEN_RACES[number];
  /** `#rrggbb` */
  readonly color: string;
  readonly protocol: typeof CLOCK_PROTOCOLS[number];
  /** Null for the protocol's usual port. */
  readonly port: number | null;
}

export interface ClockRecord extends ClockSettings {
  /** A stream takes the whole device, so each has at most one clock. */
  readonly mac: string;
}

export const RACE_CLOCKS: Table<ClockRecord> = defineTable("show", "race_clocks", (r) => r.mac);

const MAX_WIRING_LENGTH = 8000;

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
  wiring: required(text("wiring", MAX_WIRING_LENGTH), "wiring is required"),
  colons: v.nullish(text("colons", MAX_WIRING_LENGTH), ""),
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
