import type { ByteReader } from "./bytes.ts";
import { ExtendedBit, FieldBit } from "./constants.ts";

export type Rgb = readonly [red: number, green: number, blue: number];

/** What a CONTROL packet can set. A node keeps the value of every field that is absent. */
export interface LightFields {
  brightness?: number;
  mode?: number;
  speed?: number;
  intensity?: number;
  custom1?: number;
  custom2?: number;
  /** Shares a byte with the three checks: sending one of the four sends all, absent ones as 0. */
  custom3?: number;
  check1?: boolean;
  check2?: boolean;
  check3?: boolean;
  palette?: number;
  color1?: Rgb;
  color2?: Rgb;
  color3?: Rgb;
}

const BYTE_FIELDS = [
  ["brightness", FieldBit.BRIGHTNESS],
  ["mode", FieldBit.MODE],
  ["speed", FieldBit.SPEED],
  ["intensity", FieldBit.INTENSITY],
  ["custom1", FieldBit.CUSTOM1],
  ["custom2", FieldBit.CUSTOM2],
] as const;
const CHECKS = [["check1", 0x20], ["check2", 0x40], ["check3", 0x80]] as const;
const COLORS = [
  ["color1", ExtendedBit.COLOR1],
  ["color2", ExtendedBit.COLOR2],
  ["color3", ExtendedBit.COLOR3],
] as const;
const CUSTOM3_BITS = 0x1f;

function hasSharedByte(fields: LightFields): boolean {
  return fields.custom3 !== undefined || CHECKS.some(([name]) => fields[name] !== undefined);
}

/** The fields as a node receives them: none undefined, and the shared byte's four all present. */
export function asReceived(fields: LightFields): LightFields {
  const present: LightFields = Object.fromEntries(
    Object.entries(fields).filter(([, value]) => value !== undefined),
  );
  if (!hasSharedByte(fields)) return present;
  const custom3 = (fields.custom3 ?? 0) & CUSTOM3_BITS;
  return { check1: false, check2: false, check3: false, ...present, custom3 };
}

export function encodeLightFields(fields: LightFields): number[] {
  const main = new MaskedBytes();
  for (const [name, bit] of BYTE_FIELDS) main.add(bit, fields[name]);
  if (hasSharedByte(fields)) {
    const checks = CHECKS.reduce((bits, [name, bit]) => fields[name] ? bits | bit : bits, 0);
    main.add(FieldBit.CUSTOM3_CHECKS, (fields.custom3 ?? 0) & CUSTOM3_BITS | checks);
  }
  const extended = new MaskedBytes();
  extended.add(ExtendedBit.PALETTE, fields.palette);
  for (const [name, bit] of COLORS) extended.add(bit, fields[name]);
  if (extended.mask !== 0) main.add(FieldBit.EXTENDED, [extended.mask, ...extended.bytes]);
  return [main.mask, ...main.bytes];
}

export function readLightFields(reader: ByteReader): LightFields {
  const fields: LightFields = {};
  const mask = reader.unsigned();
  for (const [name, bit] of BYTE_FIELDS) if (mask & bit) fields[name] = reader.unsigned();
  if (mask & FieldBit.CUSTOM3_CHECKS) {
    const shared = reader.unsigned();
    fields.custom3 = shared & CUSTOM3_BITS;
    for (const [name, bit] of CHECKS) fields[name] = (shared & bit) !== 0;
  }
  const extendedMask = mask & FieldBit.EXTENDED ? reader.unsigned() : 0;
  if (extendedMask & ExtendedBit.PALETTE) fields.palette = reader.unsigned();
  for (const [name, bit] of COLORS) {
    if (extendedMask & bit) {
      fields[name] = [reader.unsigned(), reader.unsigned(), reader.unsigned()];
    }
  }
  return fields;
}

class MaskedBytes {
  mask = 0;
  readonly bytes: number[] = [];

  add(bit: number, value: number | readonly number[] | undefined): void {
    if (value === undefined) return;
    this.mask |= bit;
    this.bytes.push(...(typeof value === "number" ? [value] : value));
  }
}
