// Frames between host and gateway: `00 LEN TYPE DATA`, with no escaping and no checksum.
import { decodeRadioFrame, encodeRadioFrame, type RadioFrame } from "./air.ts";
import { ByteReader, littleEndian } from "./bytes.ts";
import {
  EventType,
  GatewayCommandCode,
  GatewayState,
  IDENTITY_PREFIX,
  RADIO_HEADER_BYTES,
} from "./constants.ts";
import { decodeRequest, encodeRequest, type Request } from "./requests.ts";
import { encodeRf, readRf, type RfConfig } from "./rf.ts";

export type GatewayCommand = Readonly<
  | { op: "GW_IDENTIFY" }
  | { op: "GW_STATE_REQUEST" }
  | { op: "GW_GET_RF_CONFIG" }
  | { op: "GW_SET_RF_CONFIG"; persist: boolean; rf: RfConfig }
  | { op: "GW_GET_FEATURES" }
  /** The gateway waits, then acts as if `request` had just come. It holds one at a time. */
  | { op: "GW_HOLD"; waitMs: number; request: Request }
  | { op: "GW_DROP_HELD" }
>;

/** Everything a gateway writes. `mac` is twelve upper-case hex digits. */
export type GatewayMessage = Readonly<
  | { op: "IDENTITY"; mac: string }
  | { op: "RECEIVED"; frame: RadioFrame; rssi: number; snr: number }
  | { op: "EV_ERROR"; data: Uint8Array }
  | { op: "EV_STATE_CHANGED"; state: number; windowMs?: number }
  | { op: "EV_STATE_REPORT"; state: number; windowMs?: number }
  | { op: "EV_TX_DONE" }
  | { op: "EV_TX_REJECTED"; type: number; reason: number }
  | { op: "EV_RF_CHANGED"; reason: number; rf: RfConfig }
  | { op: "EV_FEATURES"; features: number }
  /** `lateMs` is how long it had to wait for another packet. */
  | { op: "EV_HELD_DONE"; wasSent: boolean; lateMs: number }
>;
export type GatewayMessageOf<Op extends GatewayMessage["op"]> = Extract<GatewayMessage, { op: Op }>;

const SIGNAL_BYTES = 3;
const SET_RF_BYTES = 14;

/** Puts the start and length bytes in front of `TYPE DATA`. */
export function usbFrame(content: Uint8Array | readonly number[]): Uint8Array {
  const frame = new Uint8Array(2 + content.length);
  frame[1] = content.length;
  frame.set(content, 2);
  return frame;
}

export function encodeHostFrame(message: Request | GatewayCommand): Uint8Array {
  switch (message.op) {
    case "GW_IDENTIFY":
      return usbFrame([GatewayCommandCode.IDENTIFY]);
    case "GW_STATE_REQUEST":
      return usbFrame([GatewayCommandCode.STATE_REQUEST]);
    case "GW_GET_RF_CONFIG":
      return usbFrame([GatewayCommandCode.GET_RF_CONFIG]);
    case "GW_SET_RF_CONFIG":
      return usbFrame([
        GatewayCommandCode.SET_RF_CONFIG,
        Number(message.persist),
        ...encodeRf(message.rf),
      ]);
    case "GW_GET_FEATURES":
      return usbFrame([GatewayCommandCode.GET_FEATURES]);
    case "GW_HOLD":
      return usbFrame([
        GatewayCommandCode.HOLD,
        ...littleEndian(message.waitMs, 2),
        ...encodeRequest(message.request),
      ]);
    case "GW_DROP_HELD":
      return usbFrame([GatewayCommandCode.DROP_HELD]);
    default:
      return usbFrame(encodeRequest(message));
  }
}

/** Decodes the `TYPE DATA` of a host frame. Commands share codes with opcodes; length decides. */
export function decodeHostContent(content: Uint8Array): Request | GatewayCommand | undefined {
  const reader = new ByteReader(content);
  const type = reader.unsigned();
  if (reader.isExact) {
    if (type === GatewayCommandCode.IDENTIFY) return { op: "GW_IDENTIFY" };
    if (type === GatewayCommandCode.STATE_REQUEST) return { op: "GW_STATE_REQUEST" };
    if (type === GatewayCommandCode.GET_RF_CONFIG) return { op: "GW_GET_RF_CONFIG" };
    if (type === GatewayCommandCode.GET_FEATURES) return { op: "GW_GET_FEATURES" };
    if (type === GatewayCommandCode.DROP_HELD) return { op: "GW_DROP_HELD" };
  }
  if (type === GatewayCommandCode.HOLD) {
    const [waitMs, request] = [reader.unsigned(2), decodeRequest(content.subarray(3))];
    return request && { op: "GW_HOLD", waitMs, request };
  }
  if (type === GatewayCommandCode.SET_RF_CONFIG && content.length === SET_RF_BYTES) {
    return { op: "GW_SET_RF_CONFIG", persist: reader.unsigned() === 1, rf: readRf(reader) };
  }
  return decodeRequest(content);
}

