import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { errorMessage } from "../../base/errors.ts";
import type { ClockSettings } from "./clock_records.ts";
import { DDP_PORT, ddpPackets, dnrgbPackets, leaveRealtimePacket } from "./realtime_packets.ts";

export interface StreamTarget extends Pick<ClockSettings, "protocol" | "port"> {
  readonly url: string;
  /** The port that the device reports for WLED's own protocols. */
  readonly udpPort: number;
}

/** Sends pictures to one device over UDP. */
export class PixelStream {
  /** Why the latest packet could not be sent. */
  problem: string | null = null;
  readonly #socket = createSocket("udp4");
  /** Resolves to the device's IP address, so that a name is looked up only once. */
  readonly #address: Promise<string>;
  #frame = 0;
  #batches = 0;
  #sending: Promise<void> = Promise.resolve();

  constructor(readonly target: StreamTarget) {
    this.#socket.on("error", (error) => this.problem = errorMessage(error));
    this.#address = this.#open();
  }

  show(pixels: Uint8Array): Promise<void> {
    const { protocol, port, udpPort } = this.target;
    return protocol === "ddp"
      ? this.#send(ddpPackets(pixels, this.#frame++), port ?? DDP_PORT)
      : this.#send(dnrgbPackets(pixels), port ?? udpPort);
  }

  /** With `leave`, it first tells the device to return to its own effect. */
  async close({ leave }: { leave: boolean }): Promise<void> {
    await this.#send(leave ? [leaveRealtimePacket()] : [], this.target.udpPort);
    await once(this.#socket.close(), "close");
  }

  async #open(): Promise<string> {
    const { address } = await lookup(new URL(this.target.url).hostname, { family: 4 });
    // A simulated light is no reason to open a port towards the network.
    const from = address.startsWith("127.") ? "127.0.0.1" : undefined;
    await once(this.#socket.bind(0, from), "listening");
    return address;
  }

  /** Sends that overlap can leave in any order, so each packet waits for the one before. */
  #send(packets: readonly Uint8Array[], port: number): Promise<void> {
    const batch = ++this.#batches;
    return this.#sending = this.#sending.then(async () => {
      try {
        const address = await this.#address;
        // A picture that is already out of date is left out.
        for (const packet of batch === this.#batches ? packets : []) {
          await new Promise<void>((resolve, reject) =>
            this.#socket.send(packet, port, address, (error) => error ? reject(error) : resolve())
          );
        }
        this.problem = null;
      } catch (error) {
        this.problem = errorMessage(error);
      }
    });
  }
}
