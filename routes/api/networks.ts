import * as v from "valibot";
import { MAX_GROUP } from "../../protocol/constants.ts";
import { RequestError } from "../../services/base/errors.ts";
import { address, boolean, integer, type Lenient, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { startChannelChange } from "../../services/networks/channel_change.ts";
import { channelsOf, clashesWith, REGIONS } from "../../services/networks/channels.ts";
import { OFFLINE_MODES, startGroupTransfer } from "../../services/networks/group_transfer.ts";
import {
  addEthernetNetwork,
  deleteNetwork,
  updateNetwork,
} from "../../services/networks/network_editor.ts";
import {
  CHANNEL_ID,
  DUTY_PERCENT,
  ETHERNET_INPUT,
  NETWORK_NAME,
  REGION,
  udpSettings,
} from "../../services/networks/network_input.ts";
import {
  defaultNetworkId,
  NETWORKS,
  radioNetworks,
} from "../../services/networks/network_records.ts";
import { startClearingMaster } from "../../services/networks/node_settings.ts";
import {
  pairAgain,
  startFetchingNodes,
  startFollowingNodes,
} from "../../services/networks/repairs.ts";
import { RF_INPUT, rfToJson } from "../../services/networks/rf_json.ts";
import { rulesFor } from "../../services/radio/sub_bands.ts";
import { airtimeEndpoints } from "./airtime.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { NETWORK_JSON, networkJson, STARTED_TASK } from "./network_json.ts";
import { RF_JSON } from "./task_json.ts";

const CHANNEL_JSON = v.object({
  id: v.number(),
  name: v.string(),
  ...RF_JSON.entries,
  duty_percent: v.nullable(v.number()),
  max_power_dbm: v.number(),
  shared_with: v.nullable(v.string()),
  warnings: v.array(v.string()),
  occupied_by: v.array(v.object({ id: v.string(), name: v.string() })),
});

export const GROUP_IDS: Lenient<number[]> = v.pipe(
  v.array(integer("group_ids", { min: 0, max: MAX_GROUP }), "group_ids must be a list"),
  v.nonEmpty("group_ids must name at least one group"),
);

const TARGET_MACS = v.nullish(v.array(address()), []);
const REPAIR = v.variant("case", [
  v.object({
    case: v.literal("A"),
    params: v.nullish(
      v.object({
        target_macs: TARGET_MACS,
        run_discover: v.nullish(boolean("run_discover"), true),
      }),
      {},
    ),
  }),
  v.object({
    case: v.literal("B"),
    params: v.object({
      old_rf_config: RF_INPUT,
      new_rf_config: RF_INPUT,
      target_macs: TARGET_MACS,
    }),
  }),
  v.object({ case: v.literal("C"), params: v.object({ device_rf_config: RF_INPUT }) }),
], "case must be A, B or C");

export function networkEndpoints(host: Host): Endpoint[] {
  return [...recordEndpoints(host), ...moveEndpoints(host), ...airtimeEndpoints(host)];
}

function recordEndpoints(host: Host): Endpoint[] {
  const { networks, repository } = host;
  const answerWith = async (id: string): Promise<object> => {
    await networks.ethernet.update();
    const status = networks.list().find(({ network }) => network.id === id);
    if (!status) throw new RequestError("not_found", "network not found");
    return { network: networkJson(host, status) };
  };
  return [
    endpoint({
      method: "GET",
      path: "/networks",
      summary: "The radio and Ethernet networks",
      answer: { default_network_id: v.string(), networks: v.array(NETWORK_JSON) },
      handle: () => ({
        default_network_id: defaultNetworkId(repository),
        networks: networks.list().map((status) => networkJson(host, status)),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/networks",
      summary: "Add an Ethernet network",
      body: v.object({
        name: NETWORK_NAME,
        kind: v.literal(
          "ethernet",
          "kind must be ethernet: a radio network comes with its gateway",
        ),
        ...ETHERNET_INPUT.entries,
        discovery: v.nullish(v.literal("broadcast", "discovery must be broadcast")),
      }),
      answer: { network: NETWORK_JSON },
      handle({ body }) {
        const settings = udpSettings(body, networks.lanDefaults);
        return answerWith(addEthernetNetwork(networks.deps, body.name, settings).id);
      },
    }),
    endpoint({
      method: "PUT",
      path: "/networks/:id",
      summary: "Change a network's name, stored channel, duty limit or addresses",
      body: v.object({
        name: v.nullish(NETWORK_NAME),
        region: v.nullish(REGION),
        channel_id: v.nullish(CHANNEL_ID),
        rf_config: v.nullish(RF_INPUT),
        duty_percent: v.nullish(DUTY_PERCENT),
        ...ETHERNET_INPUT.entries,
      }),
      answer: { network: NETWORK_JSON },
      async handle({ body, param, ignore }) {
        const isRadio = repository.get(NETWORKS, param("id"))?.kind === "rf";
        const foreign = isRadio ? Object.keys(ETHERNET_INPUT.entries) : ["duty_percent"];
        for (const [name, value] of Object.entries(body)) {
          if (value !== null && foreign.includes(name)) ignore(name);
        }
        await updateNetwork(networks.deps, param("id"), body);
        return await answerWith(param("id"));
      },
    }),
    endpoint({
      method: "DELETE",
      path: "/networks/:id",
      summary: "Delete a network that has no devices",
      answer: { deleted_id: v.string() },
      handle({ param }) {
        deleteNetwork(networks.deps, param("id"));
        return { deleted_id: param("id") };
      },
    }),
    endpoint({
      method: "GET",
      path: "/channels",
      summary: "Each region's channels, and the networks on or too near them",
      answer: { regions: v.record(v.string(), v.array(CHANNEL_JSON)) },
      handle: () => ({
        regions: Object.fromEntries(REGIONS.map((region) => [
          region,
          channelsOf(region).map(({ id, name, rf, dutyPercent }) => ({
            id,
            name,
            ...rfToJson(rf),
            duty_percent: dutyPercent,
            max_power_dbm: rulesFor(rf).maxPowerDbm,
            shared_with: rulesFor(rf).sharedWith ?? null,
            warnings: rulesFor(rf).warnings,
            occupied_by: clashesWith(rf, radioNetworks(repository))
              .map((network) => ({ id: network.id, name: network.name })),
          })),
        ])),
      }),
    }),
  ];
}

function moveEndpoints({ networks: { deps } }: Host): Endpoint[] {
  return [
    endpoint({
      method: "POST",
      path: "/networks/:id/migrate",
      summary: "Move a network's nodes and gateway to other radio settings",
      needsIdle: true,
      body: v.object({
        target_rf_config: RF_INPUT,
        force_offline: v.nullish(boolean("force_offline"), false),
      }),
      answer: { ...STARTED_TASK, warnings: v.array(v.string()) },
      handle: ({ body: { target_rf_config: to, force_offline: force }, param }) => ({
        task: startChannelChange(deps, { networkId: param("id"), to, force }, "api"),
        warnings: rulesFor(to).warnings,
      }),
    }),
    endpoint({
      method: "POST",
      path: "/networks/:id/clear-master-persist",
      summary: "Free a network's nodes for another gateway",
      needsIdle: true,
      body: v.object({ forget_master: v.nullish(boolean("forget_master"), false) }),
      answer: STARTED_TASK,
      handle: ({ body: { forget_master: forgetMaster }, param }) => ({
        task: startClearingMaster(deps, { networkId: param("id"), forgetMaster }, "api"),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/groups/migrate-network",
      summary: "Move the radio nodes of some groups to another network",
      needsIdle: true,
      body: v.object({
        group_ids: GROUP_IDS,
        target_network_id: text("target_network_id"),
        offline_mode: v.nullish(
          v.picklist(OFFLINE_MODES, `offline_mode must be one of ${OFFLINE_MODES.join(", ")}`),
          "block",
        ),
      }),
      answer: STARTED_TASK,
      handle: ({ body }) => ({
        task: startGroupTransfer(deps, {
          groupIds: body.group_ids,
          targetNetworkId: body.target_network_id,
          offlineMode: body.offline_mode,
        }, "api"),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/onboarding/repair",
      summary: "Pair again (A), fetch the nodes from another channel (B), or follow them (C)",
      needsIdle: true,
      body: REPAIR,
      answer: {
        task: v.optional(STARTED_TASK.task),
        result: v.optional(
          v.object({ ok: v.boolean(), paired: v.array(v.string()), failed: v.array(v.string()) }),
        ),
      },
      async handle({ body }) {
        switch (body.case) {
          case "A": {
            const { target_macs: macs, run_discover: discovers } = body.params;
            const result = await pairAgain(deps, { macs, discovers });
            return { ok: result.ok, result };
          }
          case "B": {
            const { old_rf_config: from, new_rf_config: to, target_macs: macs } = body.params;
            return { task: startFetchingNodes(deps, { from, to, macs }, "api") };
          }
          case "C":
            return { task: startFollowingNodes(deps, body.params.device_rf_config, "api") };
        }
      },
    }),
  ];
}
