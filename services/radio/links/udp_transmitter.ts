import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { once } from "node:events";
import type { Address } from "../../../protocol/constants.ts";
import { encodeRequest, type Request } from "../../../protocol/requests.ts";
import { streamFragments } from "../../../protocol/stream.ts";
import { decodeUdpReply } from "../../../protocol/udp.ts";
import { Emitter } from "../../base/emitter.ts";
import type { Clock } from "../../base/clock.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Log } from "../../base/log.ts";
import type { Received, Transmission, Transmitter } from "../transmitter.ts";

export interface UdpSettings {
  readonly nodePort: number;
  readonly hostPort: number;
  readonly bindHost: string;
  readonly broadcastHost: string;
}

interface Dependencies {
  readonly clock: Clock;
  readonly log: Log;
}

/** Also keeps a cue's datagram ahead of the gateways' confirmations, which arrive at its instant. */
const SEND_MS = 1;

/** Carries packets to Ethernet nodes, and does a gateway's part: the clock and stream fragments. */
export class UdpTransmitter implements Transmitter {
  readonly isSharedAir = false;
  readonly received: Emitter<Received> = new Emitter();
  readonly #ipAddresses = new Map<Address, string>();

  private constructor(
    private readonly socket: Socket,
    readonly settings: UdpSettings,
    private readonly deps: Dependencies,
  ) {
    socket.on("message", (datagram, from) => this.#receive(datagram, from));
    socket.on("error", (error) => deps.log.warn("The Ethernet nodes' socket failed", error));
  }

  /** Nodes reply to the port a request came from, so one socket both sends and listens. */
  static async open(settings: UdpSettings, deps: Dependencies): Promise<UdpTransmitter> {
    const socket = createSocket("udp4");
    try {
      socket.bind(settings.hostPort, settings.bindHost);
      await once(socket, "listening");
      socket.setBroadcast(true);
    } catch (error) {
      socket.close();
      throw error;
    }
    return new UdpTransmitter(socket, settings, deps);
  }

  airtimeMs(): number {
    return 0;
  }

  durationMs(): number {
    return SEND_MS;
  }

  async transmit(request: Request): Promise<Transmission> {
    const host = this.#hostFor(request);
    try {
      for (const part of this.#parts(request)) await this.#send(encodeRequest(part), host);
      return { ok: true, endedAt: this.deps.clock.now() };
    } catch (error) {
      this.deps.log.debug(`Could not send to Ethernet nodes at ${host}`, error);
      return { ok: false, reason: "link_lost" };
    }
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.socket.close(resolve));
  }

  /** Looking for a node is always a broadcast, so that one with a new lease is found again. */
  #hostFor({ op, receiver }: Request): string {
    const isSearch = op === "DEVICES" || op === "SET_GROUP";
    return (isSearch ? undefined : this.#ipAddresses.get(receiver)) ?? this.settings.broadcastHost;
  }

  #parts(request: Request): Request[] {
    if (request.op === "SYNC") return [{ ...request, ts24: Math.floor(this.deps.clock.now()) }];
    if (request.op !== "STREAM") return [request];
    return streamFragments(request.payload).map((payload) => ({ ...request, payload }));
  }

  #send(datagram: Uint8Array, host: string): Promise<void> {
    return new Promise((resolve, reject) => {
      const sent = (error: Error | null): void => error ? reject(error) : resolve();
      this.socket.send(datagram, this.settings.nodePort, host, sent);
    });
  }

  #receive(datagram: Uint8Array, from: RemoteInfo): void {
    const frame = decodeUdpReply(Uint8Array.from(datagram));
    if (!frame) return;
    if (this.#ipAddresses.size >= LIMITS.devices) this.#ipAddresses.clear();
    this.#ipAddresses.set(frame.sender, from.address);
    this.received.emit({ frame, rssi: 0, snr: 0 });
  }
}
