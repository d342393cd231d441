// The `master` of v0.1.5, with that of newer hosts beside it: one snapshot for each network.
import * as v from "valibot";
import type { Host } from "../../services/host.ts";
import { IDLE_STATE } from "../../services/networks/master_state.ts";
import {
  defaultNetworkId,
  type Network,
  NETWORKS,
} from "../../services/networks/network_records.ts";
import { MASTER_SNAPSHOT } from "./gateway.ts";

type Parts = Pick<Host, "gateways" | "repository" | "radios">;

export const NETWORK_MASTER = v.object({
  ...MASTER_SNAPSHOT.entries,
  network_id: v.string(),
  name: v.string(),
});

export const MASTER_JSON = v.object({
  ...MASTER_SNAPSHOT.entries,
  default_network_id: v.string(),
  networks: v.array(NETWORK_MASTER),
});

export function networkMasterJson(
  { gateways, radios }: Parts,
  { id, name, kind }: Network,
): v.InferOutput<typeof NETWORK_MASTER> {
  const isOpenLan = kind === "ethernet" && radios.get(id).scheduler.transmitter !== undefined;
  return { ...gateways.masterOf(id), ...(isOpenLan && IDLE_STATE), network_id: id, name };
}

export function masterJson(host: Parts): v.InferOutput<typeof MASTER_JSON> {
  return {
    ...host.gateways.master.snapshot(),
    default_network_id: defaultNetworkId(host.repository),
    networks: host.repository.list(NETWORKS).map((network) => networkMasterJson(host, network)),
  };
}
