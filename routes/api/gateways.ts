import * as v from "valibot";
import { AckStatus } from "../../protocol/constants.ts";
import { RequestError } from "../../services/base/errors.ts";
import { address, boolean, parseInput, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import type { Binding } from "../../services/networks/bindings.ts";
import {
  MISMATCH_CHOICES,
  readGatewayRf,
  RESOLVE_ACTIONS,
  resolveGateway,
  setGatewayRf,
} from "../../services/networks/gateway_choices.ts";
import { tunedTo } from "../../services/networks/network_editor.ts";
import {
  CHANNEL_ID,
  DWELL_SECONDS,
  NETWORK_NAME,
  REGION,
} from "../../services/networks/network_input.ts";
import { type Network, NETWORKS, radioNetworks } from "../../services/networks/network_records.ts";
import { readNodeRf, setNodeRf } from "../../services/networks/node_settings.ts";
import { gatewayMacJson, isSameRf, RF_INPUT, rfToJson } from "../../services/networks/rf_json.ts";
import { rulesFor } from "../../services/radio/sub_bands.ts";
import { type Call, type Endpoint, endpoint } from "./endpoint.ts";
import { STATE_REPORT } from "./gateway.ts";
import { ethernetGatewayJson, GATEWAY_JSON, gatewayJson, STARTED_TASK } from "./network_json.ts";
import { networkMasterJson } from "./master_json.ts";
import { RF_JSON } from "./task_json.ts";

const MACS = v.array(v.nullable(v.string()));

function macIn({ param }: Pick<Call<unknown>, "param">): string {
  return parseInput(address(), param("mac"));
}

/** The routes of newer hosts for several gateways, and for radio settings. */
export function gatewaysEndpoints(host: Host): Endpoint[] {
  const { gateways } = host;
  return [
    ...listEndpoints(host),
    ...choiceEndpoints(host),
    ...gatewayRfEndpoints(host, "/gateway/rf_config", () => gateways.require()),
    ...gatewayRfEndpoints(
      host,
      "/gateways/:mac/rf_config",
      (call) => gateways.require(macIn(call)),
    ),
    ...nodeRfEndpoints(host),
  ];
}

function listEndpoints(host: Host): Endpoint[] {
  const { gateways } = host;
  const lans = (): Network[] =>
    host.repository.list(NETWORKS).filter(({ kind }) => kind === "ethernet");
  const missing = (): (string | null)[] => gateways.missing().map(gatewayMacJson);
  return [
    endpoint({
      method: "GET",
      path: "/gateways",
      summary: "The connected gateways and their networks",
      answer: { gateways: v.array(GATEWAY_JSON), missing: MACS },
      handle: () => ({
        gateways: [
          ...gateways.bindings.list().map((binding) => gatewayJson(host, binding)),
          ...lans().map((network) => ethernetGatewayJson(host, network)),
        ],
        missing: missing(),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/gateways/query-state",
      summary: "Ask every gateway for its state",
      role: "run",
      answer: {
        gateways: v.array(
          v.object({ ident_mac: v.nullable(v.string()), ok: v.boolean(), ...STATE_REPORT }),
        ),
      },
      handle: async () => ({
        gateways: await Promise.all([
          ...gateways.bindings.list().map(async ({ connection }) => ({
            ident_mac: gatewayMacJson(connection.mac),
            ...await gateways.queryState(connection),
          })),
          ...lans().map((network) => {
            const { state, state_byte, state_metadata_ms } = networkMasterJson(host, network);
            return {
              ident_mac: `ETH:${network.id}`,
              ok: state === "IDLE",
              state,
              state_byte,
              state_metadata_ms,
            };
          }),
        ]),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/gateway/rediscover",
      summary: "Probe every port again; `attached` counts the gateways that this found",
      role: "run",
      answer: { attached: v.number(), missing: MACS },
      async handle() {
        const before = gateways.bindings.list().map(({ connection }) => connection);
        await gateways.retry();
        const found = gateways.bindings.list().filter((each) => !before.includes(each.connection));
        return { attached: found.length, missing: missing() };
      },
    }),
    endpoint({
      method: "POST",
      path: "/gateway/cancel-reconnect",
      summary: "Stop reporting a lost gateway as a fault",
      body: v.object({ ident_mac: v.nullish(address()) }),
      answer: { cancelled: MACS, missing: MACS },
      handle: ({ body }) => ({
        cancelled: gateways.stopWaiting(body.ident_mac ?? undefined).map(gatewayMacJson),
        missing: missing(),
      }),
    }),
  ];
}

function choiceEndpoints(host: Host): Endpoint[] {
  const { gateways, networks } = host;
  return [
    endpoint({
      method: "POST",
      path: "/gateways/:mac/resolve",
      summary: "Settle a gateway's conflict, give it a network, or let it take one over",
      needsIdle: true,
      body: v.object({
        action: v.picklist(RESOLVE_ACTIONS, `action must be one of ${RESOLVE_ACTIONS.join(", ")}`),
        params: v.nullish(
          v.object({
            token: v.nullish(text("token")),
            network_id: v.nullish(text("network_id")),
            on_mismatch: v.nullish(
              v.picklist(
                MISMATCH_CHOICES,
                `on_mismatch must be one of ${MISMATCH_CHOICES.join(", ")}`,
              ),
            ),
            name: v.nullish(NETWORK_NAME),
            region: v.nullish(REGION),
            channel_id: v.nullish(CHANNEL_ID),
            rf_config: v.nullish(RF_INPUT),
          }),
          {},
        ),
      }),
      answer: {
        ...v.pick(GATEWAY_JSON, [
          "state",
          "token",
          "network_id",
          "conflict_fields",
          "migration_pending",
        ]).entries,
        rebooting: v.pipe(v.boolean(), v.description("The gateway was given other settings")),
        rf_config: v.nullable(RF_JSON),
        task: v.optional(STARTED_TASK.task),
        task_id: v.optional(v.number()),
        advice: v.optional(v.string()),
      },
      async handle(call) {
        const { action, params } = call.body;
        const binding = gateways.require(macIn(call));
        const { connection, connection: { rf: rfBefore } } = binding;
        const resolution = await resolveGateway(networks.deps, binding, {
          action,
          token: params.token ?? undefined,
          networkId: params.network_id ?? undefined,
          onMismatch: params.on_mismatch ?? undefined,
          name: params.name ?? undefined,
          rf: tunedTo(params, connection.rf),
          source: "api",
        }).catch((error: unknown) => {
          if (!(error instanceof RequestError)) throw error;
          const extra = { ...error.details.extra, state: binding.state };
          throw new RequestError(error.kind, error.message, { ...error.details, extra });
        });
        // One that dropped its port to reboot may not be back yet. It will be bound then.
        const network = radioNetworks(host.repository).find(({ gatewayMac }) =>
          gatewayMac === connection.mac
        );
        const after = gateways.bindings.list().find((each) =>
          each.connection.mac === connection.mac
        );
        const { state, token, network_id, conflict_fields, rf_config_actual } = gatewayJson(
          host,
          after ?? { ...binding, state: "bound", network, conflictFields: [] },
        );
        const rfAfter = after ? after.connection.rf : network?.rf;
        return {
          state,
          token,
          network_id,
          conflict_fields,
          rebooting: !resolution.task && !!rfAfter && !!rfBefore && !isSameRf(rfAfter, rfBefore),
          rf_config: rfAfter ? rfToJson(rfAfter) : rf_config_actual,
          migration_pending: resolution.task !== undefined,
          task_id: resolution.task?.id,
          ...resolution,
        };
      },
    }),
    endpoint({
      method: "POST",
      path: "/gateways/:mac/channel-scan",
      summary: "Look for nodes on a region's channels",
      needsIdle: true,
      body: v.object({
        region: REGION,
        channel_ids: v.nullish(v.array(CHANNEL_ID), []),
        identify_dwell_s: v.nullish(DWELL_SECONDS, 2),
      }),
      answer: STARTED_TASK,
      handle: (call) => ({
        task: networks.scan.start({
          gatewayMac: macIn(call),
          region: call.body.region,
          channelIds: call.body.channel_ids,
          dwellMs: call.body.identify_dwell_s * 1000,
        }, "api"),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/gateways/:mac/bring-home",
      summary: "Fetch the lost nodes that the last scan found",
      needsIdle: true,
      body: v.object({ macs: v.nullish(v.array(address()), []) }),
      answer: STARTED_TASK,
      handle: (call) => ({ task: networks.scan.bringHome(macIn(call), call.body.macs, "api") }),
    }),
  ];
}

function gatewayRfEndpoints(
  { networks }: Host,
  path: string,
  find: (call: Pick<Call<unknown>, "param">) => Binding,
): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path,
      summary: "Read a gateway's radio settings",
      answer: { rf_config: RF_JSON },
      handle: async (call) => ({ rf_config: rfToJson(await readGatewayRf(find(call).connection)) }),
    }),
    endpoint({
      method: "POST",
      path,
      summary: "Retune a gateway without its nodes",
      needsIdle: true,
      body: v.object({ rf_config: RF_INPUT, persist: v.nullish(boolean("persist"), true) }),
      answer: { rf_config: RF_JSON, persist: v.boolean(), warnings: v.array(v.string()) },
      async handle(call) {
        const { rf_config: rf, persist } = call.body;
        await setGatewayRf(networks.deps, find(call), { rf, persist });
        return { rf_config: rfToJson(rf), persist, warnings: rulesFor(rf).warnings };
      },
    }),
  ];
}

function nodeRfEndpoints({ networks }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/devices/:mac/rf_config",
      summary: "Read a node's radio settings",
      role: "run",
      answer: { rf_config: RF_JSON },
      handle: async (call) => ({
        rf_config: rfToJson(await readNodeRf(networks.deps, macIn(call))),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/devices/:mac/rf_config",
      summary: "Retune one node, and check that it is heard there",
      needsIdle: true,
      body: v.object({ rf_config: RF_INPUT }),
      answer: { ack_status: v.number() },
      async handle(call) {
        await setNodeRf(networks.deps, macIn(call), call.body.rf_config);
        return { ack_status: AckStatus.OK };
      },
    }),
  ];
}
