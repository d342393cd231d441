import { toHex } from "../../protocol/bytes.ts";
import { DEFAULT_RF, encodeRf } from "../../protocol/rf.ts";
import { Emitter } from "../base/emitter.ts";
import type { Clock } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import type { Radios } from "../radio/radios.ts";
import { DEFAULT_NETWORK_ID } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { type Adoption, decideAdoption, newNetworkName } from "./adoption.ts";
import { describeRf, listNames } from "./channels.ts";
import type { Connection } from "./connection.ts";
import { deriveDutyLimits } from "./duty_limits.ts";
import {
  defaultNetworkId,
  devicesOn,
  NETWORKS,
  type RadioNetwork,
  radioNetworks,
} from "./network_records.ts";
import { differingFields } from "./rf_json.ts";

export interface BindingDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly radios: Radios;
}

/** A connected gateway and its place in the saved show. */
export interface Binding {
  readonly connection: Connection;
  /** `conflict`: it serves its network, but is not tuned as the network's record says. */
  readonly state: "bound" | "conflict" | "unbound";
  readonly network: RadioNetwork | undefined;
  readonly conflictFields: readonly string[];
  /** What the operator is asked, unless it is bound. */
  readonly question: string | undefined;
}

/** Gives each connected gateway to the network that has its MAC, and adopts new ones. */
export class Bindings {
  readonly changed: Emitter = new Emitter();
  readonly #connections = new Set<Connection>();
  /** A new gateway waits for those probed with it, so that it is not taken for their spare. */
  readonly #adoptable = new Set<Connection>();
  #attached = new Map<string, Connection>();
  #isUpdating = false;

  constructor(private readonly deps: BindingDependencies) {
    deriveDutyLimits(deps.repository, deps.radios);
  }

