// The sockets of both protocols, and the way from a datagram to the fixture.
import type { Clock } from "../base/clock.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Dispatcher } from "../control/dispatcher.ts";
import { broadcastAddress, interfaceTowards } from "../control/interfaces.ts";
import { senderFilter } from "../control/settings.ts";
import { listenForUdp, type UdpListener } from "../control/udp_listener.ts";
import type { Activity } from "../show/commands/activity.ts";
import type { Repository } from "../state/repository.ts";
import {
  ARTNET_PORT,
  artNetSignatures,
  isPoll,
  pollAsksFor,
  pollReply,
  readArtDmx,
} from "./artnet.ts";
import { Desks, type DeskStatus } from "./desks.ts";
import { Fixture } from "./fixture.ts";
import { multicastGroup, readSacn, sacnSignatures } from "./sacn.ts";
import {
  BLOCK_CHANNELS,
  DMX_SETTINGS,
  type DmxSettings,
  groupRoom,
  type Protocol,
  PROTOCOL_NAMES,
  PROTOCOLS,
} from "./settings.ts";

export interface ReceiverDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly activity: Activity;
  readonly inlet: Dispatcher;
  /** The address that the host listens on. */
  readonly listenHost: string;
  onChange(): void;
}

interface Socket extends UdpListener {
  readonly universe: number;
}

/** A whole sACN packet, the longer of the two. */
const MAX_DATAGRAM_BYTES = 638;
/** A reply is 17 times the size of its poll, so a flood of polls is not answered in full. */
const REPLIES_PER_SECOND = 10;

export class Receiver {
  desks!: Desks;
  #fixture!: Fixture;
  #settings: DmxSettings = DMX_SETTINGS.fallback;
  #isAllowed = senderFilter([]);
  #sockets = new Map<Protocol, Socket>();
  #repliedAt: number[] = [];

  constructor(private readonly deps: ReceiverDependencies) {
    this.#patch();
  }

