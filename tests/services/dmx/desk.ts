// A desk's packets, laid out from E1.31 and Art-Net 4 without the product's code.
import { Buffer } from "node:buffer";
import { createSocket } from "node:dgram";
import type { TestHostOptions } from "../../support/test_host.ts";
import { eventually } from "../../support/eventually.ts";
import { controlHost } from "../control/rig.ts";

export interface Header {
  sequence?: number;
  universe?: number;
  priority?: number;
  options?: number;
  startCode?: number;
  /** Tells sACN desks apart. */
  cid?: number;
}

export function sacn(channels: number[], header: Header) {
  const { sequence = 0, universe = 1, priority = 100, options = 0, startCode = 0, cid = 1 } =
    header;
  const packet = Buffer.concat([Buffer.alloc(126), Buffer.from(channels)]);
  packet.write("\0\x10\0\0ASC-E1.17");
  for (const at of [16, 38, 115]) packet.writeUInt16BE(0x7000 | packet.length - at, at);
  packet.fill(cid, 22, 38).write(`Pult ${cid} ä`, 44);
  [packet[21], packet[43], packet[108]] = [4, 2, priority];
  packet.set([sequence, options, universe >> 8, universe], 111);
  packet.set([2, 0xa1, 0, 0, 0, 1, channels.length + 1 >> 8, channels.length + 1, startCode], 117);
  return packet;
}

export function artDmx(channels: number[], { sequence = 0, universe = 0 }: Header) {
  const { length } = channels;
  const header = [0, 0x50, 0, 14, sequence, 0, universe, universe >> 8, length >> 8, length];
  return Buffer.concat([Buffer.from("Art-Net\0"), Buffer.from([...header, ...channels])]);
}

export const artPoll = (...rest: number[]) =>
  Buffer.concat([Buffer.from("Art-Net\0"), Buffer.from([0, 0x20, 0, 14, ...rest])]);

/** A host with both protocols on, and a socket to play the desk from. */
export async function deskRig(options: TestHostOptions = { sacnPort: 0, artnetPort: 0 }) {
  const t = await controlHost(options);
  const socket = createSocket("udp4");
  const replies: Buffer[] = [];
  socket.on("message", (reply) => replies.push(reply));
  await new Promise<void>((resolve) => socket.bind(0, "127.0.0.1", resolve));
  const refused = () => t.host.control.dispatchers.dmx.counts.refused;
  const sequences = new Map<number, number>();
  const post = (protocol: "sacn" | "artnet", packet: Uint8Array) =>
    new Promise((resolve) =>
      socket.send(packet, t.host.dmx.status[`${protocol}_port`], "127.0.0.1", resolve)
    );
  /** Resolves when the host has read them all, which it shows by refusing a damaged last one. */
  const deliver = async (protocol: "sacn" | "artnet", ...packets: Uint8Array[]) => {
    const before = refused();
    const universe = t.host.dmx.status[`${protocol}_universe`];
    const marker = (protocol === "sacn" ? sacn : artDmx)([0, 0], { universe }).subarray(0, -1);
    for (const packet of [...packets, marker]) await post(protocol, packet);
    await eventually(() => refused() > before);
  };
  const next = (channels: number[], header: Header = {}) => {
    const sequence = header.sequence ?? (sequences.get(header.cid ?? 1) ?? 0) + 1;
    sequences.set(header.cid ?? 1, sequence);
    return sacn(channels, { ...header, sequence });
  };
  const dispose = t[Symbol.asyncDispose];
  return Object.assign(t, {
    replies,
    deliver,
    next,
    /** One sACN frame, and time for what it sets off. */
    async play(channels: number[], header?: Header, ms = 500) {
      await deliver("sacn", next(channels, header));
      await t.clock.advance(ms);
    },
    look: (group: number) => [t.lights(group).brightness, ...t.lights(group).segment.color1!],
    padRuns: () => t.logged({ source: "dmx", subject: "Green" }).length,
    isBlackout: () => t.host.show.authority.latches.blackout,
    async [Symbol.asyncDispose]() {
      socket.close();
      await dispose();
    },
  });
}
