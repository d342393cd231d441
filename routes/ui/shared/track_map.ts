import { type NodeLights, settle } from "../../../protocol/node_lights.ts";
import { isUnnamed, shortName } from "../../../services/fleet/flying_order.ts";
import type { Host } from "../../../services/host.ts";
import { mapPicture } from "../../../services/show/pit_wall/map_picture.ts";
import { MAX_ON_CIRCUIT, trackLayout } from "../../../services/show/pit_wall/track_layout.ts";
import { scaleBrightness } from "../../../services/show/wanted/brightness.ts";
import { type Device, isStartBlock } from "../../../services/state/fleet_records.ts";
import { GATE_STATES, type GateState, gateState, pictureUrl } from "../../map_facts.ts";
import { codeInPhase, type Ring, ringOfLights } from "./rings.ts";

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
  /** In a cascade or a flash: the look that follows, and its Unix time. The page switches by itself. */
  readonly next?: readonly [look: number, at: number];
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

/** What a device is believed to show, dimmed by the master brightness. */
export function shownOn({ show }: Host, device: Device): NodeLights {
  const { shown } = show.looks.of(device);
  return { ...shown, brightness: scaleBrightness(shown.brightness, show.masterBrightness) };
}

/** Describes each look once, since a large fleet has only a few. */
class LookTable {
  readonly #rings = new Map<string, Ring>();
  readonly #indexes = new Map<string, number>();

  get codes(): string[] {
    return [...this.#indexes.keys()];
  }

  add(lights: NodeLights): { ring: Ring; look: number } {
    const { brightness, presetId, segment, indicator } = lights;
    const key = JSON.stringify([brightness, presetId, segment, indicator]);
    const ring = this.#rings.get(key) ?? ringOfLights(lights);
    const code = codeInPhase(ring, lights);
    const look = this.#indexes.get(code) ?? this.#indexes.size;
    this.#rings.set(key, ring);
    this.#indexes.set(code, look);
    return { ring, look };
  }
}

export function trackMapView(host: Host): TrackMapView {
  const { repository, fleet, show, clock } = host;
  const { spots, circuit, isAutomatic } = trackLayout(repository);
  const flown = new Set(circuit);
  const looks = new LookTable();
  const gates = spots.map((spot): MapGate => {
    const { device, x, y } = spot;
    const shown = shownOn(host, device);
    const { ring, look } = looks.add(shown);
    const dueAt = shown.countdown?.deadline ?? shown.flash?.until ?? Infinity;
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
      ...{ addr, name: shortName(device), groupId, x, y, look, state, offline, lowBattery },
      next: dueAt === Infinity ? undefined : [
        looks.add(settle(shown, dueAt)).look,
        Math.round(clock.wallTime() + dueAt - clock.now()),
      ],
      colour: ring.swatch,
      isApproximate: ring.approximate !== undefined,
      isBlock: isStartBlock(device),
      isFlown: flown.has(spot),
      label: `${isUnnamed(device) ? `${shortName(device)}, ` : ""}${name}: ${words.join(", ")}`,
    };
  });
  const byState = Map.groupBy(gates, ({ state }) => state);
  const picture = mapPicture(repository);
  return {
    gates,
    looks: looks.codes,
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
      !picture && !show.authority.latches.blackout && !looks.codes.some(Boolean) &&
      spots.every(({ device }) => !show.looks.of(device).isKnown),
  };
}
