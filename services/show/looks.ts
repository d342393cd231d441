import type { NodeLights } from "../../protocol/node_lights.ts";
import { settle } from "../../protocol/node_lights.ts";
import { type Clock, coalesce } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import type { Certainty } from "./believed/belief.ts";
import type { Believed } from "./believed/believed.ts";
import type { Light } from "./per_light.ts";
import type { Sender } from "./send/sender.ts";
import { FULL_BRIGHTNESS } from "./wanted/brightness.ts";
import type { Layers } from "./wanted/layers.ts";

/** Both are at full master brightness. */
export interface LookReading {
  /** The lasting look: what the light should show when nothing stronger is on it. */
  readonly wanted: NodeLights;
  /** What it is believed to show now. */
  readonly shown: NodeLights;
  /** False until the host has given it a look. */
  readonly isKnown: boolean;
}

export interface LooksDeps {
  readonly clock: Clock;
  readonly layers: Layers;
  readonly believed: Believed;
  readonly sender: Sender;
}

/** A packet has left the host by then, so those who redraw cannot delay it. */
const TELL_AFTER_MS = 5;

/** Wanted and believed, for those who only read them. */
export class Looks {
  readonly changed: Emitter = new Emitter();
  readonly #tell: ReturnType<typeof coalesce>;

  constructor(private readonly deps: LooksDeps) {
    const { clock, layers, believed, sender } = deps;
    this.#tell = coalesce(clock, TELL_AFTER_MS, () => this.changed.emit());
    for (const news of [layers.changed, believed.changed, sender.sent]) news.on(this.#tell.request);
  }

  of(light: Pick<Light, "addr">): LookReading {
    const { clock, layers, believed } = this.deps;
    const { lights, isKnown } = layers.in("lasting", light);
    const [has, top] = [believed.lightsOf(light), layers.top(light)];
    const brightness = has.brightness === layers.wanted(top).brightness
      ? settle(top.lights, clock.now()).brightness
      : Math.min(
        Math.round(has.brightness * FULL_BRIGHTNESS / (layers.master || 1)),
        FULL_BRIGHTNESS,
      );
    const shown = brightness === has.brightness ? has : { ...has, brightness };
    return { wanted: settle(lights, clock.now()), shown, isKnown };
  }

  certainty(light: Pick<Light, "addr">): Certainty {
    return this.deps.believed.certainty(light);
  }

  close(): void {
    this.#tell.cancel();
  }
}
