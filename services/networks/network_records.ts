import type { RfConfig } from "../../protocol/rf.ts";
import { RequestError } from "../base/errors.ts";
import type { UdpSettings } from "../radio/links/udp_transmitter.ts";
import { DEFAULT_NETWORK_ID, type Device, DEVICES } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { defineTable, type Table } from "../state/tables.ts";

export const MAX_NETWORKS = 16;

interface NetworkBase {
  readonly id: string;
  readonly name: string;
  /** Unix milliseconds. */
  readonly createdAt: number;
}

export interface RadioNetwork extends NetworkBase {
  readonly kind: "rf";
  /** Null while the network waits for a gateway. */
  readonly gatewayMac: string | null;
  /** What the network's nodes are tuned to. Null until a gateway has reported it. */
  readonly rf: RfConfig | null;
}

export interface EthernetNetwork extends NetworkBase, UdpSettings {
  readonly kind: "ethernet";
}

export type Network = RadioNetwork | EthernetNetwork;

export const NETWORKS: Table<Network> = defineTable("show", "networks", ({ id }) => id);

function isRadioNetwork(network: Network): network is RadioNetwork {
  return network.kind === "rf";
}

export function radioNetworks(repository: Repository): RadioNetwork[] {
  return repository.list(NETWORKS).filter(isRadioNetwork);
}

export function devicesOn(repository: Repository, networkId: string): Device[] {
  return repository.list(DEVICES).filter((device) => device.networkId === networkId);
}

export function requireNetwork(repository: Repository, id: string): Network {
  const network = repository.get(NETWORKS, id);
  if (!network) throw new RequestError("not_found", "network not found");
  return network;
}

export function requireRadioNetwork(repository: Repository, id: string): RadioNetwork {
  const network = requireNetwork(repository, id);
  if (isRadioNetwork(network)) return network;
  throw new RequestError("invalid", `${network.name} is an Ethernet network and has no radio`);
}

export function checkRoomForNetwork(repository: Repository): void {
  if (repository.list(NETWORKS).length < MAX_NETWORKS) return;
  throw new RequestError("invalid", `There can be at most ${MAX_NETWORKS} networks`);
}

/** The network that routes without a network in their path mean. */
export function defaultNetworkId(repository: Repository): string {
  const fallback = radioNetworks(repository)[0]?.id ?? DEFAULT_NETWORK_ID;
  return repository.get(NETWORKS, DEFAULT_NETWORK_ID)?.id ?? fallback;
}
