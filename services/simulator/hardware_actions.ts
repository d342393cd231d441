// What can be done to a simulated track from outside, to see how the host copes.
import type { SimulatedTrack } from "./track.ts";

export const NODE_ACTIONS = ["off", "on", "swap_battery", "drain_battery"] as const;
export const GATEWAY_ACTIONS = ["unplug", "plug_in"] as const;

/** About 3.3 V a cell. */
const LOW_BATTERY_SHARE = 0.79;

export function actOnNode(
  track: SimulatedTrack,
  address: string,
  action: typeof NODE_ACTIONS[number],
): void {
  const node = track.node(address);
  switch (action) {
    case "off":
      return node.switchOff();
    case "on":
      return node.switchOn();
    case "swap_battery":
      return node.swapBattery();
    case "drain_battery":
      return node.battery.set(node.battery.fullMv * LOW_BATTERY_SHARE, track.clock.now());
  }
}

export function actOnGateway(
  track: SimulatedTrack,
  address: string,
  action: typeof GATEWAY_ACTIONS[number],
): void {
  const gateway = track.gateway(address);
  if (action === "unplug") gateway.unplug();
  else gateway.plugIn();
}
