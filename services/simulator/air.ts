import { decodeRadioFrame, type RadioFrame } from "../../protocol/air.ts";
import { frameAirtimeMs } from "../../protocol/airtime.ts";
import { type Address, BROADCAST, EXTENDED_NODES } from "../../protocol/constants.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import { Emitter } from "../base/emitter.ts";
import type { Cancel } from "../base/clock.ts";
import { canHear } from "../networks/radio_chips.ts";
import type { World } from "./conditions.ts";

export interface AirPacket {
  readonly bytes: Uint8Array;
  /** Undefined if the bytes are no valid packet. */
  readonly frame: RadioFrame | undefined;
  readonly rf: RfConfig;
  readonly startedAt: number;
  readonly endedAt: number;
  readonly collided: boolean;
  /** How a gateway measures its sender. */
  readonly signal: Signal;
}

export interface Signal {
  readonly rssi: number;
  readonly snr: number;
}

/** Anything with an aerial. */
export interface Station {
  readonly mac: string;
  readonly rf: RfConfig;
  readonly signal: Signal;
  /** It hears only packets that start at or after this time. Infinity while it is deaf. */
  readonly listeningSince: number;
  /** Loss on this station's own path, on top of the track's. */
  readonly loss: number;
  /** It hears the extension's packets, and drops corrupt ones. */
  readonly isExtended?: boolean;
  /** It also minds packets that are for others. */
  readonly isOverhearing?: boolean;
  hear(packet: AirPacket): void;
}

interface Sending {
  readonly sender: Station;
  /** From the decision to send until the packet starts on air. */
  readonly leadMs: number;
  /** Called when the packet has ended, after every listener has heard it. */
  readonly done: () => void;
}

type Flight = AirPacket & { collided: boolean };

/** The shared medium: airtime, collisions, loss and corruption, on any number of channels. */
export class Air {
  /** Every packet, at its end. */
  readonly packets: Emitter<AirPacket> = new Emitter();
  readonly #gateways: Station[] = [];
  readonly #nodes: Station[] = [];
  readonly #nodesByAddress = new Map<Address, Station[]>();
  readonly #extendedNodes: Station[] = [];
  readonly #flights = new Set<Flight>();

  constructor(private readonly world: World) {}

  addGateway(station: Station): void {
    this.#gateways.push(station);
  }

  addNode(station: Station): void {
    const address = station.mac.slice(-6);
    this.#nodes.push(station);
    if (station.isExtended) this.#extendedNodes.push(station);
    this.#nodesByAddress.set(address, [...this.#nodesByAddress.get(address) ?? [], station]);
  }

  /** Channel activity detection. Without collisions it also sees packets that are about to start. */
  isBusy(rf: RfConfig): boolean {
    const now = this.world.clock.now();
    for (const flight of this.#flights) {
      const isAudible = flight.startedAt <= now || !this.world.conditions.collisions;
      if (isAudible && flight.endedAt > now && interferes(flight.rf, rf)) return true;
    }
    return false;
  }

  /** Cancelling cuts the packet off, so that nobody hears it. */
  send(bytes: Uint8Array, { sender, leadMs, done }: Sending): Cancel {
    const { clock, conditions } = this.world;
    const { rf, signal } = sender;
    const startedAt = clock.now() + leadMs;
    const endedAt = startedAt + (conditions.airtime ? frameAirtimeMs(bytes.length, rf) : 0);
    const frame = decodeRadioFrame(bytes);
    const flight: Flight = { bytes, frame, rf, signal, startedAt, endedAt, collided: false };
    for (const other of conditions.collisions ? this.#flights : []) {
      if (other.startedAt < endedAt && startedAt < other.endedAt && interferes(other.rf, rf)) {
        other.collided = flight.collided = true;
      }
    }
    this.#flights.add(flight);
    const cancelTimer = clock.exactlyAt(endedAt, () => {
      this.#flights.delete(flight);
      this.packets.emit(flight);
      if (!flight.collided) this.#deliver(flight, sender);
      done();
    });
    return () => {
      cancelTimer();
      this.#flights.delete(flight);
    };
  }

  #deliver(packet: AirPacket, sender: Station): void {
    const { conditions, random } = this.world;
    for (const station of [...this.#gateways, ...this.#nodesFor(packet.frame)]) {
      if (station === sender || station.listeningSince > packet.startedAt) continue;
      if (!canHear(station.rf, packet.rf)) continue;
      if (packet.frame && conditions.drop(packet.frame, station.mac)) continue;
      if (random() >= (1 - conditions.loss) * (1 - sender.loss) * (1 - station.loss)) continue;
      if (random() >= conditions.corruption) station.hear(packet);
      else if (!station.isExtended) station.hear(this.#corrupt(packet));
    }
  }

  /** Only the nodes that a packet is addressed to, which keeps a large fleet cheap. */
  #nodesFor(frame: RadioFrame | undefined): readonly Station[] {
    if (!frame || !("request" in frame)) return [];
    const { receiver } = frame.request;
    if (receiver === BROADCAST) return this.#nodes;
    if (receiver === EXTENDED_NODES) return this.#extendedNodes;
    const overhearing = this.#extendedNodes.filter(({ isOverhearing }) => isOverhearing);
    return [...new Set([...this.#nodesByAddress.get(receiver) ?? [], ...overhearing])];
  }

  #corrupt(packet: AirPacket): AirPacket {
    const bit = Math.floor(this.world.random() * packet.bytes.length * 8);
    const bytes = packet.bytes.map((byte, at) => at === bit >> 3 ? byte ^ (1 << bit % 8) : byte);
    return { ...packet, bytes, frame: decodeRadioFrame(bytes) };
  }
}

/** A different sync word hides a packet from the receiver, but it still takes up the channel. */
function interferes(a: RfConfig, b: RfConfig): boolean {
  return a.freqHz === b.freqHz && a.sf === b.sf;
}
