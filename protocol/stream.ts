import { STREAM_FRAGMENT_BYTES, StreamBit } from "./constants.ts";

const MAX_REMAINING = 15;

/** Splits a message into `control data[8]` fragments, the last one padded with zeros. */
export function streamFragments(message: Uint8Array): Uint8Array[] {
  const count = Math.ceil(message.length / STREAM_FRAGMENT_BYTES);
  return Array.from({ length: count }, (_, index) => {
    const remaining = count - 1 - index;
    const start = index * STREAM_FRAGMENT_BYTES;
    const fragment = new Uint8Array(1 + STREAM_FRAGMENT_BYTES);
    fragment[0] = (index === 0 ? StreamBit.FIRST : 0) | (remaining === 0 ? StreamBit.LAST : 0) |
      remaining;
    fragment.set(message.subarray(start, start + STREAM_FRAGMENT_BYTES), 1);
    return fragment;
  });
}

/** Firmware before v0.1.5 refuses a stream of one fragment. Every version ignores trailing zeros. */
export function paddedToTwoFragments(message: Uint8Array): Uint8Array {
  const padded = new Uint8Array(Math.max(message.length, STREAM_FRAGMENT_BYTES + 1));
  padded.set(message);
  return padded;
}

/** A stream as far as a node has received it. It is complete when `remaining` is 0. */
export interface Reassembly {
  readonly bytes: Uint8Array;
  readonly remaining: number;
}

/** Gives `current` itself back when a node would ignore the fragment. */
export function addFragment(
  current: Reassembly | undefined,
  fragment: Uint8Array,
): Reassembly | undefined {
  if (fragment.length !== 1 + STREAM_FRAGMENT_BYTES) return current;
  const control = fragment[0] ?? 0;
  const remaining = control & StreamBit.REMAINING;
  const data = fragment.slice(1);
  if (remaining > MAX_REMAINING) return current;
  if (control & StreamBit.FIRST) return { bytes: data, remaining };
  if (!current || remaining !== current.remaining - 1) return current;
  return { bytes: Uint8Array.of(...current.bytes, ...data), remaining };
}
