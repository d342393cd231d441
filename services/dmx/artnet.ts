// Art-Net 4: ArtDmx, ArtPoll and its reply. Art-Net is a trade mark of Artistic Licence.
import { Buffer } from "node:buffer";
import type { Signature } from "../control/udp_listener.ts";
import { type Frame, USUAL_PRIORITY } from "./frame.ts";

export const ARTNET_PORT = 6454;
const ID = [...Buffer.from("Art-Net\0")];
/** The high byte of each opcode. The low byte comes first, and is 0. */
const OP = { poll: 0x20, pollReply: 0x21, dmx: 0x50 };
const DMX_HEADER_BYTES = 18;
const TARGETED = 0x20;

/** Polls, and levels for this universe. */
export function artNetSignatures(universe: number): Signature[] {
  return [
    [{ at: 0, bytes: [...ID, 0, OP.poll] }],
    [{ at: 0, bytes: [...ID, 0, OP.dmx] }, { at: 14, bytes: [universe & 255, universe >> 8] }],
  ];
}

export function isPoll(bytes: Uint8Array): boolean {
  return bytes[9] === OP.poll;
}

/** A poll may ask for a range of universes only. */
export function pollAsksFor(bytes: Uint8Array, universe: number): boolean {
  if (bytes.length < 18 || !(bytes[12]! & TARGETED)) return true;
  return universe <= wordAt(bytes, 14) && universe >= wordAt(bytes, 16);
}

/** Throws if the packet is damaged. */
export function readArtDmx(bytes: Uint8Array, address: string): Frame {
  const end = DMX_HEADER_BYTES + wordAt(bytes, 16);
  if (end > bytes.length) throw new Error("it is cut short");
  return {
    protocol: "artnet",
    // One desk may send a universe from two of its inputs.
    id: `${address} ${bytes[13]}`,
    name: "",
    address,
    priority: USUAL_PRIORITY,
    sequence: bytes[12] || undefined,
    isLast: false,
    channels: bytes.subarray(DMX_HEADER_BYTES, end),
  };
}

export interface NodeFacts {
  /** IPv4, as the asker can reach it. */
  readonly address: string;
  readonly mac: string;
  readonly port: number;
  readonly universe: number;
  readonly isReceiving: boolean;
}

/** A node with one output. */
export function pollReply({ address, mac, port, universe, isReceiving }: NodeFacts): Uint8Array {
  const reply = Buffer.alloc(239);
  const ip = address.split(".").map(Number);
  reply.set([...ID, 0, OP.pollReply, ...ip]);
  reply.writeUInt16LE(port, 14);
  reply.set([universe >> 8, (universe >> 4) & 15], 18);
  reply.writeUInt16BE(0x00ff, 20); // The code for an unknown product.
  reply[23] = 0xd0; // Indicators are normal, and the universe is set here, not over the network.
  reply.writeUInt16LE(0x7ff0, 24); // The maker's code for prototypes.
  reply.write("RaceLink", 26);
  reply.write("RaceLink LED gates", 44);
  reply.write("#0001 [0000] Ready", 108);
  reply[173] = 1; // Ports.
  reply[174] = 0x80; // The first is an output of DMX512.
  reply[182] = isReceiving ? 0x80 : 0;
  reply[190] = universe & 15;
  reply.set(mac.split(":").map((byte) => parseInt(byte, 16)), 201);
  reply.set([...ip, 1], 207); // The root device's address, and this is that device.
  reply[212] = 0x08; // Universes have 15 bits.
  return reply;
}

function wordAt(bytes: Uint8Array, at: number): number {
  return (bytes[at] ?? 0) << 8 | (bytes[at + 1] ?? 0);
}