  list(): Binding[] {
    return [...this.#connections].map((connection) => this.#describe(connection));
  }

  connectionOf(networkId: string): Connection | undefined {
    return this.#attached.get(networkId);
  }

  networkIdOf(connection: Connection): string | undefined {
    return [...this.#attached].find(([, attached]) => attached === connection)?.[0];
  }

  /** The default network's gateway, or else any that serves a network. */
  get main(): Connection | undefined {
    return this.#attached.get(DEFAULT_NETWORK_ID) ?? this.#attached.values().next().value;
  }

  add(connection: Connection): void {
    this.#connections.add(connection);
    this.update();
  }

  allowAdoption(connections: readonly Connection[]): void {
    for (const connection of connections) if (connection.isOpen) this.#adoptable.add(connection);
    this.update();
  }

  /** Leaves the gateway without a network until it is given one, or plugged in again. */
  forbidAdoption(connection: Connection): void {
    this.#adoptable.delete(connection);
  }

  remove(connection: Connection): void {
    this.#connections.delete(connection);
    this.#adoptable.delete(connection);
    this.update();
  }

  /** Call whenever a gateway or the stored networks have changed. */
  update(): void {
    if (this.#isUpdating) return;
    this.#isUpdating = true;
    try {
      for (const connection of [...this.#connections].sort(byAdoptionOrder)) {
        this.#adopt(connection);
      }
    } catch (error) {
      this.deps.log.error("Could not store the gateway's network", error);
    } finally {
      this.#isUpdating = false;
    }
    this.#attach();
    this.changed.emit();
  }

  #adopt(connection: Connection): void {
    const { mac: gatewayMac, rf } = connection;
    const known = this.#networkOf(connection);
    if (known && !known.rf && rf) this.deps.repository.put(NETWORKS, { ...known, rf });
    if (known || !gatewayMac || !this.#adoptable.has(connection)) return;
    const adoption = this.#decide(connection);
    if (adoption.kind === "join") {
      this.deps.repository.put(NETWORKS, {
        ...adoption.network,
        gatewayMac,
        rf: adoption.network.rf ?? rf ?? DEFAULT_RF,
      });
    } else if (adoption.kind === "create") {
      const name = newNetworkName(radioNetworks(this.deps.repository));
      const createdAt = this.deps.clock.wallTime();
      this.deps.repository.put(NETWORKS, {
        id: adoption.id,
        kind: "rf",
        name,
        createdAt,
        gatewayMac,
        rf: rf ?? DEFAULT_RF,
      });
    }
  }

  #attach(): void {
    const wanted = new Map<string, Connection>();
    for (const connection of this.#connections) {
      const network = this.#networkOf(connection);
      if (network) wanted.set(network.id, connection);
    }
    // A gateway that cannot be stored (no MAC, or a full disk) can still run the default network.
    const hasNoNetworks = radioNetworks(this.deps.repository).length === 0;
    const standIn = [...this.#adoptable].find(({ mac }) => mac === null || hasNoNetworks);
    const defaultId = defaultNetworkId(this.deps.repository);
    if (standIn && !wanted.has(defaultId)) wanted.set(defaultId, standIn);
    const before = this.#attached;
    this.#attached = wanted;
    for (const [id, connection] of before) {
      if (wanted.get(id) !== connection) this.deps.radios.detach(id);
    }
    for (const [id, connection] of wanted) {
      if (before.get(id) !== connection) this.deps.radios.attach(id, connection);
    }
  }

  #networkOf({ mac }: Connection): RadioNetwork | undefined {
    return radioNetworks(this.deps.repository).find(({ gatewayMac }) => mac && gatewayMac === mac);
  }

  #decide({ rf }: Connection): Adoption {
    const { repository } = this.deps;
    return decideAdoption(rf, {
      networks: radioNetworks(repository),
      networkCount: repository.list(NETWORKS).length,
      isConnected: (gatewayMac) => [...this.#connections].some(({ mac }) => mac === gatewayMac),
      hasDevices: (id) => devicesOn(repository, id).length > 0,
    });
  }

  #describe(connection: Connection): Binding {
    const network = this.#networkOf(connection);
    const base = { connection, network, conflictFields: [], question: undefined };
    if (!this.networkIdOf(connection)) {
      return { ...base, state: "unbound", question: this.#unboundQuestion(connection) };
    }
    const actual = connection.rf ?? DEFAULT_RF;
    const conflictFields = network?.rf ? differingFields(actual, network.rf) : [];
    if (!network?.rf || conflictFields.length === 0) return { ...base, state: "bound" };
    const question = `The gateway of ${network.name} is on ${describeRf(actual)}, but the ` +
      `network is stored as ${describeRf(network.rf)}. They differ in ${
        conflictFields.join(", ")
      }.`;
    return { ...base, state: "conflict", conflictFields, question };
  }

  #unboundQuestion(connection: Connection): string {
    if (!connection.mac) {
      return `The gateway at ${connection.port} does not tell its MAC, so it can serve only as ` +
        "the main one. Flash it with current firmware.";
    }
    const adoption = this.#decide(connection);
    const subject = `The gateway at ${connection.port} is new`;
    switch (adoption.kind) {
      case "spare":
        return `${subject}, and the gateway of ${listNames(adoption.networks)} is missing. ` +
          "Let it take over, or give it a network of its own.";
      case "clash":
        return `${subject}, and too close to the channel of ${listNames(adoption.networks)}. ` +
          "Give it a channel of its own.";
      case "full":
        return `${subject}, but there is no room for another network. Delete one.`;
      case "join":
      case "create":
        return `${subject} and has no network yet.`;
    }
  }
}

/** The first new gateway gets the main network, and that must not depend on which answered first. */
function byAdoptionOrder(a: Connection, b: Connection): number {
  const isRetuned = ({ rf }: Connection): number =>
    Number(differingFields(rf ?? DEFAULT_RF, DEFAULT_RF).length > 0);
  return isRetuned(a) - isRetuned(b) || (a.port < b.port ? -1 : 1);
}

/** Changes whenever the question does, so that an answer to an old question can be refused. */
export function tokenOf({ state, connection, network }: Binding): string {
  const settings = [connection.rf, network?.rf].flatMap((rf) => rf ? encodeRf(rf) : []);
  return `${state}-${toHex(settings)}`;
}
