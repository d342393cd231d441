import { ByteReader, littleEndian } from "../../protocol/bytes.ts";
import { ConfigOption } from "../../protocol/constants.ts";
import type { ConfigData } from "../../protocol/requests.ts";
import { type Device, isStartBlock, WIFI_LIGHT } from "../state/fleet_records.ts";

export interface Span {
  readonly start: number;
  readonly stop: number;
}

export type OptionValue = number | Span;

/** A setting that a node stores and can report back. */
export interface NodeOption {
  readonly key: string;
  readonly label: string;
  readonly capability: "WLED" | "STARTBLOCK";
  readonly option: number;
  readonly shape: "byte" | "word" | "span";
  readonly min: number;
  readonly max: number;
  readonly fallback: OptionValue;
}

const WLED_BYTE = { capability: "WLED", shape: "byte", min: 0, max: 255 } as const;
const WLED_WORD = { capability: "WLED", shape: "word", min: 0, max: 65_535 } as const;
const WLED_SPAN = { ...WLED_WORD, shape: "span" } as const;
const SLOT = { capability: "STARTBLOCK", shape: "byte", min: 1, max: 8, fallback: 1 } as const;

export const FADE_TIME: NodeOption = {
  ...WLED_WORD,
  key: "wled_transition_ms",
  label: "Fade time (ms)",
  option: ConfigOption.FADE_TIME,
  fallback: 700,
};

export const NODE_OPTIONS: readonly NodeOption[] = [
  { ...SLOT, key: "startblock_slots", label: "Number Of Slots", option: ConfigOption.SLOT_COUNT },
  { ...SLOT, key: "startblock_first_slot", label: "First Slot", option: ConfigOption.FIRST_SLOT },
  {
    ...WLED_BYTE,
    key: "wled_fps",
    label: "Frame rate",
    option: ConfigOption.FRAME_RATE,
    max: 250,
    fallback: 75,
  },
  {
    ...WLED_SPAN,
    key: "wled_seg0",
    label: "Segment 0",
    option: ConfigOption.SEGMENT_0,
    fallback: { start: 0, stop: 200 },
  },
  {
    ...WLED_SPAN,
    key: "wled_seg1",
    label: "Segment 1",
    option: ConfigOption.SEGMENT_1,
    fallback: { start: 0, stop: 0 },
  },
  {
    ...WLED_WORD,
    key: "wled_abl_max_ma",
    label: "Current limit (mA)",
    option: ConfigOption.CURRENT_LIMIT,
    fallback: 0,
  },
  {
    ...WLED_BYTE,
    key: "wled_briS",
    label: "Brightness after boot",
    option: ConfigOption.DEFAULT_BRIGHTNESS,
    fallback: 128,
  },
  FADE_TIME,
];

export function optionsOf(device: Device): NodeOption[] {
  if (device.type === WIFI_LIGHT) return [];
  return NODE_OPTIONS.filter(({ capability }) => capability === "WLED" || isStartBlock(device));
}

/** The value that the operator set; undefined if none was. */
export function storedValue(
  { specials }: Device,
  { key, shape }: NodeOption,
): OptionValue | undefined {
  if (shape !== "span") return specials[key];
  const [start, stop] = [specials[`${key}_start`], specials[`${key}_stop`]];
  return start === undefined || stop === undefined ? undefined : { start, stop };
}

export function toSpecials({ key }: NodeOption, value: OptionValue): Device["specials"] {
  return typeof value === "number"
    ? { [key]: value }
    : { [`${key}_start`]: value.start, [`${key}_stop`]: value.stop };
}

export function packOption(value: OptionValue): ConfigData {
  const { start, stop } = typeof value === "number" ? { start: value, stop: 0 } : value;
  const [a = 0, b = 0, c = 0, d = 0] = [...littleEndian(start, 2), ...littleEndian(stop, 2)];
  return [a, b, c, d];
}

export function unpackOption({ shape }: NodeOption, data: ConfigData): OptionValue {
  const reader = new ByteReader(Uint8Array.from(data));
  if (shape === "span") return { start: reader.unsigned(2), stop: reader.unsigned(2) };
  return reader.unsigned(shape === "word" ? 2 : 1);
}
