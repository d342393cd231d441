import * as fc from "fast-check";
import { toHex } from "../../protocol/bytes.ts";
import { asReceived, type LightFields } from "../../protocol/light_fields.ts";
import type { Reply } from "../../protocol/replies.ts";
import type { Request } from "../../protocol/requests.ts";
import { BANDWIDTHS_KHZ_X10 } from "../../protocol/rf.ts";
import type { GatewayMessage } from "../../protocol/usb.ts";

type Shape = Record<string, fc.Arbitrary<unknown>>;

const range = (min: number, max: number) => fc.integer({ min, max });
const byte = range(0, 255);
const int16 = range(-32_768, 32_767);
const int8 = range(-128, 127);
const hex = (length: number) => fc.uint8Array({ minLength: length, maxLength: length }).map(toHex);
const record = (shape: Shape) => fc.record(shape, { noNullPrototype: true });
const tagged = (key: string, shapes: Record<string, Shape>, common: Shape = {}) =>
  fc.oneof(
    ...Object.entries(shapes).map(([tag, shape]) =>
      record({ [key]: fc.constant(tag), ...common, ...shape })
    ),
  );

const data = fc.tuple(byte, byte, byte, byte);
const rgb = fc.tuple(byte, byte, byte);
const rf = record({
  freqHz: range(863_000_000, 928_000_000),
  bwKhzX10: fc.constantFrom(...BANDWIDTHS_KHZ_X10),
  sf: range(5, 12),
  crDen: range(5, 8),
  syncWord: byte,
  txPowerDbm: range(-9, 22),
  preamble: range(6, 65_535),
});
const fields = fc.record({
  brightness: byte,
  mode: byte,
  speed: byte,
  intensity: byte,
  custom1: byte,
  custom2: byte,
  custom3: range(0, 31),
  check1: fc.boolean(),
  check2: fc.boolean(),
  check3: fc.boolean(),
  palette: byte,
  color1: rgb,
  color2: rgb,
  color3: rgb,
}, { requiredKeys: [] }).map((some: LightFields) => asReceived(some));
const line = { baseMs: int16, stepMs: int16 };
const offset = tagged("mode", {
  none: {},
  explicit: { offsetMs: range(0, 65_535) },
  linear: line,
  vshape: { ...line, center: byte },
  modulo: { ...line, cycle: byte },
});

export const request = tagged("op", {
  DEVICES: { groupId: byte },
  SET_GROUP: { groupId: byte },
  STATUS: { groupId: byte },
  PRESET: { groupId: byte, flags: byte, presetId: byte, brightness: byte },
  CONFIG: { option: byte, data },
  SYNC: { ts24: range(0, 0xffffff), brightness: byte, flags: byte },
  STREAM: { payload: fc.uint8Array({ minLength: 1, maxLength: 128 }) },
  CONTROL: { groupId: byte, flags: byte, fields },
  OFFSET: { groupId: byte, offset },
  GET_CONFIG: { option: byte },
  HEADLESS: { sceneId: byte, brightness: byte },
  INDICATE: { type: byte, durationSec: byte },
  RF_CONFIG: { rf },
  GET_RF_CONFIG: {},
}, { receiver: hex(3) }) as fc.Arbitrary<Request>;

const reply = tagged("op", {
  IDENTIFY_REPLY: { protocol: byte, deviceType: byte, groupId: byte, mac: hex(6) },
  STATUS_REPLY: {
    flags: byte,
    configByte: byte,
    effectId: byte,
    brightness: byte,
    vbatMv: range(0, 65_535),
    rssi: int8,
    snr: int8,
  },
  CONFIG_REPLY: { option: byte, data },
  RF_CONFIG_REPLY: { rf },
  ACK: { echoOpcode: byte, status: byte, seq: byte },
}) as fc.Arbitrary<Reply>;

export const replyFrame = fc.record({ sender: hex(3), receiver: hex(3), reply }, {
  noNullPrototype: true,
});

export const gatewayMessage = tagged("op", {
  IDENTITY: { mac: hex(6) },
  RECEIVED: { frame: replyFrame, rssi: range(-148, 0), snr: int8 },
  EV_STATE_CHANGED: { state: range(0, 1) },
  EV_STATE_REPORT: { state: fc.constant(2), windowMs: range(0, 65_535) },
  EV_TX_DONE: {},
  EV_TX_REJECTED: { type: byte, reason: byte },
  EV_RF_CHANGED: { reason: range(0, 3), rf },
}) as fc.Arbitrary<GatewayMessage>;

/** Random bytes, rich in those that start and name frames. */
export const noise = fc.array(
  fc.oneof(byte, fc.constantFrom(0, 0, 0, 2, 14, 20, 36, 0x81, 0xf0, 0xf1, 0xf3, 0xf6, 0xfe)),
  { maxLength: 120, size: "max" },
).map((bytes) => Uint8Array.from(bytes));
