// Random requests for one node, most of which are for it.
import * as fc from "fast-check";
import { BROADCAST, Flag } from "../../protocol/constants.ts";
import type { Request } from "../../protocol/requests.ts";
import { ADDRESS } from "./bench.ts";

export const TS24_RANGE = 2 ** 24;

export const byte = fc.oneof(fc.constantFrom(0, 255), fc.nat(255));
export const color = fc.tuple(byte, byte, byte);
export const groupId = fc.constantFrom(255, 255, 255, 3, 3, 1, 7);
const receiver = fc.constantFrom(BROADCAST, BROADCAST, BROADCAST, ADDRESS, ADDRESS, "445566");
export const flags = fc.nat(255).chain((bits) => fc.constantFrom(bits, bits | Flag.POWER_ON));
const line = {
  baseMs: fc.integer({ min: -300, max: 600 }),
  stepMs: fc.integer({ min: -100, max: 200 }),
};
const offset = fc.oneof(
  fc.record({ mode: fc.constant("none") }),
  fc.record({ mode: fc.constant("explicit"), offsetMs: fc.nat(900) }),
  fc.record({ mode: fc.constant("linear"), ...line }),
  fc.record({ mode: fc.constant("vshape"), ...line, center: fc.nat(8) }),
  fc.record({ mode: fc.constant("modulo"), ...line, cycle: fc.nat(4) }),
);
export const fields = fc.record({
  brightness: byte,
  mode: fc.nat(219),
  speed: byte,
  intensity: byte,
  custom1: byte,
  custom2: byte,
  custom3: fc.nat(31),
  check1: fc.boolean(),
  check2: fc.boolean(),
  check3: fc.boolean(),
  palette: fc.nat(71),
  color1: color,
  color2: color,
  color3: color,
}, { requiredKeys: [] });

function packet<const Op, Body>(
  op: Op,
  weight: number,
  body: { [K in keyof Body]: fc.Arbitrary<Body[K]> },
) {
  const arbitrary = fc.tuple(receiver, fc.record<Body>(body))
    .map(([receiver, body]) => ({ op, receiver, ...body }));
  return { weight, arbitrary };
}

export const request: fc.Arbitrary<Request> = fc.oneof(
  packet("CONTROL", 10, { groupId, flags, fields }),
  packet("SYNC", 7, { ts24: fc.nat(TS24_RANGE - 1), brightness: byte, flags: fc.nat(3) }),
  packet("OFFSET", 3, { groupId, offset }),
  packet("PRESET", 2, { groupId, flags, presetId: byte, brightness: byte }),
  packet("HEADLESS", 1, { sceneId: fc.nat(5), brightness: byte }),
  packet("INDICATE", 1, { type: fc.nat(9), durationSec: fc.nat(2) }),
  packet("SET_GROUP", 1, { groupId: fc.constantFrom(1, 3, 7) }),
);
