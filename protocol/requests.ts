import { ByteReader, fromHex, littleEndian } from "./bytes.ts";
import {
  type Address,
  ANY_GROUP,
  BROADCAST,
  EXTENDED_NODES,
  EXTENSION_MARK,
  MAX_STREAM_BYTES,
  Opcode,
  SyncFlag,
} from "./constants.ts";
import { encodeExtension, type ExtensionMessage, readExtension } from "./extension.ts";
import { encodeLightFields, type LightFields, readLightFields } from "./light_fields.ts";
import { encodeOffset, type OffsetRule, readOffset } from "./offsets.ts";
import { encodeRf, readRf, type RfConfig } from "./rf.ts";

export type ConfigData = readonly [number, number, number, number];

type Body =
  | { op: "DEVICES"; groupId: number; asksExtension?: true }
  | { op: "SET_GROUP"; groupId: number }
  | { op: "STATUS"; groupId: number; asksExtension?: true }
  | { op: "PRESET"; groupId: number; flags: number; presetId: number; brightness: number }
  | { op: "CONFIG"; option: number; data: ConfigData }
  | { op: "SYNC"; ts24: number; brightness: number; flags: number }
  | { op: "STREAM"; payload: Uint8Array }
  | { op: "CONTROL"; groupId: number; flags: number; fields: LightFields }
  | { op: "OFFSET"; groupId: number; offset: OffsetRule }
  | { op: "GET_CONFIG"; option: number }
  | { op: "HEADLESS"; sceneId: number; brightness: number }
  | { op: "INDICATE"; type: number; durationSec: number }
  | { op: "RF_CONFIG"; rf: RfConfig }
  | { op: "GET_RF_CONFIG" }
  | { op: "EXTENSION"; message: ExtensionMessage };

/**
 * A packet from the master to nodes. A stream's payload is the whole message towards a gateway,
 * and one fragment (see `stream.ts`) on air and over UDP.
 */
export type Request = Readonly<{ receiver: Address } & Body>;
export type RequestOf<Op extends Request["op"]> = Extract<Request, { op: Op }>;

/** A SYNC that only sets clocks. The gateway puts in its own `ts24`. */
export function tick(brightness: number): RequestOf<"SYNC"> {
  return { op: "SYNC", receiver: BROADCAST, ts24: 0, brightness, flags: 0 };
}

/** A SYNC that fires every armed node. */
export function trigger(brightness: number): RequestOf<"SYNC"> {
  return { ...tick(brightness), flags: SyncFlag.TRIGGER_ARMED };
}

export function envelope(message: ExtensionMessage): RequestOf<"EXTENSION"> {
  return { op: "EXTENSION", receiver: EXTENDED_NODES, message };
}

/** Whether it tells extended nodes to do something later. */
export function isNotice(request: Request): boolean {
  return request.op === "EXTENSION" && ["at", "other_at"].includes(request.message.kind);
}

export function isTrigger(request: Request): boolean {
  return request.op === "SYNC" && (request.flags & SyncFlag.TRIGGER_ARMED) !== 0;
}

/** Whether nodes answer it. A radio node hears nothing while it waits to answer. */
export function drawsReply(request: Request): boolean {
  if (request.op === "EXTENSION") return ["poll", "call"].includes(request.message.kind);
  return !["PRESET", "SYNC", "CONTROL", "OFFSET", "HEADLESS", "INDICATE"].includes(request.op);
}

/** Whether a request passes a node's address and group filters. Pairing is not considered. */
export function addresses(request: Request, node: { address: Address; groupId: number }): boolean {
  if (request.receiver !== BROADCAST && request.receiver !== node.address) return false;
  switch (request.op) {
    case "DEVICES":
    case "STATUS":
    case "PRESET":
    case "CONTROL":
    case "OFFSET":
      return request.groupId === ANY_GROUP || request.groupId === node.groupId;
    case "CONFIG":
    case "GET_CONFIG":
    case "RF_CONFIG":
    case "GET_RF_CONFIG":
      return request.receiver !== BROADCAST;
    case "SET_GROUP":
    case "SYNC":
    case "STREAM":
    case "HEADLESS":
    case "INDICATE":
      return true;
    case "EXTENSION":
      return false;
  }
}

