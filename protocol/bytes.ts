/** Upper-case hex, two digits a byte. */
export function toHex(bytes: Iterable<number>): string {
  return Uint8Array.from(bytes).toHex().toUpperCase();
}

export function fromHex(hex: string): Uint8Array {
  return Uint8Array.fromHex(hex);
}

/** Little-endian bytes of an integer; a negative one comes out in two's complement. */
export function littleEndian(value: number, byteCount: number): number[] {
  return Array.from({ length: byteCount }, (_, index) => (value >> (8 * index)) & 0xff);
}

/** Reads fields in order. Reading past the end gives zeros, which `isExact` then reveals. */
export class ByteReader {
  #position = 0;

  constructor(private readonly source: Uint8Array) {}

  get remaining(): number {
    return this.source.length - this.#position;
  }

  /** Whether every byte was read, and no more. */
  get isExact(): boolean {
    return this.remaining === 0;
  }

  unsigned(byteCount = 1): number {
    let value = 0;
    for (let index = 0; index < byteCount; index++) {
      value += (this.source[this.#position++] ?? 0) * 256 ** index;
    }
    return value;
  }

  signed(byteCount = 1): number {
    const value = this.unsigned(byteCount);
    const range = 256 ** byteCount;
    return value >= range / 2 ? value - range : value;
  }

  bytes(byteCount: number): Uint8Array {
    const start = this.#position;
    this.#position += byteCount;
    return this.source.slice(start, this.#position);
  }

  hex(byteCount: number): string {
    return toHex(this.bytes(byteCount));
  }
}
