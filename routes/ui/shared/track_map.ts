import type { NodeLights } from "../../../protocol/node_lights.ts";
import type { Host } from "../../../services/host.ts";
import { mapPicture } from "../../../services/show/pit_wall/map_picture.ts";
import { MAX_ON_CIRCUIT, trackLayout } from "../../../services/show/pit_wall/track_layout.ts";
import { scaleBrightness } from "../../../services/show/wanted/brightness.ts";
import { type Device, isStartBlock } from "../../../services/state/fleet_records.ts";
import { GATE_STATES, type GateState, gateState, pictureUrl } from "../../map_facts.ts";
import { type Ring, ringOfLights } from "./rings.ts";

export { SOME_LIGHT } from "./rings.ts";

export const STATE_WORDS: Readonly<Record<GateState, string>> = {
  unreachable: "out of reach",
  doubtful: "in doubt",
  assumed: "assumed",
  confirmed: "confirmed",
};

export interface MapGate {
  readonly addr: string;
  readonly name: string;
  readonly groupId: number;
  readonly x: number;
  readonly y: number;
  /** An index into the map's `looks`. */
  readonly look: number;
  /** A CSS background. */
  readonly colour: string;
  readonly isApproximate: boolean;
  readonly state: GateState;
  readonly isBlock: boolean;
  readonly isFlown: boolean;
  readonly offline: boolean;
  readonly lowBattery: boolean;
  /** All of the above in words. */
  readonly label: string;
}

/** The data of the `shared/track_map` template. */
export interface TrackMapView {
  readonly gates: MapGate[];
  readonly looks: string[];
  readonly key: { state: GateState; count: number; words: string }[];
  readonly picture?: { url: string; aspect: number };
  readonly isApproximate: boolean;
  readonly isUntold: boolean;
}

/** What a device is believed to show, and at which brightness. */
export function shownOn({ show }: Host, device: Device): { shown: NodeLights; brightness: number } {
  const { shown } = show.looks.of(device);
  return { shown, brightness: scaleBrightness(shown.brightness, show.masterBrightness) };
}

export function trackMapView(host: Host): TrackMapView {
  const { repository, fleet, show } = host;
  const { spots, circuit, isAutomatic } = trackLayout(repository);
  const flown = new Set(circuit);
  // Gates with one history share one object, so a large fleet has only a few to describe.
  const rings = new Map<NodeLights, Ring>();
  const looks = new Map<string, number>();
  const gates = spots.map((spot): MapGate => {
    const { device, x, y } = spot;
    const { shown, brightness } = shownOn(host, device);
    const ring = rings.get(shown) ?? ringOfLights(shown, brightness);
    const look = looks.get(ring.code) ?? looks.size;
    rings.set(shown, ring);
    looks.set(ring.code, look);
    const state = gateState(host, device);
    const offline = fleet.telemetry.presence(device) === "offline";
    const lowBattery = fleet.telemetry.battery(device)?.isLow ?? false;
    const words = state === "unreachable" ? [offline ? "offline" : STATE_WORDS[state]] : [
      ring.words,
      ...state === "assumed" ? [] : [STATE_WORDS[state]],
      ...lowBattery ? ["low battery"] : [],
    ];
    const { addr, name, groupId } = device;
    return {
      ...{ addr, name, groupId, x, y, look, state, offline, lowBattery },
      colour: ring.swatch,
      isApproximate: ring.approximate !== undefined,
      isBlock: isStartBlock(device),
      isFlown: flown.has(spot),
      label: `${name}: ${words.join(", ")}`,
    };
  });
  const byState = Map.groupBy(gates, ({ state }) => state);
  const picture = mapPicture(repository);
  return {
    gates,
    looks: [...looks.keys()],
    key: GATE_STATES.filter((state) => byState.has(state))
      .map((state) => ({
        state,
        count: byState.get(state)?.length ?? 0,
        words: STATE_WORDS[state],
      })),
    picture: picture && { url: pictureUrl(picture), aspect: picture.width / picture.height },
    isApproximate: gates.some(({ isApproximate }) => isApproximate),
    // Only the automatic circuit has an infield that is free for the note.
    isUntold: isAutomatic && spots.length > 0 && spots.length <= MAX_ON_CIRCUIT &&
      !show.authority.latches.blackout &&
      spots.every(({ device }) => !show.looks.of(device).isKnown),
  };
}
