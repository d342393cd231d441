import { address, parseInput } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";
import { radioNetworks } from "../../../services/networks/network_records.ts";
import { actOnGateway, actOnNode } from "../../../services/simulator/hardware_actions.ts";
import type { SimulatedTrack } from "../../../services/simulator/track.ts";
import { GATEWAY_ACTION, LOSS, NODE_ACTION } from "../../api/simulator.ts";
import type { Ui } from "../machinery/ui.ts";

const LOSS_CHOICES = [0, 0.05, 0.2, 0.5];

export function mountSimulator(ui: Ui): void {
  const track = ui.host.simulator?.track;
  if (!track) return;
  ui.settingsSections.push({
    id: "simulator",
    title: "Simulator",
    icon: "flask-conical",
    order: 30,
    template: "simulator/section",
  });
  ui.region("simulator", {
    template: "simulator/track",
    view: () => trackView(ui.host, track),
    changes: [track.lightChanges],
  });
  ui.post("/ui/simulator/loss", "edit", async (context) => {
    track.conditions.loss = (await ui.form(context, LOSS)).loss;
    return ui.done(context);
  });
  ui.post("/ui/simulator/nodes/:mac", "edit", async (context) => {
    const { action } = await ui.form(context, NODE_ACTION);
    actOnNode(track, parseInput(address(), context.req.param("mac")), action);
    return ui.done(context);
  });
  ui.post("/ui/simulator/gateways/:mac", "edit", async (context) => {
    const { action } = await ui.form(context, GATEWAY_ACTION);
    actOnGateway(track, parseInput(address(), context.req.param("mac")), action);
    return ui.done(context);
  });
}

function trackView({ fleet, repository }: Host, track: SimulatedTrack): object {
  const { loss, gateways, nodes } = track.snapshot();
  const networks = radioNetworks(repository);
  return {
    loss,
    lossChoices: LOSS_CHOICES,
    gateways: gateways.map((gateway) => ({
      ...gateway,
      name: networks.find(({ gatewayMac }) => gatewayMac === gateway.mac)?.name ?? gateway.port,
    })),
    nodes: nodes.map((node) => ({
      ...node,
      name: fleet.devices.find(node.addr)?.name ?? node.addr,
      colour: node.brightness > 0 ? node.segment.color1 ?? [255, 255, 255] : [0, 0, 0],
    })),
  };
}
