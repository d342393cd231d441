import { DeviceType, ETHERNET_HOST, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import type { Request } from "../../protocol/requests.ts";
import { DEFAULT_RF } from "../../protocol/rf.ts";
import { decodeHostContent, type GatewayCommand, usbFrame } from "../../protocol/usb.ts";
import { Emitter } from "../base/emitter.ts";
import type { Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import { type Random, seededRandom } from "../base/random.ts";
import { canHear } from "../networks/radio_chips.ts";
import type { Link, PortFinder } from "../radio/link.ts";
import { portMissing } from "../radio/links/port_error.ts";
import { Air, type AirPacket } from "./air.ts";
import { type Conditions, STOCK_CONDITIONS, type World } from "./conditions.ts";
import { type GatewaySpec, SimulatedGateway } from "./gateway.ts";
import { SimulatedLan } from "./lan.ts";
import { type LightChange, SimulatedNode, type Transceiver } from "./node.ts";
import { NodeRadio } from "./node_radio.ts";
import type { NodeSpec } from "./node_spec.ts";
import { gatewaySnapshot, nodeSnapshot, type TrackSnapshot } from "./snapshot.ts";

export interface TrackOptions extends Partial<Conditions> {
  readonly clock: Clock;
  readonly random?: Random;
}

export interface TrackNodeSpec extends Partial<NodeSpec> {
  /** Whether it obeys the first gateway on its channel. By default, if it is in a group. */
  readonly paired?: boolean;
}

/** A frame that the host wrote to a gateway. */
export interface HostFrame {
  readonly gatewayMac: string;
  readonly at: number;
  readonly bytes: Uint8Array;
  readonly message: Request | GatewayCommand | undefined;
}

const FIRST_GATEWAY_MAC = 0x021122a1b2c3;
const FIRST_NODE_MAC = 0x02aabb000001;

/** Gateways and nodes on one air. The host reaches them through it, as it would USB ports. */
export class SimulatedTrack implements PortFinder, World {
  readonly clock: Clock;
  readonly random: Random;
  readonly conditions: Conditions;
  readonly hostFrames: Emitter<HostFrame> = new Emitter();
  readonly airPackets: Emitter<AirPacket>;
  readonly lightChanges: Emitter<LightChange> = new Emitter();
  readonly gateways: SimulatedGateway[] = [];
  readonly nodes: SimulatedNode[] = [];
  readonly #air: Air;
  #lan: SimulatedLan | undefined;

  constructor({ clock, random = seededRandom(1), ...conditions }: TrackOptions) {
    this.clock = clock;
    this.random = random;
    this.conditions = { ...STOCK_CONDITIONS, ...conditions };
    this.#air = new Air(this);
    this.airPackets = this.#air.packets;
  }

  addGateway(spec: Partial<GatewaySpec> = {}): SimulatedGateway {
    const index = this.gateways.length;
    const { mac = gatewayMac(index), port = `simulated-${index + 1}` } = spec;
    const gateway = new SimulatedGateway({ ...spec, mac, port }, this, this.#air);
    gateway.port.frames.on((content) => {
      if (this.hostFrames.listenerCount === 0) return;
      const [bytes, message] = [usbFrame(content), decodeHostContent(content)];
      this.hostFrames.emit({ gatewayMac: mac, at: this.clock.now(), bytes, message });
    });
    this.#air.addGateway(gateway);
    this.gateways.push(gateway);
    return gateway;
  }

  addNode(spec: TrackNodeSpec = {}): SimulatedNode {
    const gateway = this.gateways.find(({ rf }) => canHear(rf, spec.rf ?? DEFAULT_RF));
    const master = gateway?.mac ?? gatewayMac(0);
    return this.#add(spec, master, (node) => new NodeRadio(node, this, this.#air));
  }

  /** Opens the loopback UDP port that Ethernet nodes listen on, and returns its number. */
  async openLan(port = 0): Promise<number> {
    this.#lan ??= await SimulatedLan.open(this, port);
    return this.#lan.port;
  }

  addEthernetNode(spec: TrackNodeSpec = {}): SimulatedNode {
    const lan = this.#lan;
    if (!lan) throw new Error("Cannot add an Ethernet node before openLan");
    const typed = { type: DeviceType.NODE_WLED_REV5, ...spec };
    return this.#add(typed, ETHERNET_HOST, (node) => lan.connect(node));
  }

  /** By whole MAC or its last three bytes. */
  node(address: string): SimulatedNode {
    const node = this.nodes.find(({ mac }) => mac.endsWith(address));
    if (node) return node;
    throw new RequestError("not_found", `no simulated node has the address ${address}`);
  }

  /** By whole MAC or its last three bytes; the first gateway if none is given. */
  gateway(address = ""): SimulatedGateway {
    const gateway = this.gateways.find(({ mac }) => mac.endsWith(address));
    if (gateway) return gateway;
    throw new RequestError("not_found", `no simulated gateway has the address ${address}`);
  }

  list(): Promise<string[]> {
    const present = this.gateways.filter(({ port }) => port.isPresent);
    return Promise.resolve(present.map(({ port }) => port.name));
  }

  open(name: string): Promise<Link> {
    return Promise.try(() => {
      const gateway = this.gateways.find(({ port }) => port.name === name && port.isPresent);
      if (!gateway) throw portMissing(name);
      return gateway.port.open();
    });
  }

  snapshot(): TrackSnapshot {
    return {
      loss: this.conditions.loss,
      gateways: this.gateways.map(gatewaySnapshot),
      nodes: this.nodes.map((node) => nodeSnapshot(node, this.clock.now())),
    };
  }

  /** Cuts all power, which ends every timer. */
  async close(): Promise<void> {
    for (const gateway of this.gateways) gateway.unplug();
    for (const node of this.nodes) node.switchOff();
    const lan = this.#lan;
    this.#lan = undefined;
    await lan?.close();
  }

  #add(
    spec: TrackNodeSpec,
    defaultMaster: string,
    connect: (node: SimulatedNode) => Transceiver,
  ): SimulatedNode {
    const { mac = nodeMac(this.nodes.length), group = UNASSIGNED_GROUP } = spec;
    const isPaired = spec.paired ?? group !== UNASSIGNED_GROUP;
    const master = spec.master ?? (isPaired ? defaultMaster : undefined);
    const node = new SimulatedNode({ ...spec, mac, master }, this, connect);
    node.lightChanged.on((change) => this.lightChanges.emit(change));
    this.nodes.push(node);
    return node;
  }
}

/** The MAC that a track's gateway at this index gets unless it is given one. */
export function gatewayMac(index: number): string {
  return macText(FIRST_GATEWAY_MAC + index);
}

export function nodeMac(index: number): string {
  return macText(FIRST_NODE_MAC + index);
}

function macText(mac: number): string {
  return mac.toString(16).padStart(12, "0").toUpperCase();
}
