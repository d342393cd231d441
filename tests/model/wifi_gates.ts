// WiFi lights as gates of the model, and the other masters that take them over.
import { bootLights, type NodeLights } from "../../protocol/node_lights.ts";
import { Emitter } from "../../services/base/emitter.ts";
import type { SimulatedLight } from "../../services/simulator/lights/simulated_light.ts";
import type { FaultRig } from "../support/fault_rig.ts";
import { type lightsInMemory, streamTo } from "../support/lights_in_memory.ts";
import { PRESETS } from "./presets.ts";

const STREAM = { brightness: 255, segment: { mode: 255 } };

/** What the oracle reads of a node, read off a WLED device. */
export class WifiGate {
  readonly lightChanged = new Emitter<{ lights: NodeLights }>();
  endStream?: () => void;

  constructor(readonly light: SimulatedLight, readonly group: number) {
    const { model } = light;
    const write = model.write.bind(model);
    model.write = (...body) => {
      write(...body);
      this.lightChanged.emit({ lights: this.lights });
    };
  }

  get playlist() {
    return this.light.model.playlist;
  }

  get lights(): NodeLights {
    const { brightness, isLit, livePixels, segments } = this.light.model;
    const {
      fx: mode,
      sx: speed,
      ix: intensity,
      pal: palette,
      o1: check1,
      o2: check2,
      o3: check3,
      col,
    } = segments[0]!;
    const [color1, color2, color3] = col as [number, number, number][];
    const own = {
      brightness,
      segment: { mode, speed, intensity, palette, check1, check2, check3, color1, color2, color3 },
    };
    return { ...bootLights(), ...livePixels ? STREAM : own, ...!isLit && { brightness: 0 } };
  }
}

export async function addWifiGates(t: FaultRig, wifi: ReturnType<typeof lightsInMemory>) {
  const gates = [];
  for (const groupId of [1, 4]) {
    const light = await wifi.start(t.clock, { presets: PRESETS });
    await t.post("/lights", { address: light.url, groupId });
    gates.push(new WifiGate(light, groupId));
  }
  await t.report("idle");
  await t.clock.advance(3000);
  return gates;
}

export const OTHER_MASTERS: ((gate: WifiGate) => unknown)[] = [
  ({ light: { model } }) => model.write({ on: model.brightness === 0 }),
  ({ light: { model } }) => model.write({ on: true, seg: [{ col: [[9, 9, 9]] }] }),
  ({ light: { model } }) => model.write({ on: true, nl: { on: true, dur: 1 } }),
  ({ light: { model } }) => model.write({ on: true, ps: 9 }),
  ({ light: { model } }) => model.boot(),
  ({ light: { model } }) => model.write({ lor: 0, live: true }),
  (gate) => {
    gate.light.model.forcesMaxBrightness = true;
    gate.light.model.write({ lor: 0 });
    gate.endStream?.();
    gate.endStream = streamTo(gate.light, 1000);
  },
];
