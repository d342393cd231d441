import { DEFAULT_RF, type RfConfig } from "../../protocol/rf.ts";
import { DEFAULT_NETWORK_ID } from "../state/fleet_records.ts";
import { clashesWith } from "./channels.ts";
import { MAX_NETWORKS, type RadioNetwork } from "./network_records.ts";

export interface Site {
  readonly networks: readonly RadioNetwork[];
  /** Networks of any kind. */
  readonly networkCount: number;
  isConnected(gatewayMac: string): boolean;
  hasDevices(networkId: string): boolean;
}

export type Adoption =
  | { readonly kind: "join"; readonly network: RadioNetwork }
  | { readonly kind: "create"; readonly id: string }
  /** The operator must decide. */
  | { readonly kind: "spare" | "clash"; readonly networks: readonly RadioNetwork[] }
  | { readonly kind: "full" };

/** What becomes of a gateway that belongs to no network. `rf` is null for fixed settings. */
export function decideAdoption(rf: RfConfig | null, site: Site): Adoption {
  const { networks } = site;
  const clashes = clashesWith(rf ?? DEFAULT_RF, networks);
  const waiting = networks.filter(({ gatewayMac }) => gatewayMac === null);
  const fitting = waiting.find((network) => clashes.includes(network)) ??
    waiting.find((network) => network.rf === null && clashes.length === 0);
  if (fitting) return { kind: "join", network: fitting };
  const orphans = networks.filter(({ gatewayMac }) => !gatewayMac || !site.isConnected(gatewayMac));
  const inNeed = orphans.filter(({ id }) => site.hasDevices(id));
  if (inNeed.length > 0) return { kind: "spare", networks: inNeed };
  const [clash] = clashes;
  if (clash && clashes.length === 1 && orphans.includes(clash)) {
    // It has no node that a new gateway could lock out, so there is nothing to ask.
    return { kind: "join", network: { ...clash, rf: null } };
  }
  if (clash) return { kind: "clash", networks: clashes };
  if (site.networkCount >= MAX_NETWORKS) return { kind: "full" };
  return { kind: "create", id: networks.length === 0 ? DEFAULT_NETWORK_ID : crypto.randomUUID() };
}

export function newNetworkName(networks: readonly RadioNetwork[]): string {
  if (networks.length === 0) return "Main radio";
  let number = networks.length + 1;
  while (networks.some(({ name }) => name === `Radio ${number}`)) number++;
  return `Radio ${number}`;
}
