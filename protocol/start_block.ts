const PAYLOAD_VERSION = 1;
const HEADER_BYTES = 5;

export const START_BLOCK_SLOTS = 8;
/** Stock firmware acknowledges every slot, and draws only this many rows. */
export const STOCK_ROWS = 4;

/** One row of a start block's display. Channel (two characters) and name are printable ASCII. */
export interface StartBlockRow {
  /** 1 to 8. */
  readonly slot: number;
  readonly channel: string;
  readonly name: string;
}

export function encodeStartBlockRow({ slot, channel, name }: StartBlockRow): Uint8Array {
  const ascii = new TextEncoder();
  return Uint8Array.of(
    PAYLOAD_VERSION,
    slot,
    ...ascii.encode(channel),
    name.length,
    ...ascii.encode(name),
  );
}

export function decodeStartBlockRow(payload: Uint8Array): StartBlockRow | undefined {
  const [version, slot = 0, , , nameLength = 0] = payload;
  if (version !== PAYLOAD_VERSION || payload.length < HEADER_BYTES + nameLength) return undefined;
  if (slot < 1 || slot > START_BLOCK_SLOTS) return undefined;
  const text = (start: number, length: number): string =>
    String.fromCharCode(...payload.subarray(start, start + length));
  return { slot, channel: text(2, 2), name: text(HEADER_BYTES, nameLength) };
}
