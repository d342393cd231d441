// What the operator can do with a gateway: retune it, and settle a conflict or a new arrival.
import { DEFAULT_RF, type RfConfig } from "../../protocol/rf.ts";
import { RequestError } from "../base/errors.ts";
import type { Source } from "../base/source.ts";
import type { TaskSnapshot } from "../fleet/tasks.ts";
import { DEFAULT_NETWORK_ID } from "../state/fleet_records.ts";
import { newNetworkName } from "./adoption.ts";
import { type Binding, tokenOf } from "./bindings.ts";
import { startChannelChange } from "./channel_change.ts";
import { checkChips, checkSeparation } from "./channels.ts";
import type { Connection } from "./connection.ts";
import type { NetworkDependencies } from "./dependencies.ts";
import {
  checkRoomForNetwork,
  devicesOn,
  NETWORKS,
  type RadioNetwork,
  radioNetworks,
  requireRadioNetwork,
} from "./network_records.ts";
import { isSameRf } from "./rf_json.ts";
import { requireTunable, withBorrowedGateway } from "./borrowed_gateway.ts";

export { tokenOf };

export const RESOLVE_ACTIONS = [
  "retune_gateway",
  "accept_gateway",
  "accept_host",
  "create_network",
  "rebind",
] as const;

export const MISMATCH_CHOICES = ["ask", "retune_gateway", "accept_gateway"] as const;

export interface Choice {
  readonly action: typeof RESOLVE_ACTIONS[number];
  /** If given, it must be the gateway's current one. */
  readonly token?: string;
  /** The network that `rebind` takes over. */
  readonly networkId?: string;
  /** For `rebind`, if the gateway is not tuned as the network is. By default it is retuned. */
  readonly onMismatch?: typeof MISMATCH_CHOICES[number];
  /** For `create_network`. */
  readonly name?: string;
  readonly rf?: RfConfig;
}

export interface Resolution {
  readonly task?: TaskSnapshot;
  /** What is left for the operator to do. */
  readonly advice?: string;
}

const TAKEOVER_ADVICE = "Switch each node off and on: until then it obeys only the old gateway. " +
  "One that was prepared for racing must be made to forget its master on its own web page.";

export async function readGatewayRf(connection: Connection): Promise<RfConfig> {
  const answer = await connection.driver.ask({ op: "GW_GET_RF_CONFIG" }, "EV_RF_CHANGED");
  if (answer) return answer.rf;
  throw new RequestError("timeout", "The gateway did not report its radio settings", {
    hint: "That needs gateway firmware v0.1.5 or later.",
  });
}

/** Retunes a gateway alone. Its network follows only if it has no nodes that would stay behind. */
export async function setGatewayRf(
  deps: NetworkDependencies,
  { connection, network }: Binding,
  { rf, persist }: { rf: RfConfig; persist: boolean },
): Promise<void> {
  deps.fleet.tasks.requireIdle();
  checkSeparation(rf, othersThan(deps, network));
  const devices = network ? devicesOn(deps.repository, network.id) : [];
  checkChips(rf, devices);
  await withBorrowedGateway(deps, connection, (borrowed) => borrowed.moveHome(rf, { persist }));
  if (network && persist && devices.length === 0) update(deps, network.id, { rf });
}

export async function resolveGateway(
  deps: NetworkDependencies,
  binding: Binding,
  choice: Choice & { readonly source: Source },
): Promise<Resolution> {
  deps.fleet.tasks.requireIdle();
  if (choice.token !== undefined && choice.token !== tokenOf(binding)) {
    throw new RequestError("invalid", "The gateway has changed since that question was asked", {
      field: "token",
      hint: "Read the list of gateways again.",
    });
  }
  const { connection } = binding;
  switch (choice.action) {
    case "retune_gateway":
      await storeOnGateway(deps, connection, requireConflict(binding).rf);
      return {};
    case "accept_gateway": {
      const [network, rf] = [requireConflict(binding), connection.rf ?? DEFAULT_RF];
      checkSeparation(rf, othersThan(deps, binding.network));
      update(deps, network.id, { rf });
      return {};
    }
    case "accept_host": {
      const { id: networkId, rf: to } = requireConflict(binding);
      return { task: startChannelChange(deps, { networkId, to }, choice.source) };
    }
    case "create_network":
      await createNetwork(deps, binding, choice);
      return {};
    case "rebind":
      return await takeOver(deps, binding, choice);
  }
}

