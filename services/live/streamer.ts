import { setImmediate } from "node:timers";
import type { Request } from "../../protocol/requests.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import { parseInput } from "../base/lenient.ts";
import type { Log } from "../base/log.ts";
import { RACE_CLOCKS } from "../lights/clock/clock_records.ts";
import type { WifiLights } from "../lights/wifi_lights.ts";
import type { Radios } from "../radio/radios.ts";
import type { LiveLook } from "../scenes/parse/live_look.ts";
import { isAddressed } from "../show/per_light.ts";
import type { Show } from "../show/show.ts";
import { DEVICES } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { ReadingsSchema } from "./inputs.ts";
import { LiveDevice } from "./live_device.ts";
import { LIVE_SETTINGS } from "./settings.ts";
import { type Input, INPUT_OF, Sources } from "./sources.ts";

export interface StreamerDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly radios: Radios;
  readonly lights: WifiLights;
  readonly show: Show;
  onChange(): void;
}

export interface LiveLight extends LiveLook {
  readonly addr: string;
  readonly name: string;
  readonly state: "showing" | "waiting" | "covered" | "failed";
  readonly problem: string | null;
}

/** Between frames that no input calls for, as of a fading dot. */
export const FRAME_MS = 25;
/** After an input the next is waited for a little longer, so that 40 a second draw 40 frames. */
const INPUT_PATIENCE_MS = 35;
/** An ESP cannot take frames much faster. What comes in between is replaced by the latest. */
const SHORTEST_FRAME_MS = 12;
/** No frame is begun this shortly before a cue needs the radio. */
const CUE_CLEARANCE_MS = 6;

/** Paces the frames of every device with a live look. It is idle while no source sends. */
export class Streamer {
  readonly sources: Sources;
  readonly #devices = new Map<string, LiveDevice>();
  readonly #timers = new Map<LiveDevice, { at: number; cancel: Cancel }>();
  /** With the wait that is to follow each frame. */
  readonly #due = new Map<LiveDevice, number>();
  readonly #stops: Cancel[];
  #drawing: Promise<void> | undefined;