  /** Those that it has, under the names of their settings. */
  get ports(): Partial<DmxSettings> {
    return Object.fromEntries([...this.#sockets].map(([name, { port }]) => [`${name}_port`, port]));
  }

  /** Gives what could not be opened. If `commit` throws, everything stays as it was. */
  async apply(settings: DmxSettings, commit?: (failures: Error[]) => void): Promise<Error[]> {
    const [before, sockets, failures] = [this.#sockets, new Map<Protocol, Socket>(), [] as Error[]];
    for (const protocol of PROTOCOLS.filter((protocol) => settings[protocol])) {
      await this.#socketFor(protocol, settings)
        .then((socket) => sockets.set(protocol, socket), (error) => failures.push(error));
    }
    try {
      commit?.(failures);
    } catch (error) {
      await closeAll(sockets, before);
      throw error;
    }
    const hasMoved = settings.start_address !== this.#settings.start_address ||
      settings.max_groups !== this.#settings.max_groups;
    [this.#settings, this.#sockets] = [settings, sockets];
    this.#isAllowed = senderFilter(settings.senders);
    this.desks.forget(({ protocol, address }) =>
      hasMoved || sockets.get(protocol) !== before.get(protocol) || !this.#isAllowed(address)
    );
    if (hasMoved || sockets.size === 0) {
      this.#fixture.dropWaiting();
      this.deps.inlet.reset();
      this.#patch();
    }
    await closeAll(before, sockets);
    return failures;
  }

  async close(): Promise<void> {
    await this.apply({ ...this.#settings, sacn: false, artnet: false });
  }

  #patch(): void {
    const { clock, repository, inlet, onChange } = this.deps;
    const fixture = this.#fixture = new Fixture({ clock, repository, inlet });
    this.desks = new Desks({
      clock,
      from: this.#settings.start_address - 1,
      count: (1 + groupRoom(this.#settings)) * BLOCK_CHANNELS,
      onChannels: (channels, move) => fixture.take(channels, move),
      onChange,
      onSilence: (desk) => this.#noteSilence(desk),
    });
  }

  async #socketFor(protocol: Protocol, settings: DmxSettings): Promise<Socket> {
    const { listenHost, log } = this.deps;
    const [name, universe] = [PROTOCOL_NAMES[protocol], settings[`${protocol}_universe`]];
    const open = this.#sockets.get(protocol);
    const port = settings[`${protocol}_port`] || (open?.port ?? 0);
    if (open?.port === port && open.universe === universe) return open;
    // Desks speak IPv4.
    const host = listenHost === "::"
      ? "0.0.0.0"
      : listenHost === "localhost"
      ? "127.0.0.1"
      : listenHost;
    const hearing = protocol === "sacn"
      ? { only: sacnSignatures(universe), multicast: multicastGroup(universe) }
      : { only: artNetSignatures(universe), broadcast: true };
    let socket: Socket | undefined = undefined;
    const listener = await listenForUdp({ host, port, keepBytes: MAX_DATAGRAM_BYTES, ...hearing }, {
      onDatagram: (bytes, address, port) => {
        if (!socket || this.#sockets.get(protocol) !== socket) return;
        this.#receive(protocol, socket, bytes, { address, port });
      },
      onError: (error) => log.debug(`The ${name} socket failed`, error),
    }).catch((cause) => {
      const message = `Cannot take ${name} on port ${port}: ${errorMessage(cause)}`;
      const hint = "Another program may be using it. Close that, or choose another port.";
      throw new RequestError("conflict", message, { field: `${protocol}_port`, hint, cause });
    });
    log.info(`Taking ${name} on UDP port ${listener.port} of ${host}`);
    return socket = { ...listener, universe };
  }

  #receive(
    protocol: Protocol,
    socket: Socket,
    bytes: Uint8Array,
    sender: { address: string; port: number },
  ): void {
    const { inlet } = this.deps;
    const { address } = sender;
    if (!this.#isAllowed(address)) {
      return inlet.refuse(`${address} is not among the allowed senders`);
    }
    try {
      if (protocol === "artnet" && isPoll(bytes)) {
        if (pollAsksFor(bytes, socket.universe)) this.#answerPoll(socket, sender);
        return;
      }
      const frame = (protocol === "sacn" ? readSacn : readArtDmx)(bytes, address);
      if (frame) this.desks.take(frame);
    } catch (error) {
      const damaged = `${address} sent a damaged ${PROTOCOL_NAMES[protocol]} packet`;
      inlet.refuse(error instanceof RequestError ? error.message : damaged);
    }
  }

  #answerPoll(socket: Socket, asker: { address: string; port: number }): void {
    const now = this.deps.clock.now();
    this.#repliedAt = this.#repliedAt.filter((time) => time > now - 1000);
    if (this.#repliedAt.length >= REPLIES_PER_SECOND) return;
    this.#repliedAt.push(now);
    const own = interfaceTowards(asker.address, socket.address);
    if (!own) return;
    const isReceiving = this.desks.list()
      .some(({ protocol, state }) => protocol === "artnet" && state !== "gone");
    const reply = pollReply({ ...socket, address: own.address, mac: own.mac, isReceiving });
    // Some controllers ask from any port, and listen on the standard one.
    const ports = socket.port === ARTNET_PORT ? [asker.port, ARTNET_PORT] : [asker.port];
    for (const port of new Set(ports)) {
      // A desk that shares our address and port would lose a unicast to our own socket.
      const isShared = asker.address === own.address && port === socket.port;
      socket.send(reply, { address: isShared ? broadcastAddress(own) : asker.address, port });
    }
  }

  #noteSilence({ protocol, name, address, state }: DeskStatus): void {
    if (state !== "in_control") return;
    const subject = `${PROTOCOL_NAMES[protocol]} from ${name ? `${name} at ` : ""}${address}`;
    this.deps.activity.record({ source: "dmx", command: "desk", subject }, {
      outcome: "stopped",
      reason: "The desk has gone silent",
    });
  }
}

async function closeAll(
  sockets: ReadonlyMap<Protocol, Socket>,
  except: ReadonlyMap<Protocol, Socket>,
): Promise<void> {
  for (const [protocol, socket] of sockets) {
    if (except.get(protocol) !== socket) await socket.close();
  }
}