/** A received radio frame as the gateway forwards it, whether or not its bytes make sense. */
export function encodeForwarded(radioFrame: Uint8Array, rssi: number, snr: number): Uint8Array {
  const type = radioFrame[RADIO_HEADER_BYTES - 1] ?? 0;
  return usbFrame([type, ...radioFrame, ...littleEndian(rssi, 2), snr & 0xff]);
}

export function encodeGatewayMessage(message: GatewayMessage): Uint8Array {
  switch (message.op) {
    case "IDENTITY":
      return new TextEncoder().encode(IDENTITY_PREFIX + message.mac.replace(/..(?!$)/g, "$&:"));
    case "RECEIVED":
      return encodeForwarded(encodeRadioFrame(message.frame), message.rssi, message.snr);
    case "EV_ERROR":
      return usbFrame([EventType.ERROR, ...message.data]);
    case "EV_STATE_CHANGED":
    case "EV_STATE_REPORT":
      return usbFrame([
        message.op === "EV_STATE_CHANGED" ? EventType.STATE_CHANGED : EventType.STATE_REPORT,
        message.state,
        ...(message.windowMs === undefined ? [] : littleEndian(message.windowMs, 2)),
      ]);
    case "EV_TX_DONE":
      return usbFrame([EventType.TX_DONE, 1]);
    case "EV_TX_REJECTED":
      return usbFrame([EventType.TX_REJECTED, message.type, message.reason]);
    case "EV_RF_CHANGED":
      return usbFrame([EventType.RF_CHANGED, message.reason, ...encodeRf(message.rf)]);
    case "EV_FEATURES":
      return usbFrame([EventType.FEATURES, message.features]);
    case "EV_HELD_DONE":
      return usbFrame([EventType.HELD_DONE, Number(message.wasSent), message.lateMs]);
  }
}

/** Whether `TYPE DATA` has the outline of a forwarded radio frame, which repeats its type. */
export function isForwarded(content: Uint8Array): boolean {
  return content.length >= 1 + RADIO_HEADER_BYTES + SIGNAL_BYTES &&
    content[0] === content[RADIO_HEADER_BYTES];
}

/** Decodes the `TYPE DATA` of a gateway frame; undefined for noise and corrupt radio frames. */
export function decodeGatewayContent(content: Uint8Array): GatewayMessage | undefined {
  if (isForwarded(content)) {
    const frame = decodeRadioFrame(content.subarray(1, -SIGNAL_BYTES));
    const signal = new ByteReader(content.subarray(-SIGNAL_BYTES));
    return frame && { op: "RECEIVED", frame, rssi: signal.signed(2), snr: signal.signed() };
  }
  const reader = new ByteReader(content);
  const event = readEvent(reader);
  return reader.isExact ? event : undefined;
}

function readEvent(reader: ByteReader): GatewayMessage | undefined {
  const type = reader.unsigned();
  switch (type) {
    case EventType.ERROR:
      return { op: "EV_ERROR", data: reader.bytes(reader.remaining) };
    case EventType.STATE_CHANGED:
    case EventType.STATE_REPORT: {
      const op = type === EventType.STATE_CHANGED ? "EV_STATE_CHANGED" : "EV_STATE_REPORT";
      const state = reader.unsigned();
      return state === GatewayState.RX_WINDOW
        ? { op, state, windowMs: reader.unsigned(2) }
        : { op, state };
    }
    case EventType.TX_DONE:
      // The data byte is a constant on current firmware and a length on older firmware.
      reader.unsigned();
      return { op: "EV_TX_DONE" };
    case EventType.TX_REJECTED:
      return { op: "EV_TX_REJECTED", type: reader.unsigned(), reason: reader.unsigned() };
    case EventType.RF_CHANGED:
      return { op: "EV_RF_CHANGED", reason: reader.unsigned(), rf: readRf(reader) };
    case EventType.FEATURES:
      return { op: "EV_FEATURES", features: reader.unsigned() };
    case EventType.HELD_DONE:
      return { op: "EV_HELD_DONE", wasSent: reader.unsigned() === 1, lateMs: reader.unsigned() };
    default:
      return undefined;
  }
}
