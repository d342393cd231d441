import { Emitter } from "../base/emitter.ts";
import { loadModule, onFirstUse, type Pause } from "../base/first_use.ts";
import type { WifiLights } from "../lights/wifi_lights.ts";
import { DEVICES } from "../state/fleet_records.ts";
import type { LiveLight, Streamer, StreamerDependencies } from "./streamer.ts";

export interface LiveDependencies extends Omit<StreamerDependencies, "lights" | "onChange"> {
  loadLights(pause?: Pause): Promise<WifiLights>;
  pause(): Pause;
}

/** Live looks on WiFi lights. Their code loads when a light is first given one. */
export class Live {
  /** A stream has begun or ended. */
  readonly changed: Emitter = new Emitter();
  #streamer: Streamer | undefined;
  #isClosed = false;
  readonly #load = onFirstUse(async (pause) => {
    const lights = await this.deps.loadLights(pause);
    const { Streamer } = await loadModule<typeof import("./streamer.ts")>(
      import.meta.resolve("./streamer.ts"),
      pause,
    );
    const streamer = new Streamer({ ...this.deps, lights, onChange: () => this.changed.emit() });
    this.#streamer = streamer;
    if (this.#isClosed) await streamer.close();
    this.changed.emit();
    return streamer;
  });

  constructor(private readonly deps: LiveDependencies) {}

  start(): void {
    const { log, repository, show: { layers } } = this.deps;
    const open = (): void =>
      void this.open().catch((error) => log.error("Could not load live looks", error));
    layers.wentLive.on(open);
    if (repository.list(DEVICES).some((light) => layers.in("lasting", light).live)) open();
  }

  async open(): Promise<Streamer> {
    return this.#streamer ?? await this.#load(this.deps.pause());
  }

  list(): LiveLight[] {
    return this.#streamer?.list() ?? [];
  }

  /** While no light has had a live look there is nothing to draw on, and the message is dropped. */
  takeBeaconMessage(payload: string): void {
    this.deps.show.authority.requireHeard("mqtt");
    this.#streamer?.takeBeaconMessage(payload);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#streamer?.close();
  }
}
