import { type ByteReader, fromHex, littleEndian } from "./bytes.ts";
import { EXTENSION_MARK, ReplyType } from "./constants.ts";
import { DIGEST_BYTES } from "./look_digest.ts";
import { type ConfigData, readConfigData } from "./requests.ts";
import { encodeRf, readRf, type RfConfig } from "./rf.ts";

/** A packet from a node to its master. */
export type Reply = Readonly<
  | { op: "IDENTIFY_REPLY"; protocol: number; deviceType: number; groupId: number; mac: string }
  | {
    op: "STATUS_REPLY";
    flags: number;
    configByte: number;
    effectId: number;
    brightness: number;
    vbatMv: number;
    rssi: number;
    snr: number;
    /** Only from an extended node that was asked for it. */
    digest?: readonly number[];
  }
  | { op: "CONFIG_REPLY"; option: number; data: ConfigData }
  | { op: "RF_CONFIG_REPLY"; rf: RfConfig }
  | { op: "ACK"; echoOpcode: number; status: number; seq: number }
>;
export type ReplyOf<Op extends Reply["op"]> = Extract<Reply, { op: Op }>;

const LEGACY_STATUS_BYTES = 7;

export function typeOf(reply: Reply): number {
  return reply.op === "STATUS_REPLY" && reply.digest ? ReplyType.DIGEST_REPLY : ReplyType[reply.op];
}

/** Parts a reply from the mark with which an extended node answers a request that asks for it. */
export function withoutMark(reply: Reply): { reply: Reply; isMarked: boolean } {
  if (reply.op === "STATUS_REPLY" && reply.configByte & EXTENSION_MARK) {
    return { reply: { ...reply, configByte: reply.configByte ^ EXTENSION_MARK }, isMarked: true };
  }
  if (reply.op === "IDENTIFY_REPLY" && reply.protocol & EXTENSION_MARK) {
    return { reply: { ...reply, protocol: reply.protocol ^ EXTENSION_MARK }, isMarked: true };
  }
  return { reply, isMarked: false };
}

export function encodeReplyBody(reply: Reply): number[] {
  switch (reply.op) {
    case "IDENTIFY_REPLY":
      return [reply.protocol, reply.deviceType, reply.groupId, ...fromHex(reply.mac)];
    case "STATUS_REPLY":
      return [
        reply.flags,
        reply.configByte,
        reply.effectId,
        reply.brightness,
        ...littleEndian(reply.vbatMv, 2),
        reply.rssi & 0xff,
        reply.snr & 0xff,
        ...reply.digest ?? [],
      ];
    case "CONFIG_REPLY":
      return [reply.option, ...reply.data];
    case "RF_CONFIG_REPLY":
      return encodeRf(reply.rf);
    case "ACK":
      return [reply.echoOpcode, reply.status, reply.seq];
  }
}

/** Reads the rest of `reader` as the body of a reply; undefined if type or length is wrong. */
export function readReply(reader: ByteReader, type: number): Reply | undefined {
  const reply = readBody(reader, type);
  return reader.isExact ? reply : undefined;
}

function readBody(reader: ByteReader, type: number): Reply | undefined {
  const byte = (): number => reader.unsigned();
  switch (type) {
    case ReplyType.IDENTIFY_REPLY:
      return {
        op: "IDENTIFY_REPLY",
        protocol: byte(),
        deviceType: byte(),
        groupId: byte(),
        mac: reader.hex(6),
      };
    case ReplyType.STATUS_REPLY:
    case ReplyType.DIGEST_REPLY: {
      const hasConfigByte = reader.remaining !== LEGACY_STATUS_BYTES;
      return {
        op: "STATUS_REPLY",
        flags: byte(),
        configByte: hasConfigByte ? byte() : 0,
        effectId: byte(),
        brightness: byte(),
        vbatMv: reader.unsigned(2),
        rssi: reader.signed(),
        snr: reader.signed(),
        ...type === ReplyType.DIGEST_REPLY && { digest: [...reader.bytes(DIGEST_BYTES)] },
      };
    }
    case ReplyType.CONFIG_REPLY:
      return { op: "CONFIG_REPLY", option: byte(), data: readConfigData(reader) };
    case ReplyType.RF_CONFIG_REPLY:
      return { op: "RF_CONFIG_REPLY", rf: readRf(reader) };
    case ReplyType.ACK:
      return { op: "ACK", echoOpcode: byte(), status: byte(), seq: byte() };
    default:
      return undefined;
  }
}
