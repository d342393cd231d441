// What each action kind reads from its `params`, and an RL preset's look.
import * as v from "valibot";
import type { Rgb } from "../../../protocol/light_fields.ts";
import { START_BLOCK_SLOTS } from "../../../protocol/start_block.ts";
import { byte, integer, type Lenient, text, toBoolean, toInteger } from "../../base/lenient.ts";
import { FLAG_NAMES, type Flags } from "../actions.ts";
import { type Fields, isFields, quoted } from "./place.ts";

/** In place of a colour: that of the pilot whom a race cue is about. */
export const PILOT_COLOR = "pilot";
export type Color = Rgb | typeof PILOT_COLOR;

export const BYTE_PARAMS = [
  "mode",
  "speed",
  "intensity",
  "custom1",
  "custom2",
  "custom3",
  "palette",
  "brightness",
] as const;
export const CHECK_PARAMS = ["check1", "check2", "check3"] as const;
export const COLOR_PARAMS = ["color1", "color2", "color3"] as const;

/** The fourteen fields of a look. Null means not sent: the node keeps what it has. */
export type Look =
  & Readonly<Record<typeof BYTE_PARAMS[number], number | null>>
  & Readonly<Record<typeof CHECK_PARAMS[number], boolean | null>>
  & Readonly<Record<typeof COLOR_PARAMS[number], Color | null>>;

function isSet(input: unknown): boolean {
  return toBoolean(input) ?? Boolean(input);
}

function toColor(input: unknown): Color | undefined {
  if (input === PILOT_COLOR) return input;
  if (!Array.isArray(input) || input.length !== 3) return undefined;
  const [red = -1, green = -1, blue = -1] = input.map(toInteger);
  const rgb: Rgb = [red, green, blue];
  return rgb.every((part) => part >= 0 && part <= 255) ? rgb : undefined;
}

function orNull<Output>(schema: Lenient<Output>): Lenient<Output | null> {
  return v.optional(v.nullable(schema), null) as Lenient<Output | null>;
}

const CHECK = orNull(v.pipe(v.unknown(), v.transform(isSet), v.boolean()));
export const COLOR: Lenient<Color | null> = orNull(v.pipe(
  v.unknown(),
  v.description(`[red, green, blue], each 0 to 255, or "${PILOT_COLOR}"`),
  v.check(
    (input) => toColor(input) !== undefined,
    ({ input }) => `invalid color value ${quoted(input)}`,
  ),
  v.transform((input) => toColor(input) as Color),
));

export const LOOK: Lenient<Look> = v.object({
  mode: orNull(byte("mode")),
  speed: orNull(byte("speed")),
  intensity: orNull(byte("intensity")),
  custom1: orNull(byte("custom1")),
  custom2: orNull(byte("custom2")),
  custom3: orNull(byte("custom3")),
  check1: CHECK,
  check2: CHECK,
  check3: CHECK,
  palette: orNull(byte("palette")),
  color1: COLOR,
  color2: COLOR,
  color3: COLOR,
  brightness: orNull(byte("brightness")),
}, "params must be a dict or absent");

export const LOOK_HINT =
  `Numbers are whole, from 0 to 255. A colour is [red, green, blue] or "${PILOT_COLOR}".`;

export interface PresetChoice<Id> {
  readonly presetId: Id | null;
  readonly brightness: number | null;
}

export const RL_PRESET_PARAMS: Lenient<PresetChoice<string | number>> = v.object({
  presetId: orNull(v.union([v.string(), v.number()], "presetId must be a preset's id or key")),
  brightness: orNull(byte("brightness")),
});

export const WLED_PRESET_PARAMS: Lenient<PresetChoice<number>> = v.object({
  presetId: orNull(byte("presetId")),
  brightness: orNull(byte("brightness")),
});

export interface ListedPilot {
  /** Counted from 0, unlike the slots on the wire. */
  readonly slot: number;
  readonly callsign: string | null;
  readonly racechannel: string | null;
}

const LISTED_PILOT: Lenient<ListedPilot> = v.pipe(
  v.unknown(),
  v.transform((entry): unknown =>
    Array.isArray(entry) ? { slot: entry[0], callsign: entry[1], racechannel: entry[2] } : entry
  ),
  v.object({
    slot: integer("slot", { min: 0, max: START_BLOCK_SLOTS - 1 }),
    callsign: orNull(text("callsign")),
    racechannel: orNull(text("racechannel")),
  }, "a slot list entry must be [slot, callsign, channel]"),
);

export const START_BLOCK_PARAMS: Lenient<{
  readonly startblock_use_current_heat: boolean | null;
  readonly startblock_slot_list: readonly ListedPilot[] | null;
}> = v.object({
  startblock_use_current_heat: CHECK,
  startblock_slot_list: orNull(v.array(LISTED_PILOT, "startblock_slot_list must be a list")),
});

/** The flag names that are present, as booleans. */
export function presentFlags(input: Fields): Partial<Flags> {
  return Object.fromEntries(
    FLAG_NAMES.filter((name) => name in input).map((name) => [name, isSet(input[name])]),
  );
}

export const NO_FLAGS: Flags = {
  arm_on_sync: false,
  force_tt0: false,
  force_reapply: false,
  offset_mode: false,
};

/** The published API page gives `0` as its example of no flags. */
export const PRESET_FLAGS: Lenient<Flags> = v.pipe(
  v.unknown(),
  v.description(`An object with any of ${FLAG_NAMES.join(", ")}`),
  v.check(
    (input) => !input || isFields(input),
    `flags must be an object with any of ${FLAG_NAMES.join(", ")}`,
  ),
  v.transform((input) => ({ ...NO_FLAGS, ...presentFlags(isFields(input) ? input : {}) })),
);
