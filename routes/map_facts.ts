// What the map's page and its JSON routes both tell.
import type { Host } from "../services/host.ts";
import type { Picture } from "../services/show/pit_wall/map_picture.ts";
import type { Device } from "../services/state/fleet_records.ts";

/** How far the look that the map draws can be trusted, worst first. */
export const GATE_STATES = ["unreachable", "doubtful", "assumed", "confirmed"] as const;
export type GateState = typeof GATE_STATES[number];

export function hasGateway({ radios }: Host, device: Device): boolean {
  return radios.attached().some(({ networkId }) => networkId === device.networkId);
}

export function gateState(host: Host, device: Device): GateState {
  const presence = host.fleet.telemetry.presence(device);
  if (presence === "offline" || !hasGateway(host, device)) return "unreachable";
  // The pre-race check calls such a gate missing, and the map must show which it means.
  return presence === "overdue" ? "doubtful" : host.show.looks.certainty(device);
}

export function pictureUrl({ version }: Picture): string {
  return `/racelink/api/map/picture?v=${version}`;
}
