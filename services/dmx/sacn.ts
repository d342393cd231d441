// Streaming ACN, ANSI E1.31.
import { Buffer } from "node:buffer";
import { Packet } from "sacn";
import type { Signature } from "../control/udp_listener.ts";
import type { Frame } from "./frame.ts";

const HEADER_BYTES = 126;
const MAX_PRIORITY = 200;
const PREVIEW = 0x80;
const TERMINATED = 0x40;

export function multicastGroup(universe: number): string {
  return `239.255.${universe >> 8}.${universe & 255}`;
}

/** Levels for this universe: not sync or discovery packets, and no other start code. */
export function sacnSignatures(universe: number): Signature[] {
  return [[
    { at: 18, bytes: [0, 0, 0, 4] },
    { at: 113, bytes: [universe >> 8, universe & 255] },
    { at: HEADER_BYTES - 1, bytes: [0] },
  ]];
}

/** Undefined for a preview, which is meant for a visualiser. Throws if the packet is damaged. */
export function readSacn(bytes: Uint8Array, address: string): Frame | undefined {
  const packet = new Packet(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  const count = packet.propertyValueCount - 1;
  if (count < 0 || HEADER_BYTES + count > bytes.length) throw new Error("it is cut short");
  if (packet.options & PREVIEW) return undefined;
  // The library reads the name as ASCII, and it is UTF-8.
  const [name = ""] = new TextDecoder().decode(bytes.subarray(44, 108)).split("\0");
  return {
    protocol: "sacn",
    id: packet.cid.toString("hex"),
    name,
    address,
    priority: Math.min(packet.priority, MAX_PRIORITY),
    sequence: packet.sequence,
    isLast: (packet.options & TERMINATED) !== 0,
    channels: bytes.subarray(HEADER_BYTES, HEADER_BYTES + count),
  };
}
