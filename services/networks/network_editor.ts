import { DEFAULT_RF, type RfConfig } from "../../protocol/rf.ts";
import { RequestError } from "../base/errors.ts";
import type { UdpSettings } from "../radio/links/udp_transmitter.ts";
import { CHANNEL_CHANGES } from "./channel_change.ts";
import {
  channelOf,
  channelsOf,
  checkChips,
  checkSeparation,
  listNames,
  type Region,
  regionOf,
  requireChannel,
} from "./channels.ts";
import type { NetworkDependencies } from "./dependencies.ts";
import { storeOnGateway } from "./gateway_choices.ts";
import { type EthernetInput, udpSettings } from "./network_input.ts";
import {
  checkRoomForNetwork,
  devicesOn,
  type EthernetNetwork,
  NETWORKS,
  type RadioNetwork,
  radioNetworks,
  requireNetwork,
} from "./network_records.ts";
import { isSameRf } from "./rf_json.ts";

/** Radio settings, by channel or in full. */
export interface Tuning {
  readonly region?: Region | null;
  readonly channel_id?: number | null;
  readonly rf_config?: RfConfig | null;
}

export interface NetworkChanges extends Tuning, EthernetInput {
  readonly name?: string | null;
  readonly duty_percent?: number | null;
}

/** The settings that a tuning asks for, starting from `current`. Undefined if it asks for none. */
export function tunedTo(tuning: Tuning, current: RfConfig | null): RfConfig | undefined {
  if (tuning.rf_config) return tuning.rf_config;
  const from = current ?? DEFAULT_RF;
  const region = tuning.region ?? regionOf(from);
  if (!tuning.channel_id && region === regionOf(from)) return undefined;
  return requireChannel(
    region,
    tuning.channel_id ?? Math.min(channelOf(from)?.id ?? 1, channelsOf(region).length),
  ).rf;
}

export function addEthernetNetwork(
  deps: NetworkDependencies,
  name: string,
  settings: UdpSettings,
): EthernetNetwork {
  checkRoomForNetwork(deps.repository);
  const createdAt = deps.clock.wallTime();
  const network = {
    ...settings,
    id: crypto.randomUUID(),
    kind: "ethernet",
    name,
    createdAt,
  } as const;
  storeEthernet(deps, network);
  return network;
}

/**
 * New radio settings change the record, and the gateway too if the network has no nodes. With
 * nodes the gateway stays with them, and is in conflict until the operator says who moves.
 */
export async function updateNetwork(
  deps: NetworkDependencies,
  id: string,
  changes: NetworkChanges,
): Promise<void> {
  const network = requireNetwork(deps.repository, id);
  const name = changes.name ?? network.name;
  if (network.kind === "ethernet") {
    if (tunedTo(changes, null)) {
      throw new RequestError("invalid", "An Ethernet network has no channel");
    }
    return storeEthernet(deps, { ...network, ...udpSettings(changes, network), name });
  }
  const rf = tunedTo(changes, network.rf);
  if (rf && !(network.rf && isSameRf(rf, network.rf))) await prepareRetune(deps, network, rf);
  deps.repository.put(NETWORKS, { ...network, name, rf: rf ?? network.rf });
  if (changes.duty_percent) deps.radios.setDutyLimit(id, changes.duty_percent);
}

export function deleteNetwork({ repository, gateways }: NetworkDependencies, id: string): void {
  const network = requireNetwork(repository, id);
  const devices = devicesOn(repository, id);
  if (repository.list(NETWORKS).length === 1) {
    throw new RequestError("invalid", "The last network cannot be deleted");
  }
  if (devices.length > 0) {
    throw new RequestError("invalid", `${network.name} still has ${listNames(devices)}`, {
      hint: "Move them to another network, or forget them, first.",
      extra: {
        detail: {
          code: "devices_attached",
          count: devices.length,
          device_macs: devices.slice(0, 8).map(({ addr }) => addr),
        },
      },
    });
  }
  const connection = gateways.bindings.connectionOf(id);
  if (connection) gateways.bindings.forbidAdoption(connection);
  repository.transact((transaction) => {
    transaction.delete(NETWORKS, id);
    transaction.delete(CHANNEL_CHANGES, id);
  });
}

async function prepareRetune(
  deps: NetworkDependencies,
  network: RadioNetwork,
  rf: RfConfig,
): Promise<void> {
  const { repository, fleet, gateways } = deps;
  const devices = devicesOn(repository, network.id);
  fleet.tasks.requireIdle();
  checkSeparation(rf, radioNetworks(repository).filter((other) => other !== network));
  checkChips(rf, devices);
  const connection = gateways.bindings.connectionOf(network.id);
  if (connection && devices.length === 0) await storeOnGateway(deps, connection, rf);
}

function storeEthernet({ repository }: NetworkDependencies, network: EthernetNetwork): void {
  const { id, hostPort, bindHost } = network;
  const rival = repository.list(NETWORKS).find((other) =>
    other.kind === "ethernet" && other.id !== id && hostPort !== 0 && other.hostPort === hostPort &&
    (other.bindHost === bindHost || [other.bindHost, bindHost].includes("0.0.0.0"))
  );
  if (rival) {
    throw new RequestError("invalid", `${rival.name} already listens on port ${hostPort}`, {
      field: "host_port",
      hint: "One network serves every Ethernet node on a LAN. For another LAN, set bind_host.",
    });
  }
  repository.put(NETWORKS, network);
}