export function encodeRequestBody(request: Request): number[] {
  switch (request.op) {
    case "DEVICES":
    case "STATUS":
      return [request.groupId, request.asksExtension ? EXTENSION_MARK : 0];
    case "SET_GROUP":
      return [request.groupId];
    case "PRESET":
      return [request.groupId, request.flags, request.presetId, request.brightness];
    case "CONFIG":
      return [request.option, ...request.data];
    case "SYNC":
      return [
        ...littleEndian(request.ts24, 3),
        request.brightness,
        ...(request.flags === 0 ? [] : [request.flags]),
      ];
    case "STREAM":
      if (request.payload.length < 1 || request.payload.length > MAX_STREAM_BYTES) {
        throw new RangeError(`Cannot encode a stream of ${request.payload.length} bytes`);
      }
      return [...request.payload];
    case "CONTROL":
      return [request.groupId, request.flags, ...encodeLightFields(request.fields)];
    case "OFFSET":
      return [request.groupId, ...encodeOffset(request.offset)];
    case "GET_CONFIG":
      return [request.option];
    case "HEADLESS":
      return [request.sceneId, request.brightness];
    case "INDICATE":
      return [request.type, request.durationSec];
    case "RF_CONFIG":
      return encodeRf(request.rf);
    case "GET_RF_CONFIG":
      return [0];
    case "EXTENSION":
      return encodeExtension(request.message);
  }
}

/** `type receiver body`: the content of a USB frame, and a whole UDP datagram. */
export function encodeRequest(request: Request): Uint8Array {
  const [receiver, body] = [fromHex(request.receiver), encodeRequestBody(request)];
  const bytes = new Uint8Array(1 + receiver.length + body.length);
  bytes[0] = Opcode[request.op];
  bytes.set(receiver, 1);
  bytes.set(body, 1 + receiver.length);
  return bytes;
}

/** The inverse of `encodeRequest`; undefined for anything a node would drop. */
export function decodeRequest(bytes: Uint8Array): Request | undefined {
  const reader = new ByteReader(bytes);
  return readRequest(reader, reader.unsigned(), reader.hex(3));
}

/** Reads the rest of `reader` as the body of a request. */
export function readRequest(
  reader: ByteReader,
  type: number,
  receiver: Address,
): Request | undefined {
  const isEnvelope = type === Opcode.EXTENSION && receiver === EXTENDED_NODES;
  const message = isEnvelope ? readExtension(reader) : undefined;
  const body = isEnvelope ? message && envelope(message) : readBody(reader, type);
  return body && reader.isExact ? { receiver, ...body } : undefined;
}

export function readConfigData(reader: ByteReader): ConfigData {
  return [reader.unsigned(), reader.unsigned(), reader.unsigned(), reader.unsigned()];
}

function readMark(reader: ByteReader): { asksExtension?: true } {
  return reader.unsigned() & EXTENSION_MARK ? { asksExtension: true } : {};
}

function readBody(reader: ByteReader, type: number): Body | undefined {
  const byte = (): number => reader.unsigned();
  switch (type) {
    case Opcode.DEVICES:
      return { op: "DEVICES", groupId: byte(), ...readMark(reader) };
    case Opcode.SET_GROUP:
      return { op: "SET_GROUP", groupId: byte() };
    case Opcode.STATUS:
      return { op: "STATUS", groupId: byte(), ...readMark(reader) };
    case Opcode.PRESET:
      return { op: "PRESET", groupId: byte(), flags: byte(), presetId: byte(), brightness: byte() };
    case Opcode.CONFIG:
      return { op: "CONFIG", option: byte(), data: readConfigData(reader) };
    case Opcode.SYNC:
      return {
        op: "SYNC",
        ts24: reader.unsigned(3),
        brightness: byte(),
        flags: reader.remaining > 0 ? byte() : 0,
      };
    case Opcode.STREAM:
      if (reader.remaining < 1 || reader.remaining > MAX_STREAM_BYTES) return undefined;
      return { op: "STREAM", payload: reader.bytes(reader.remaining) };
    case Opcode.CONTROL:
      return { op: "CONTROL", groupId: byte(), flags: byte(), fields: readLightFields(reader) };
    case Opcode.OFFSET: {
      const groupId = byte();
      const offset = readOffset(reader);
      return offset && { op: "OFFSET", groupId, offset };
    }
    case Opcode.GET_CONFIG:
      return { op: "GET_CONFIG", option: byte() };
    case Opcode.HEADLESS:
      return { op: "HEADLESS", sceneId: byte(), brightness: byte() };
    case Opcode.INDICATE:
      return { op: "INDICATE", type: byte(), durationSec: byte() };
    case Opcode.RF_CONFIG:
      return { op: "RF_CONFIG", rf: readRf(reader) };
    case Opcode.GET_RF_CONFIG:
      return byte() === 0 ? { op: "GET_RF_CONFIG" } : undefined;
    default:
      return undefined;
  }
}
