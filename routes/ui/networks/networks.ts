import type { Context } from "hono";
import * as v from "valibot";
import type { RfConfig } from "../../../protocol/rf.ts";
import { RequestError } from "../../../services/base/errors.ts";
import {
  address,
  boolean,
  type Lenient,
  parseInput,
  text,
} from "../../../services/base/lenient.ts";
import { startChannelChange } from "../../../services/networks/channel_change.ts";
import { regionOf, requireChannel } from "../../../services/networks/channels.ts";
import { requireFreeGateway } from "../../../services/networks/dependencies.ts";
import { RESOLVE_ACTIONS, resolveGateway } from "../../../services/networks/gateway_choices.ts";
import { startGroupTransfer } from "../../../services/networks/group_transfer.ts";
import {
  addEthernetNetwork,
  deleteNetwork,
  updateNetwork,
} from "../../../services/networks/network_editor.ts";
import {
  CHANNEL_ID,
  DUTY_PERCENT,
  ETHERNET_INPUT,
  NETWORK_NAME,
  REGION,
  udpSettings,
} from "../../../services/networks/network_input.ts";
import { requireNetwork, requireRadioNetwork } from "../../../services/networks/network_records.ts";
import { startClearingMaster } from "../../../services/networks/node_settings.ts";
import { requireTunable } from "../../../services/networks/borrowed_gateway.ts";
import { GROUP_IDS } from "../../api/networks.ts";
import {
  channelChoices,
  gatewaysView,
  networksView,
  networkWarnings,
  questionsView,
} from "./network_views.ts";
import { moveToRoomierChannel } from "../../../services/networks/roomier_channel.ts";
import { rulesFor } from "../../../services/radio/sub_bands.ts";
import type { Ui } from "../machinery/ui.ts";

const SCAN_DWELL_MS = 2000;

/** A choice from the channel list, such as `EU868:2`. */
const CHANNEL: Lenient<RfConfig> = v.pipe(
  text("channel"),
  v.transform((choice): unknown => choice.split(":")),
  v.tuple([REGION, CHANNEL_ID]),
  v.transform(([region, id]) => requireChannel(region, id).rf),
);

const idOf = (context: Context): string => context.req.param("id") ?? "";
const macOf = (context: Context): string => parseInput(address(), context.req.param("mac"));

export function mountNetworks(ui: Ui): void {
  const { host } = ui;
  const changes = [host.networks.changed, host.gateways.changed];
  ui.settingsSections.push(
    {
      id: "gateway",
      title: "Gateway",
      icon: "radio-tower",
      order: 10,
      template: "networks/gateway",
    },
    { id: "networks", title: "Networks", icon: "network", order: 20, template: "networks/section" },
  );
  ui.region("gateways", { template: "networks/gateways", view: () => gatewaysView(host), changes });
  ui.region("networks", { template: "networks/list", view: () => networksView(host), changes });
  ui.region("gateway-questions", {
    template: "networks/questions",
    view: () => questionsView(host),
    changes,
  });
  ui.region("network-banner", {
    template: "networks/banner",
    view: () => ({ warnings: networkWarnings(host) }),
    changes,
  });
  ui.banners.push("network-banner");
  mountGateways(ui);
  mountRecords(ui);
  mountMoves(ui);
}

function mountGateways(ui: Ui): void {
  const { gateways, networks } = ui.host;
  ui.post("/ui/gateways/retry", "run", async (context) => {
    const { last_error: error } = await gateways.retry();
    if (error) throw new RequestError("unavailable", error.reason);
    return ui.done(context, "Every gateway is connected");
  });
  ui.post("/ui/gateways/stop-waiting", "edit", (context) => {
    gateways.stopWaiting();
    return ui.done(context);
  });
  ui.get("/ui/gateways/:mac/network", "edit", (context) =>
    ui.dialog(context, {
      title: "A network for the new gateway",
      template: "networks/new_radio",
      data: { mac: macOf(context), regions: channelChoices(ui.host) },
    }));
  ui.post("/ui/gateways/:mac/resolve", "edit", async (context) => {
    const { channel: rf, ...choice } = await ui.form(
      context,
      v.object({
        action: v.picklist(RESOLVE_ACTIONS),
        token: v.optional(text("token")),
        networkId: v.optional(text("networkId")),
        name: v.optional(NETWORK_NAME),
        channel: v.optional(CHANNEL),
      }),
    );
    const binding = gateways.require(macOf(context));
    const { task, advice } = await resolveGateway(networks.deps, binding, {
      ...choice,
      rf,
      source: "page",
    });
    if (advice) return ui.done(context, "The spare has taken over", { tone: "warn", hint: advice });
    return ui.done(context, task ? "Moving the nodes" : "The gateway is ready");
  });
  ui.post("/ui/gateways/:mac/bring-home", "edit", async (context) => {
    const { macs } = await ui.form(context, v.object({ macs: v.optional(address()) }));
    networks.scan.bringHome(macOf(context), macs ? [macs] : [], "page");
    return ui.done(context);
  });
}

