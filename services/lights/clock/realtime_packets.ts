/** WLED's two streaming protocols. `pixels` holds R, G, B for each LED from LED 0. */

export const DDP_PORT = 4048;

const DNRGB = 4;
const DNRGB_LEDS_PER_PACKET = 489;
/** If the host dies, the light returns to its own effect after this long. */
const DNRGB_HOLD_SECONDS = 2;

const DDP_VERSION_1 = 0x40;
const DDP_PUSH = 0x01;
const DDP_RGB = 0x0b;
const DDP_DISPLAY = 0x01;
const DDP_HEADER_BYTES = 10;
const DDP_BYTES_PER_PACKET = 1440;

export function dnrgbPackets(pixels: Uint8Array): Uint8Array[] {
  const ledCount = pixels.length / 3;
  const packets: Uint8Array[] = [];
  for (let next = 0; next < ledCount; next += DNRGB_LEDS_PER_PACKET) {
    // Some WLED versions ignore a packet with a single LED, so that one repeats its neighbour.
    const first = Math.max(0, Math.min(next, ledCount - 2));
    const data = pixels.subarray(first * 3, (first + DNRGB_LEDS_PER_PACKET) * 3);
    packets.push(Uint8Array.of(DNRGB, DNRGB_HOLD_SECONDS, first >> 8, first & 0xff, ...data));
  }
  return packets;
}

/** `frame` counts the frames sent, for the sequence number. */
export function ddpPackets(pixels: Uint8Array, frame: number): Uint8Array[] {
  const packetCount = Math.ceil(pixels.length / DDP_BYTES_PER_PACKET);
  return Array.from({ length: packetCount }, (_, index) => {
    const offset = index * DDP_BYTES_PER_PACKET;
    const data = pixels.subarray(offset, offset + DDP_BYTES_PER_PACKET);
    const flags = index === packetCount - 1 ? DDP_VERSION_1 | DDP_PUSH : DDP_VERSION_1;
    // WLED can drop packets up to five numbers behind the last push, so each packet takes its own.
    const sequence = (frame * packetCount + index) % 15 + 1;
    const packet = new Uint8Array(DDP_HEADER_BYTES + data.length);
    packet.set([flags, sequence, DDP_RGB, DDP_DISPLAY]);
    const view = new DataView(packet.buffer);
    view.setUint32(4, offset);
    view.setUint16(8, data.length);
    packet.set(data, DDP_HEADER_BYTES);
    return packet;
  });
}

/** Ends realtime mode at once, whichever protocol started it. Goes to the light's own UDP port. */
export function leaveRealtimePacket(): Uint8Array {
  return Uint8Array.of(DNRGB, 0);
}
