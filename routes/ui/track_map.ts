import type { Rgb } from "../../protocol/light_fields.ts";
import type { Host } from "../../services/host.ts";
import type { Look } from "../../services/show/looks.ts";
import { scaleBrightness } from "../../services/show/stage.ts";
import { trackLayout } from "../../services/show/track_layout.ts";
import { isStartBlock } from "../../services/state/fleet_records.ts";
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

function appearanceOf({ shown, isKnown }: Look, master: number): Appearance {
  const brightness = scaleBrightness(shown.brightness, master);
  const { mode = SOLID_EFFECT, color1: rgb } = shown.segment;
  const unlit = { colour: "transparent", moving: false };
  if (brightness === 0) return { ...unlit, words: "off" };
  if (shown.indicator) return { colour: "#ffffff", moving: true, words: "flashing" };
  if (!isKnown && !rgb) return { ...unlit, words: "no look sent yet" };
  const moving = mode !== SOLID_EFFECT;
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
): { gates: MapGate[]; circuit: string } {
  const { spots, circuit } = trackLayout(repository);
  const gates = spots.map(({ device, x, y }) => {
    const { words, ...light } = appearanceOf(show.looks.of(device), show.masterBrightness);
    const offline = fleet.telemetry.presence(device) === "offline";
    const lowBattery = fleet.telemetry.battery(device)?.isLow ?? false;
    const state = offline ? "offline" : lowBattery ? `${words}, low battery` : words;
    const { addr, name } = device;
    const isBlock = isStartBlock(device);
    return { addr, name, x, y, ...light, isBlock, offline, lowBattery, label: `${name}: ${state}` };
  });
  return { gates, circuit: circuit.map(({ x, y }) => `${x},${y}`).join(" ") };
}
