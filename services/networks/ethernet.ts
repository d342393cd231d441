import { Emitter } from "../base/emitter.ts";
import type { Cancel } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import { loadModule } from "../base/first_use.ts";
import type { UdpSettings, UdpTransmitter } from "../radio/links/udp_transmitter.ts";
import type { BindingDependencies } from "./bindings.ts";
import { LOOPBACK_DEFAULTS } from "./network_input.ts";
import { type EthernetNetwork, NETWORKS } from "./network_records.ts";

export interface EthernetDependencies extends BindingDependencies {
  /** Where a simulated track's Ethernet nodes listen. Every network is then sent there instead. */
  readonly simulatedLanPort?: number;
}

const RETRY_MS = 3000;

/** Keeps a UDP socket open for each Ethernet network. */
export class EthernetLinks {
  readonly changed: Emitter = new Emitter();
  readonly #open = new Map<string, UdpTransmitter>();
  readonly #problems = new Map<string, string>();
  #updating: Promise<void> = Promise.resolve();
  #cancelRetry: Cancel | undefined;
  #isClosed = false;

  constructor(private readonly deps: EthernetDependencies) {}

  /** Why the network's socket could not be opened. */
  problemOf(networkId: string): string | undefined {
    return this.#problems.get(networkId);
  }

  /** Brings the sockets in line with the stored networks. */
  update(): Promise<void> {
    return this.#updating = this.#updating.then(() => this.#reconcile());
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.update();
  }

  async #reconcile(): Promise<void> {
    this.#cancelRetry?.();
    const networks = this.#isClosed ? [] : this.deps.repository.list(NETWORKS);
    const { simulatedLanPort: nodePort } = this.deps;
    const wanted = networks.filter((network) => network.kind === "ethernet")
      .map((network) => nodePort ? { ...network, ...LOOPBACK_DEFAULTS, nodePort } : network);
    for (const [id, transmitter] of this.#open) {
      if (wanted.some((each) => each.id === id && isSame(each, transmitter.settings))) continue;
      this.#open.delete(id);
      this.deps.radios.detach(id);
      await transmitter.close();
    }
    for (const network of wanted) if (!this.#open.has(network.id)) await this.#attach(network);
    if (this.#open.size < wanted.length) {
      this.#cancelRetry = this.deps.clock.after(RETRY_MS, () => this.update());
    }
    this.changed.emit();
  }

  async #attach(network: EthernetNetwork): Promise<void> {
    try {
      const { UdpTransmitter } = await loadModule<
        typeof import("../radio/links/udp_transmitter.ts")
      >(
        import.meta.resolve("../radio/links/udp_transmitter.ts"),
      );
      const transmitter = await UdpTransmitter.open(network, this.deps);
      this.#open.set(network.id, transmitter);
      this.#problems.delete(network.id);
      this.deps.radios.attach(network.id, transmitter);
    } catch (error) {
      const problem = `Cannot listen on UDP ${network.bindHost}:${network.hostPort} ` +
        `(${errorMessage(error)}). Check the address, and that no other host uses the port.`;
      if (problem !== this.#problems.get(network.id)) this.deps.log.warn(problem);
      this.#problems.set(network.id, problem);
    }
  }
}

function isSame(a: UdpSettings, b: UdpSettings): boolean {
  return a.nodePort === b.nodePort && a.hostPort === b.hostPort && a.bindHost === b.bindHost &&
    a.broadcastHost === b.broadcastHost;
}
