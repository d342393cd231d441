import { Buffer } from "node:buffer";
import type { Clock } from "../base/clock.ts";
import { RACE_CLOCKS } from "../lights/clock/clock_records.ts";
import { DeviceStream, REFRESH_MS } from "../lights/clock/device_stream.ts";
import type { HostedLight } from "../lights/hosted_light.ts";
import type { WledController } from "../lights/wled_controller.ts";
import { shownBrightness, type WledState } from "../lights/wled_state.ts";
import type { LiveLook } from "../scenes/parse/live_look.ts";
import type { Show } from "../show/show.ts";
import { DEVICES } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { paintPlain } from "./painters.ts";
import { LIVE_SETTINGS } from "./settings.ts";
import type { Sources } from "./sources.ts";
import { ledsOf, Strip } from "./strip.ts";

export interface LiveDeviceDependencies {
  readonly clock: Clock;
  readonly repository: Repository;
  readonly show: Pick<Show, "layers" | "authority">;
  readonly sources: Sources;
}

/** A device drops frames until the request that clears its override has arrived. */
const OPENING_MS = 500;
const SOLID = 0;

/** Streams the live looks of one device's lights, for as long as the layers put them on top. */
export class LiveDevice {
  readonly stream: DeviceStream;
  drawnAt = -Infinity;
  readonly #strips = new WeakMap<HostedLight, Strip>();
  #layout: { state: WledState; leds: Map<number | null, number[]> } | undefined;
  /** The device as it was before the stream took it. */
  #before: WledState | undefined;
  #sent: { pixels: Uint8Array; at: number } | undefined;

  constructor(readonly controller: WledController, private readonly deps: LiveDeviceDependencies) {
    this.stream = new DeviceStream(controller, deps.clock, { protocol: "dnrgb", port: null });
  }

  get isStreaming(): boolean {
    return this.stream.since !== undefined;
  }

  /** The live look on top of a light's layers, if its source is sending. */
  lookOf(light: HostedLight): LiveLook | undefined {
    const { live } = this.deps.show.layers.top(light.part);
    return live && this.deps.sources.isSending(live) ? live : undefined;
  }

  get isWanted(): boolean {
    return this.controller.lights.some((light) => this.lookOf(light));
  }

  /** Why the device cannot be given a stream, which takes all of it. */
  get obstacle(): string | null {
    const { controller, deps: { repository, show } } = this;
    if (repository.get(RACE_CLOCKS, controller.record.mac)) return "it is a race clock";
    if (!controller.known) return controller.problem ?? "it has not answered yet";
    const [problem, ...others] = controller.lights.map((light) => controller.problemOf(light));
    if (problem && others.every(Boolean)) return problem;
    if (controller.lights.some((light) => light.isLocating)) return "it is being located";
    const needy = controller.lights.find((light) => {
      const look = show.layers.top(light.part);
      return !this.lookOf(light) &&
        (look.layer !== "lasting" || (!look.live && show.authority.isStartPending) ||
          !isPlain(light));
    });
    if (!needy || !this.isWanted) return null;
    const name = repository.get(DEVICES, needy.part.addr)?.name;
    return `${name} is on the same device, and needs it for more than a plain colour`;
  }

  /** Hands the device back if it must. It is quick, so that a cue never waits for a frame. */
  review(): boolean {
    const mayStream = this.isWanted && this.obstacle === null;
    if (!mayStream) this.stream.release();
    return mayStream;
  }

  draw(): void {
    const now = this.drawnAt = this.deps.clock.now();
    const { known, lights } = this.controller;
    if (!this.review() || !known) return;
    const { since } = this.stream;
    if (since === undefined) {
      if (!lights.some((light) => this.controller.covers(light))) this.#before = known.state;
      for (const light of lights) this.#strips.get(light)?.cut();
    }
    const pixels = this.#paint(known.state, known.info.leds.count, now);
    const isRepeat = now - (since ?? now) > OPENING_MS && this.#sent &&
      now - this.#sent.at < REFRESH_MS && Buffer.compare(pixels, this.#sent.pixels) === 0;
    if (isRepeat) return;
    this.#sent = { pixels, at: now };
    this.stream.show(pixels);
  }

  #paint(state: WledState, ledCount: number, now: number): Uint8Array {
    const { repository, show, sources } = this.deps;
    const pixels = new Uint8Array(ledCount * 3);
    const put = (leds: readonly number[], colors: Uint8Array, scale = 1): void =>
      leds.forEach((led, place) => {
        for (let part = 0; part < 3; part++) {
          pixels[led * 3 + part] = Math.ceil(colors[place * 3 + part]! * scale);
        }
      });
    const { lights } = this.controller;
    const looks = new Map(lights.map((light) => [light, this.lookOf(light)]));
    for (const { id } of state.seg) {
      const light = lights.find(({ part }) => (part.segment ?? id) === id);
      if (light && looks.get(light)) continue;
      const leds = this.#ledsOf(state, id);
      put(leds, paintPlain(...plainLook(light, this.#before ?? state, id), leds.length));
    }
    for (const [light, look] of looks) {
      const leds = this.#ledsOf(state, light.part.segment);
      if (!look || leds.length === 0) continue;
      const kept = this.#strips.get(light);
      const strip = kept?.ledCount === leds.length ? kept : new Strip(leds.length);
      this.#strips.set(light, strip);
      const { flashes_per_second: flashes } = repository.setting(LIVE_SETTINGS);
      const colors = strip.next(sources.paint(look, leds.length), look, now, flashes);
      put(leds, colors, look.brightness * show.layers.master / 255 ** 2);
    }
    return pixels;
  }

  #ledsOf(state: WledState, segment: number | null): number[] {
    if (this.#layout?.state !== state) this.#layout = { state, leds: new Map() };
    const leds = this.#layout.leds.get(segment) ?? ledsOf(state, segment);
    this.#layout.leds.set(segment, leds);
    return leds;
  }
}

/** Whether a stream can stand in for what the host has told the light. */
function isPlain({ wasCommanded, lights, mode, fields }: HostedLight): boolean {
  return !wasCommanded || lights.brightness === 0 || (mode === SOLID && !!fields.color1);
}

/** The colour and share of a segment that is not live. One that its owner set keeps its main colour. */
function plainLook(
  light: HostedLight | undefined,
  before: WledState,
  id: number,
): [ArrayLike<number>, number] {
  const black = [0, 0, 0];
  if (light?.wasCommanded) return [light.fields.color1 ?? black, light.lights.brightness / 255];
  const [color] = before.seg.find((segment) => segment.id === id)?.col ?? [];
  return [Array.isArray(color) ? color : black, shownBrightness(before, id) / 255];
}
