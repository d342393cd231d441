import { ByteReader, littleEndian } from "../../protocol/bytes.ts";
import { ConfigOption } from "../../protocol/constants.ts";
import { DEFAULT_BRIGHTNESS } from "../../protocol/node_lights.ts";
import { type ConfigData, readConfigData } from "../../protocol/requests.ts";
import { START_BLOCK_SLOTS } from "../../protocol/start_block.ts";

type Defaults = ReadonlyMap<number, { readonly bytes: number; readonly value: number }>;

const LIGHT_OPTIONS: Defaults = new Map([
  [ConfigOption.FRAME_RATE, { bytes: 1, value: 75 }],
  [ConfigOption.SEGMENT_0, { bytes: 4, value: 200 << 16 }],
  [ConfigOption.SEGMENT_1, { bytes: 4, value: 0 }],
  [ConfigOption.CURRENT_LIMIT, { bytes: 2, value: 0 }],
  [ConfigOption.DEFAULT_BRIGHTNESS, { bytes: 1, value: DEFAULT_BRIGHTNESS }],
  [ConfigOption.FADE_TIME, { bytes: 2, value: 700 }],
]);
const SLOT_OPTIONS: Defaults = new Map([
  [ConfigOption.SLOT_COUNT, { bytes: 1, value: 1 }],
  [ConfigOption.FIRST_SLOT, { bytes: 1, value: 1 }],
]);
const ALL_OPTIONS: Defaults = new Map([...LIGHT_OPTIONS, ...SLOT_OPTIONS]);

/** The options that a node stores and can read back, each as one little-endian number. */
export class NodeOptions {
  readonly #values = new Map<number, number>();

  constructor(private readonly isStartBlock: boolean) {}

  get(option: number): number {
    return this.#values.get(option) ?? ALL_OPTIONS.get(option)?.value ?? 0;
  }

  set(option: number, value: number): void {
    const isSlot = SLOT_OPTIONS.has(option);
    this.#values.set(option, isSlot ? Math.min(Math.max(value, 1), START_BLOCK_SLOTS) : value);
  }

  /** Undefined for an option that the node does not answer. */
  read(option: number): ConfigData | undefined {
    return this.#byteCount(option) === undefined ? undefined : packOption(this.get(option));
  }

  write(option: number, data: ConfigData): void {
    const byteCount = this.#byteCount(option);
    if (byteCount) this.set(option, new ByteReader(Uint8Array.from(data)).unsigned(byteCount));
  }

  resetLightOptions(): void {
    for (const option of LIGHT_OPTIONS.keys()) this.#values.delete(option);
  }

  #byteCount(option: number): number | undefined {
    return (this.isStartBlock ? ALL_OPTIONS : LIGHT_OPTIONS).get(option)?.bytes;
  }
}

export function packOption(value: number): ConfigData {
  return readConfigData(new ByteReader(Uint8Array.from(littleEndian(value, 4))));
}
