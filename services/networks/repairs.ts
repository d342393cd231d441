// The three cures for a fleet that a new gateway cannot reach. All work on the default network.
import { UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import type { Source } from "../base/source.ts";
import type { TaskSnapshot } from "../fleet/tasks.ts";
import { sendFailure } from "../radio/radios.ts";
import { startChannelChange } from "./channel_change.ts";
import { checkSeparation } from "./channels.ts";
import {
  gatewayBack,
  macsOf,
  type NetworkDependencies,
  requireFreeGateway,
} from "./dependencies.ts";
import { storeOnGateway } from "./gateway_choices.ts";
import {
  defaultNetworkId,
  devicesOn,
  NETWORKS,
  radioNetworks,
  requireRadioNetwork,
} from "./network_records.ts";

export interface PairingResult {
  readonly ok: boolean;
  readonly paired: readonly string[];
  readonly failed: readonly string[];
}

/** Same channel, new gateway: pairs the nodes again. */
export async function pairAgain(
  deps: NetworkDependencies,
  { macs, discovers, signal }: {
    macs: readonly string[];
    discovers: boolean;
    signal?: AbortSignal;
  },
): Promise<PairingResult> {
  const { fleet, repository, gateways } = deps;
  if (!gateways.bindings.main) throw sendFailure("no_gateway");
  const named = macs.map((mac) => fleet.devices.get(mac));
  const options = { priority: "task", signal } as const;
  if (discovers) await fleet.discovery.discover({ ...options, groupId: UNASSIGNED_GROUP });
  const devices = named.length > 0 ? named : devicesOn(repository, defaultNetworkId(repository));
  const answers = await Promise.all(devices.map((each) => fleet.pairing.assign(each, options)));
  const failed = macsOf(devices.filter((_, index) => !answers[index]?.ok));
  const paired = macsOf(devices.filter((_, index) => answers[index]?.ok));
  return { ok: failed.length === 0, paired, failed };
}

/** The nodes are on `from`; they and the gateway go to `to`. */
export function startFetchingNodes(
  deps: NetworkDependencies,
  request: { from: RfConfig; to: RfConfig; macs: readonly string[] },
  source: Source,
): TaskSnapshot {
  const networkId = defaultNetworkId(deps.repository);
  return startChannelChange(deps, { ...request, networkId, taskName: "onboarding_case_b" }, source);
}

/** The nodes stay on `rf`, and the gateway joins them. */
export function startFollowingNodes(
  deps: NetworkDependencies,
  rf: RfConfig,
  source: Source,
): TaskSnapshot {
  const { repository, fleet } = deps;
  const network = requireRadioNetwork(repository, defaultNetworkId(repository));
  checkSeparation(rf, radioNetworks(repository).filter((other) => other !== network));
  const connection = requireFreeGateway(deps, network);
  return fleet.tasks.start("onboarding_case_c", async ({ signal }) => {
    await storeOnGateway(deps, connection, rf);
    repository.put(NETWORKS, { ...requireRadioNetwork(repository, network.id), rf });
    await gatewayBack(deps, network.id);
    return await pairAgain(deps, { macs: [], discovers: true, signal });
  }, { meta: { network_id: network.id, message: "Retuning the gateway" }, source });
}
