// Datagrams from Ethernet nodes. Towards a node, a datagram is `encodeRequest` as it is.
import { decodeRadioFrame, encodeRadioFrame, type ReplyFrame } from "./air.ts";
import { RADIO_HEADER_BYTES } from "./constants.ts";
import { typeOf } from "./replies.ts";

export function encodeUdpReply(frame: ReplyFrame): Uint8Array {
  return Uint8Array.of(typeOf(frame.reply), ...encodeRadioFrame(frame));
}

export function decodeUdpReply(datagram: Uint8Array): ReplyFrame | undefined {
  if (datagram[0] !== datagram[RADIO_HEADER_BYTES]) return undefined;
  const frame = decodeRadioFrame(datagram.subarray(1));
  return frame && "reply" in frame ? frame : undefined;
}
