import type { Rgb } from "../../../protocol/light_fields.ts";
import type { NodeLights } from "../../../protocol/node_lights.ts";
import type { Host } from "../../../services/host.ts";
import { scaleBrightness } from "../../../services/show/wanted/brightness.ts";
import { trackLayout } from "../../../services/show/pit_wall/track_layout.ts";
import { isStartBlock } from "../../../services/state/fleet_records.ts";
import { colourName, lightColour } from "./colours.ts";

/** Stands in where the colour is the node's secret, as with a WLED preset. */
export const SOME_LIGHT: Rgb = [255, 244, 224];
const SOLID_EFFECT = 0;

interface Appearance {
  readonly colour: string;
  readonly moving: boolean;
  readonly words: string;
}

export interface MapGate extends Omit<Appearance, "words"> {
  readonly addr: string;
  readonly name: string;
  readonly x: number;
  readonly y: number;
  readonly isBlock: boolean;
  readonly offline: boolean;
  readonly lowBattery: boolean;
  /** All of the above in words. */
  readonly label: string;
}

function appearanceOf(shown: NodeLights, master: number): Appearance {
  const brightness = scaleBrightness(shown.brightness, master);
  const { mode = SOLID_EFFECT, color1: rgb } = shown.segment;
  const moving = mode !== SOLID_EFFECT;
  const unlit = { colour: "transparent", moving: false };
  if (brightness === 0) return { ...unlit, words: "off" };
  if (shown.indicator) return { colour: "#ffffff", moving: true, words: "flashing" };
  if (!rgb && !moving && shown.presetId === null) return { ...unlit, words: "no colour sent yet" };
  const words = rgb ? colourName(rgb) : shown.presetId ? `WLED preset ${shown.presetId}` : "lit";
  return {
    colour: lightColour({ rgb: rgb ?? SOME_LIGHT, brightness }),
    moving,
    words: moving ? `${words} effect` : words,
  };
}

/** The data of the `shared/track_map` template. */
export function trackMapView(
  { repository, fleet, show }: Host,
): { gates: MapGate[]; circuit: string; isUntold: boolean } {
  const { spots, circuit } = trackLayout(repository);
  // Gates with one history share one object, so a large fleet has only a few to describe.
  const appearances = new Map<NodeLights, Appearance>();
  const gates = spots.map(({ device, x, y }) => {
    const { shown } = show.looks.of(device);
    const appearance = appearances.get(shown) ?? appearanceOf(shown, show.masterBrightness);
    appearances.set(shown, appearance);
    const { colour, moving, words } = appearance;
    const offline = fleet.telemetry.presence(device) === "offline";
    const lowBattery = fleet.telemetry.battery(device)?.isLow ?? false;
    const { addr, name } = device;
    const label = `${name}: ${offline ? "offline" : lowBattery ? `${words}, low battery` : words}`;
    return {
      addr,
      name,
      x,
      y,
      colour,
      moving,
      isBlock: isStartBlock(device),
      offline,
      lowBattery,
      label,
    };
  });
  return {
    gates,
    circuit: circuit.map(({ x, y }) => `${x},${y}`).join(" "),
    // Only a circuit has an infield that is free for the note.
    isUntold: circuit.length > 0 && spots.length > 0 && !show.authority.latches.blackout &&
      spots.every(({ device }) => !show.looks.of(device).isKnown),
  };
}
