// What an extended node reports of its look, beside the effect and brightness in its status. Each
// field has its own bytes, because a host knows only those fields that it has sent.
import { DigestBit } from "./constants.ts";
import type { LightFields, Rgb } from "./light_fields.ts";

export const DIGEST_BYTES = 11;

export interface LookFacts {
  /** A field that is absent counts as 0. */
  readonly segment: LightFields;
  readonly isInOffsetMode: boolean;
  readonly isArmed: boolean;
}

type Field = Exclude<keyof LightFields, "brightness" | "mode">;

const STATE_BYTE = 10;
const PLACES: Readonly<Record<Field, readonly number[]>> = {
  speed: [0],
  intensity: [1],
  custom1: [2],
  custom2: [3],
  custom3: [4],
  check1: [4],
  check2: [4],
  check3: [4],
  palette: [5],
  color1: [6, 7],
  color2: [8],
  color3: [9],
};

export function lookDigest({ segment, isInOffsetMode, isArmed }: LookFacts): number[] {
  const { speed = 0, intensity = 0, custom1 = 0, custom2 = 0, custom3 = 0, palette = 0 } = segment;
  const checks = [segment.check1, segment.check2, segment.check3]
    .reduce((bits, isSet, index) => isSet ? bits | 0x20 << index : bits, 0);
  const first = crcOf(segment.color1);
  return [
    ...[speed, intensity, custom1, custom2, custom3 | checks, palette],
    ...[first & 0xff, first >> 8, crcOf(segment.color2) & 0xff, crcOf(segment.color3) & 0xff],
    (isInOffsetMode ? DigestBit.OFFSET_MODE : 0) | (isArmed ? DigestBit.ARMED : 0),
  ];
}

/** Whether a node's digest agrees with `facts` in offset mode, arm and the named fields. */
export function agrees(
  digest: readonly number[],
  facts: LookFacts,
  names: readonly (keyof LightFields)[],
): boolean {
  const expected = lookDigest(facts);
  const places = names.flatMap((name) =>
    name === "brightness" || name === "mode" ? [] : PLACES[name]
  );
  return [...places, STATE_BYTE].every((place) => digest[place] === expected[place]);
}

export function isOffsetModeIn(digest: readonly number[]): boolean {
  return ((digest[STATE_BYTE] ?? 0) & DigestBit.OFFSET_MODE) !== 0;
}

/** CRC-16/CCITT-FALSE. */
function crcOf(color: Rgb = [0, 0, 0]): number {
  let crc = 0xffff;
  for (const byte of color) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}