/** Left empty, the channel's own limit applies. */
const OPTIONAL_DUTY = v.pipe(
  v.unknown(),
  v.transform((value) => value === "" ? null : value),
  v.nullable(DUTY_PERCENT),
);

function mountRecords(ui: Ui): void {
  const { networks, repository, radios } = ui.host;
  ui.get("/ui/networks/new", "edit", (context) =>
    ui.dialog(context, {
      title: "New Ethernet network",
      template: "networks/form",
      data: { network: { id: "new", kind: "ethernet", name: "Wired", ...networks.lanDefaults } },
    }));
  ui.post("/ui/networks/new/save", "edit", async (context) => {
    const form = await ui.form(
      context,
      v.object({ name: NETWORK_NAME, ...ETHERNET_INPUT.entries }),
    );
    addEthernetNetwork(networks.deps, form.name, udpSettings(form, networks.lanDefaults));
    return ui.done(context, `Added ${form.name}`, {
      hint: "Find its nodes with Discover on Devices.",
    });
  });
  ui.get("/ui/networks/:id/edit", "edit", (context) => {
    const network = requireNetwork(repository, idOf(context));
    const data = {
      network,
      dutyPercent: radios.chosenDutyLimit(network.id) ?? "",
      ownPercent: rulesFor(radios.rfOf(network.id)).dutyPercent,
    };
    return ui.dialog(context, { title: "Edit network", template: "networks/form", data });
  });
  ui.post("/ui/networks/:id/save", "edit", async (context) => {
    const entries = { name: NETWORK_NAME, duty_percent: v.optional(OPTIONAL_DUTY) };
    const form = await ui.form(context, v.object({ ...entries, ...ETHERNET_INPUT.entries }));
    await updateNetwork(networks.deps, idOf(context), form);
    if (form.duty_percent === null) radios.setDutyLimit(idOf(context), undefined);
    return ui.done(context, "Saved");
  });
  ui.post("/ui/networks/:id/delete", "edit", (context) => {
    deleteNetwork(networks.deps, idOf(context));
    return ui.done(context, "Network deleted");
  });
}

function mountMoves(ui: Ui): void {
  const { networks: { deps, scan }, repository, fleet } = ui.host;
  ui.get("/ui/networks/:id/channel", "edit", (context) => {
    const network = requireRadioNetwork(repository, idOf(context));
    const data = { network, regions: channelChoices(ui.host, network.id) };
    return ui.dialog(context, { title: "Change channel", template: "networks/channel", data });
  });
  ui.post("/ui/networks/:id/channel", "edit", async (context) => {
    const { channel: to, force } = await ui.form(
      context,
      v.object({ channel: CHANNEL, force: v.optional(boolean("force"), false) }),
    );
    startChannelChange(deps, { networkId: idOf(context), to, force }, "page");
    const { warnings } = rulesFor(to);
    if (warnings.length === 0) return ui.done(context);
    return ui.done(context, "Moving the network", { tone: "warn", hint: warnings.join(" ") });
  });
  ui.post("/ui/networks/:id/more-airtime", "edit", (context) => {
    moveToRoomierChannel(deps, idOf(context), "page");
    return ui.done(context, "Moving the network", {
      hint: "If a gate does not arrive, all are brought back.",
    });
  });
  ui.post("/ui/networks/:id/scan", "edit", (context) => {
    const connection = requireFreeGateway(deps, requireRadioNetwork(repository, idOf(context)));
    const region = regionOf(requireTunable(connection));
    scan.start({ gatewayMac: connection.mac ?? "", region, dwellMs: SCAN_DWELL_MS }, "page");
    return ui.done(context);
  });
  ui.get("/ui/networks/:id/groups", "edit", (context) => {
    const network = requireRadioNetwork(repository, idOf(context));
    const groups = fleet.groups.list().map(({ name }, id) => ({ id, name }))
      .filter(({ id }) => fleet.groups.members(id).some((each) => each.networkId !== network.id));
    const data = { network, groups };
    return ui.dialog(context, { title: "Move groups here", template: "networks/groups", data });
  });
  ui.post("/ui/networks/:id/groups", "edit", async (context) => {
    const form = await ui.form(context, v.object({ "group_ids[]": v.optional(GROUP_IDS, []) }));
    const request = { groupIds: form["group_ids[]"], targetNetworkId: idOf(context) };
    startGroupTransfer(deps, { ...request, offlineMode: "block" }, "page");
    return ui.done(context);
  });
  ui.post("/ui/networks/:id/release", "edit", (context) => {
    startClearingMaster(deps, { networkId: idOf(context), forgetMaster: false }, "page");
    return ui.done(context);
  });
  ui.post("/ui/networks/cancel", "edit", (context) => {
    fleet.tasks.cancel();
    return ui.done(context);
  });
}