  constructor(private readonly deps: StreamerDependencies) {
    const { clock, repository, lights, show } = deps;
    this.sources = new Sources(clock, () => repository.setting(LIVE_SETTINGS));
    this.#stops = [
      this.sources.heard.on(({ input, feed }) => this.#hear(input, feed)),
      show.layers.changed.on((request) => this.#review(request)),
      show.authority.changed.on(() => this.#review()),
      repository.watch([RACE_CLOCKS], () => this.#review()),
      show.layers.wentLive.on(() => this.#devices.forEach((device) => this.#drawSoon(device))),
      lights.changed.on(() => this.#follow()),
    ];
    this.#follow();
  }

  /** The lights that have a live look, whether or not it is seen. */
  list(): LiveLight[] {
    const { repository, show: { layers } } = this.deps;
    return [...this.#devices.values()].flatMap((device) =>
      device.controller.lights.flatMap((light) => {
        const { addr } = light.part;
        const onTop = layers.top(light.part).live;
        const look = onTop ?? layers.in("lasting", light.part).live;
        if (!look) return [];
        const problem = device.controller.problemOf(light) ?? device.obstacle ??
          device.stream.problem;
        const usual = !onTop ? "covered" : device.lookOf(light) ? "showing" : "waiting";
        const name = repository.get(DEVICES, addr)?.name ?? addr;
        return [{ addr, name, ...look, state: problem ? "failed" : usual, problem } as const];
      })
    );
  }

  /** Takes the JSON of an MQTT message. */
  takeBeaconMessage(payload: string): void {
    let json: unknown;
    try {
      json = JSON.parse(payload);
    } catch {
      throw new RequestError("invalid", 'a reading is JSON, like {"id":"quad-1","rssi":-60}');
    }
    this.sources.takeReadings(
      parseInput(ReadingsSchema, Array.isArray(json) ? { readings: json } : json),
    );
  }

  async close(): Promise<void> {
    for (const stop of this.#stops) stop();
    await Promise.all([...this.#devices.values()].map((device) => this.#drop(device)));
    await this.#drawing;
  }

  #follow(): void {
    const { clock, repository, show, lights: { controllers } } = this.deps;
    for (const [mac, device] of this.#devices) {
      if (controllers.get(mac) !== device.controller) this.#drop(device);
    }
    for (const [mac, controller] of controllers) {
      if (this.#devices.has(mac)) continue;
      const { sources } = this;
      this.#devices.set(mac, new LiveDevice(controller, { clock, repository, show, sources }));
    }
  }

  #drop(device: LiveDevice): Promise<void> {
    this.#devices.delete(device.controller.record.mac);
    this.#timers.get(device)?.cancel();
    this.#timers.delete(device);
    this.#due.delete(device);
    return device.stream.close();
  }

  /** The live looks of a device's lights, those under a stronger layer included. */
  #looksOf({ controller }: LiveDevice): LiveLook[] {
    const { layers } = this.deps.show;
    return controller.lights.flatMap(({ part }) =>
      layers.top(part).live ?? layers.in("lasting", part).live ?? []
    );
  }

  #hear(input: Input, feed?: string): void {
    for (const device of this.#devices.values()) {
      const isMeant = this.#looksOf(device)
        .some((look) => INPUT_OF[look.source] === input && (feed ?? look.feed) === look.feed);
      if (isMeant) this.#drawSoon(device);
    }
  }

  /** Runs as each packet goes on air, so it looks only at streams that the packet is for. */
  #review(request?: Request): void {
    const { repository } = this.deps;
    for (const device of this.#devices.values()) {
      const isConcerned = device.isStreaming && device.controller.lights.some(({ part }) => {
        const light = repository.get(DEVICES, part.addr);
        return !request || !light || isAddressed(request, light);
      });
      if (isConcerned && !device.review()) this.deps.onChange();
    }
  }

  #drawSoon(device: LiveDevice): void {
    this.#drawAt(device, device.drawnAt + SHORTEST_FRAME_MS, INPUT_PATIENCE_MS);
  }

  #drawAt(device: LiveDevice, at: number, thenWaitMs: number): void {
    const { clock } = this.deps;
    const timer = this.#timers.get(device);
    if (this.#due.has(device) || (timer && timer.at <= at)) return;
    timer?.cancel();
    const makeDue = (): void => {
      this.#timers.delete(device);
      this.#due.set(device, thenWaitMs);
      this.#drawing ??= this.#drawDue();
    };
    if (at <= clock.now()) makeDue();
    else this.#timers.set(device, { at, cancel: clock.after(at - clock.now(), makeDue) });
  }

  /** One device to a turn of the event loop, so that a timed packet waits for one at most. */
  async #drawDue(): Promise<void> {
    const { clock, radios } = this.deps;
    await Promise.resolve();
    for (const [device, thenWaitMs] of this.#due) {
      this.#due.delete(device);
      if (radios.hasCueWithin(CUE_CLEARANCE_MS) && !radios.hasCueWithin(0)) {
        this.#drawAt(device, clock.now() + CUE_CLEARANCE_MS, thenWaitMs);
        continue;
      }
      this.#draw(device, thenWaitMs);
      if (this.#due.size > 0) await new Promise((resolve) => setImmediate(resolve));
    }
    this.#drawing = undefined;
  }

  #draw(device: LiveDevice, thenWaitMs: number): void {
    const wasStreaming = device.isStreaming;
    try {
      device.draw();
    } catch (error) {
      this.deps.log.error(`The live look at ${device.controller.record.url} failed`, error);
      return device.stream.release();
    }
    if (device.isStreaming !== wasStreaming) this.deps.onChange();
    if (this.#looksOf(device).some((look) => this.sources.isSending(look))) {
      this.#drawAt(device, device.drawnAt + thenWaitMs, FRAME_MS);
    }
  }
}
