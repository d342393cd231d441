// Networks and gateways in the shapes that newer Python hosts gave them.
import * as v from "valibot";
import { ConfigBit } from "../../protocol/constants.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import type { Host } from "../../services/host.ts";
import { type Binding, tokenOf } from "../../services/networks/bindings.ts";
import { CHANNEL_CHANGES } from "../../services/networks/unfinished_work.ts";
import { channelOf, regionOf } from "../../services/networks/channels.ts";
import type { Network } from "../../services/networks/network_records.ts";
import type { NetworkStatus } from "../../services/networks/networks.ts";
import { gatewayMacJson, type RfJson, rfToJson } from "../../services/networks/rf_json.ts";
import { rulesFor } from "../../services/radio/sub_bands.ts";
import { NETWORK_MASTER, networkMasterJson } from "./master_json.ts";
import { RF_JSON, TASK } from "./task_json.ts";

export { gatewayMacJson, RF_JSON };

const TEXT_OR_NULL = v.nullable(v.string());

export const STARTED_TASK = { task: TASK };

export const NETWORK_JSON = v.object({
  id: v.string(),
  name: v.string(),
  kind: v.picklist(["rf", "ethernet"]),
  gateway_mac: TEXT_OR_NULL,
  region: TEXT_OR_NULL,
  channel_id: v.nullable(v.number()),
  rf_config: v.nullable(RF_JSON),
  eth_config: v.nullable(v.object({
    node_port: v.number(),
    host_port: v.number(),
    bind_host: v.string(),
    broadcast_host: v.string(),
    discovery: v.literal("broadcast"),
  })),
  created_ts: v.number(),
  live: v.boolean(),
  master: v.pipe(v.nullable(NETWORK_MASTER), v.description("What newer hosts give as live")),
  device_impact: v.object({
    network_id: v.string(),
    total: v.number(),
    master_persist: v.array(
      v.object({ mac: v.string(), name: v.string(), last_seen_ts: v.number() }),
    ),
    stale: v.boolean(),
  }),
  duty_percent: v.nullable(v.number()),
  max_power_dbm: v.nullable(v.number()),
  warnings: v.array(v.string()),
  rivals: v.array(v.string()),
  migration_pending: v.boolean(),
  problem: TEXT_OR_NULL,
});

export const GATEWAY_JSON = v.object({
  ident_mac: TEXT_OR_NULL,
  kind: v.picklist(["rf", "ethernet"]),
  port: v.string(),
  state: v.picklist(["bound", "conflict", "unbound"]),
  network_id: TEXT_OR_NULL,
  network_name: TEXT_OR_NULL,
  rf_config_actual: v.nullable(RF_JSON),
  rf_config_expected: v.nullable(RF_JSON),
  conflict_fields: v.array(v.string()),
  migration_pending: v.boolean(),
  last_evaluated_ts: v.number(),
  token: v.string(),
  question: TEXT_OR_NULL,
});

function rfOrNull(rf: RfConfig | null | undefined): RfJson | null {
  return rf ? rfToJson(rf) : null;
}

export function networkJson(host: Host, status: NetworkStatus): v.InferOutput<typeof NETWORK_JSON> {
  const { network } = status;
  const rf = network.kind === "rf" ? network.rf : null;
  const { devices, telemetry } = host.fleet;
  const keeping = devices.onNetwork(network.id)
    .filter((device) => telemetry.of(device).configByte & ConfigBit.PERSIST_MASTER)
    .map((device) => ({
      mac: device.addr,
      name: device.name,
      last_seen_ts: telemetry.of(device).lastSeen / 1000,
    }));
  return {
    id: network.id,
    name: network.name,
    kind: network.kind,
    gateway_mac: network.kind === "rf" ? gatewayMacJson(network.gatewayMac) : null,
    region: rf && regionOf(rf),
    channel_id: (rf && channelOf(rf)?.id) ?? null,
    rf_config: rfOrNull(rf),
    eth_config: network.kind === "rf" ? null : {
      node_port: network.nodePort,
      host_port: network.hostPort,
      bind_host: network.bindHost,
      broadcast_host: network.broadcastHost,
      discovery: "broadcast",
    },
    created_ts: network.createdAt / 1000,
    live: status.isLive,
    master: status.isLive ? networkMasterJson(host, network) : null,
    device_impact: {
      network_id: network.id,
      total: status.deviceCount,
      master_persist: keeping,
      stale: keeping.some(({ last_seen_ts }) => last_seen_ts === 0),
    },
    duty_percent: status.airtime?.dutyPercent ?? null,
    max_power_dbm: rf && rulesFor(rf).maxPowerDbm,
    warnings: [...status.warnings],
    rivals: [...status.rivals],
    migration_pending: status.isChangingChannel,
    problem: status.problem ?? null,
  };
}

export function gatewayJson(
  { repository, clock }: Pick<Host, "repository" | "clock">,
  binding: Binding,
): v.InferOutput<typeof GATEWAY_JSON> {
  const { connection, network } = binding;
  return {
    ident_mac: gatewayMacJson(connection.mac),
    kind: "rf",
    port: connection.port,
    state: binding.state,
    network_id: network?.id ?? null,
    network_name: network?.name ?? null,
    rf_config_actual: rfOrNull(connection.rf),
    rf_config_expected: rfOrNull(network?.rf),
    conflict_fields: [...binding.conflictFields],
    migration_pending: repository.get(CHANNEL_CHANGES, network?.id ?? "") !== undefined,
    // The state is worked out whenever it is asked for.
    last_evaluated_ts: clock.wallTime() / 1000,
    token: tokenOf(binding),
    question: binding.question ?? null,
  };
}

/** Newer hosts list an Ethernet network as if it had a gateway. */
export function ethernetGatewayJson(
  { clock }: Pick<Host, "clock">,
  { id, name }: Network,
): v.InferOutput<typeof GATEWAY_JSON> {
  return {
    ident_mac: `ETH:${id}`,
    kind: "ethernet",
    port: "",
    state: "bound",
    network_id: id,
    network_name: name,
    rf_config_actual: null,
    rf_config_expected: null,
    conflict_fields: [],
    migration_pending: false,
    last_evaluated_ts: clock.wallTime() / 1000,
    token: "",
    question: null,
  };
}
