import { ByteReader, fromHex } from "./bytes.ts";
import { type Address, FROM_NODE, Opcode } from "./constants.ts";
import { encodeReplyBody, readReply, type Reply, typeOf } from "./replies.ts";
import { encodeRequestBody, readRequest, type Request } from "./requests.ts";

export interface ReplyFrame {
  readonly sender: Address;
  readonly receiver: Address;
  readonly reply: Reply;
}

export interface RequestFrame {
  readonly sender: Address;
  readonly request: Request;
}

/** One packet on air: `sender receiver type body`. */
export type RadioFrame = ReplyFrame | RequestFrame;

export function encodeRadioFrame(frame: RadioFrame): Uint8Array {
  const [receiver, type, body] = "reply" in frame
    ? [frame.receiver, typeOf(frame.reply), encodeReplyBody(frame.reply)]
    : [frame.request.receiver, Opcode[frame.request.op], encodeRequestBody(frame.request)];
  return Uint8Array.of(...fromHex(frame.sender), ...fromHex(receiver), type, ...body);
}

/** Undefined for an unknown type or a wrong length. */
export function decodeRadioFrame(bytes: Uint8Array): RadioFrame | undefined {
  const reader = new ByteReader(bytes);
  const sender = reader.hex(3);
  const receiver = reader.hex(3);
  const type = reader.unsigned();
  if (type & FROM_NODE) {
    const reply = readReply(reader, type);
    return reply && { sender, receiver, reply };
  }
  const request = readRequest(reader, type, receiver);
  return request && { sender, request };
}
