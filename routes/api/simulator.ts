import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { address, decimal, parseInput } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import {
  actOnGateway,
  actOnNode,
  GATEWAY_ACTIONS,
  NODE_ACTIONS,
} from "../../services/simulator/hardware_actions.ts";
import type { SimulatedTrack } from "../../services/simulator/track.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

export const NODE_ACTION = v.object({
  action: v.picklist(NODE_ACTIONS, `action must be one of ${NODE_ACTIONS.join(", ")}`),
});
export const GATEWAY_ACTION = v.object({
  action: v.picklist(GATEWAY_ACTIONS, `action must be ${GATEWAY_ACTIONS.join(" or ")}`),
});
export const LOSS = v.object({ loss: decimal("loss", 0, 1) });

const TRACK_JSON = {
  loss: v.number(),
  gateways: v.array(
    v.object({ mac: v.string(), port: v.string(), pluggedIn: v.boolean(), freqHz: v.number() }),
  ),
  nodes: v.array(v.looseObject({
    addr: v.string(),
    on: v.boolean(),
    groupId: v.number(),
    brightness: v.number(),
    segment: v.looseObject({}),
    armed: v.boolean(),
    batteryMv: v.number(),
  })),
};

export function simulatorEndpoints(host: Host): Endpoint[] {
  const afterChanging = (change: (track: SimulatedTrack) => void): object => {
    const track = host.simulator?.track;
    if (!track) {
      throw new RequestError("not_found", "This host does not run on the simulator", {
        hint: "Start it with --simulate.",
      });
    }
    change(track);
    return track.snapshot();
  };
  return [
    endpoint({
      method: "GET",
      path: "/simulator",
      summary: "The simulated nodes' true state",
      answer: TRACK_JSON,
      handle: () => afterChanging(() => {}),
    }),
    endpoint({
      method: "POST",
      path: "/simulator",
      summary: "Set the share of simulated packets that are lost",
      body: LOSS,
      answer: TRACK_JSON,
      handle: ({ body }) => afterChanging(({ conditions }) => conditions.loss = body.loss),
    }),
    endpoint({
      method: "POST",
      path: "/simulator/nodes/:mac",
      summary: "Switch a simulated node off or on, or swap or drain its battery",
      body: NODE_ACTION,
      answer: TRACK_JSON,
      handle: ({ body, param }) =>
        afterChanging((track) =>
          actOnNode(track, parseInput(address(), param("mac")), body.action)
        ),
    }),
    endpoint({
      method: "POST",
      path: "/simulator/gateways/:mac",
      summary: "Unplug a simulated gateway, or plug it in",
      body: GATEWAY_ACTION,
      answer: TRACK_JSON,
      handle: ({ body, param }) =>
        afterChanging((track) =>
          actOnGateway(track, parseInput(address(), param("mac")), body.action)
        ),
    }),
  ];
}