async function createNetwork(
  deps: NetworkDependencies,
  { connection, network, state }: Binding,
  { name, rf = connection.rf ?? DEFAULT_RF }: Choice,
): Promise<void> {
  if (network && state !== "conflict") {
    throw new RequestError("invalid", `That gateway already serves ${network.name}`);
  }
  const networks = radioNetworks(deps.repository);
  checkRoomForNetwork(deps.repository);
  checkSeparation(rf, networks);
  deps.gateways.bindings.forbidAdoption(connection);
  await storeOnGateway(deps, connection, rf);
  if (network) update(deps, network.id, { gatewayMac: null });
  // A gateway that dropped its port to reboot may be back, and adopted, by now.
  const adopted = radioNetworks(deps.repository).find((each) => each.gatewayMac === connection.mac);
  deps.repository.put(NETWORKS, {
    id: adopted?.id ?? crypto.randomUUID(),
    kind: "rf",
    name: name ?? newNetworkName(networks),
    createdAt: deps.clock.wallTime(),
    gatewayMac: connection.mac,
    rf,
  });
}

async function takeOver(
  deps: NetworkDependencies,
  { connection, network: own }: Binding,
  { networkId, onMismatch = "retune_gateway" }: Choice,
): Promise<Resolution> {
  const { repository, gateways } = deps;
  if (!networkId) {
    throw new RequestError("invalid", "network_id is required", { field: "network_id" });
  }
  const target = requireRadioNetwork(repository, networkId);
  if (gateways.bindings.connectionOf(target.id)) {
    throw new RequestError("invalid", `${target.name} has a working gateway`, {
      hint: "Unplug that one first.",
    });
  }
  if (own && devicesOn(repository, own.id).length > 0) {
    throw new RequestError("invalid", `That gateway is needed by the nodes of ${own.name}`);
  }
  const rf = onMismatch === "accept_gateway" ? connection.rf ?? DEFAULT_RF : target.rf;
  if (rf && rf !== target.rf) {
    checkSeparation(rf, othersThan(deps, target).filter(({ id }) => id !== own?.id));
  }
  gateways.bindings.forbidAdoption(connection);
  if (target.rf && onMismatch === "retune_gateway") {
    await storeOnGateway(deps, connection, target.rf);
  }
  repository.transact((transaction) => {
    if (own?.id === DEFAULT_NETWORK_ID) transaction.put(NETWORKS, { ...own, gatewayMac: null });
    else if (own) transaction.delete(NETWORKS, own.id);
    transaction.put(NETWORKS, { ...target, rf, gatewayMac: connection.mac });
  });
  const hasStrandedNodes = target.gatewayMac && devicesOn(repository, target.id).length > 0;
  return hasStrandedNodes ? { advice: TAKEOVER_ADVICE } : {};
}

/** Stores settings in a gateway, unless it has them. */
export async function storeOnGateway(
  deps: NetworkDependencies,
  connection: Connection,
  rf: RfConfig,
): Promise<void> {
  if (isSameRf(connection.rf ?? DEFAULT_RF, rf)) return;
  requireTunable(connection);
  await withBorrowedGateway(
    deps,
    connection,
    (borrowed) => borrowed.moveHome(rf, { persist: true }),
  );
}

function requireConflict({ state, network }: Binding): RadioNetwork & { rf: RfConfig } {
  if (state === "conflict" && network?.rf) return { ...network, rf: network.rf };
  throw new RequestError("invalid", `That gateway is ${state}, so there is no conflict to settle`, {
    field: "action",
  });
}

function othersThan(deps: NetworkDependencies, network: RadioNetwork | undefined): RadioNetwork[] {
  return radioNetworks(deps.repository).filter(({ id }) => id !== network?.id);
}

function update(deps: NetworkDependencies, id: string, changes: Partial<RadioNetwork>): void {
  deps.repository.put(NETWORKS, { ...requireRadioNetwork(deps.repository, id), ...changes });
}
