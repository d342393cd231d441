import type { RfConfig } from "../../protocol/rf.ts";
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
  /** The share of each hour it may transmit. Null takes the host's default. */
  readonly dutyPercent: number | null;
}

export interface EthernetNetwork extends NetworkBase {
  readonly kind: "ethernet";
  readonly nodePort: number;
  readonly hostPort: number;
  readonly bindHost: string;
  readonly broadcastHost: string;
}

export type Network = RadioNetwork | EthernetNetwork;

export const NETWORKS: Table<Network> = defineTable("show", "networks", ({ id }) => id);

export function isRadioNetwork(network: Network): network is RadioNetwork {
  return network.kind === "rf";
}
