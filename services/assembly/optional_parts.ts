// The services that a race can do without. Each is loaded and built when it is first needed.
import type { Clock } from "../base/clock.ts";
import { loadModule, onFirstUse, type Pause } from "../base/first_use.ts";
import type { Commissioning } from "../commissioning/commissioning.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { RaceClocks } from "../lights/clock/race_clocks.ts";
import type { WifiLights } from "../lights/wifi_lights.ts";
import type { Updates } from "../ota/updates.ts";
import type { Race } from "../race/race.ts";
import type { Radios } from "../radio/radios.ts";
import type { Show } from "../show/show.ts";
import type { Simulator } from "../simulator/simulator.ts";
import type { Storage } from "../storage/storage.ts";
import type { EditHistory } from "../storage/undo/edit_history.ts";
import type { PresetFiles } from "../wled/preset_files.ts";
import type { HostOptions } from "./host_options.ts";

export interface OptionalParts {
  readonly lights: WifiLights;
  readonly raceClocks: RaceClocks;
  readonly presetFiles: PresetFiles;
  readonly updates: Updates;
  readonly commissioning: Commissioning;
  readonly edits: EditHistory;
}

export interface OptionalDependencies {
  readonly options: HostOptions;
  readonly clock: Clock;
  readonly storage: Storage;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly show: Show;
  readonly simulator: Simulator | undefined;
  /** The race is built later, so that it is closed sooner. */
  race(): Race;
}

/** Code that services of the start would otherwise load in one block, when a route asks. */
const LOADED_AHEAD = [
  "../storage/backup_file.ts",
  "../networks/channel_scan.ts",
  "../radio/links/udp_transmitter.ts",
];

function load<Module>(path: string, pause?: Pause): Promise<Module> {
  return loadModule(import.meta.resolve(path), pause);
}

class Optional<Part> {
  ifLoaded: Part | undefined;
  readonly load: (pause?: Pause) => Promise<Part>;

  constructor(build: (pause?: Pause) => Promise<Part>) {
    this.load = onFirstUse(async (pause) => this.ifLoaded = await build(pause));
  }

  get part(): Part {
    if (this.ifLoaded) return this.ifLoaded;
    throw new Error("That part is not loaded: await host.loadOptionalParts() first");
  }
}

export class OptionalLoader {
  constructor(private readonly deps: OptionalDependencies) {}

  readonly lights: Optional<WifiLights> = new Optional(async (pause) => {
    const { mdnsBrowser } = await load<typeof import("../lights/mdns.ts")>(
      "../lights/mdns.ts",
      pause,
    );
    const { WifiLights } = await load<typeof import("../lights/wifi_lights.ts")>(
      "../lights/wifi_lights.ts",
      pause,
    );
    const { options, clock, storage: { repository }, radios, show, simulator } = this.deps;
    const lights = new WifiLights({
      clock,
      log: options.log,
      repository,
      radios,
      upkeep: options.upkeep ?? true,
      isBlackout: () => show.authority.latches.blackout,
      isSafetyStop: () => show.authority.latches.safetyStop,
      browse: options.browse ?? simulator?.browse ?? mdnsBrowser(clock),
    });
    lights.undelivered.on(({ name, reason }) =>
      show.activity.record({ source: "host", command: "light", subject: name }, {
        outcome: "failed",
        reason,
      })
    );
    lights.start();
    return lights;
  });

  readonly raceClocks: Optional<RaceClocks> = new Optional(async (pause) => {
    const lights = await this.lights.load(pause);
    const { RaceClocks } = await load<typeof import("../lights/clock/race_clocks.ts")>(
      "../lights/clock/race_clocks.ts",
      pause,
    );
    const { options: { log }, clock, storage: { repository }, show, race } = this.deps;
    const clocks = new RaceClocks({ clock, log, repository, lights, race: race(), show });
    clocks.start();
    return clocks;
  });

  readonly presetFiles: Optional<PresetFiles> = new Optional(async (pause) => {
    const { PresetFiles } = await load<typeof import("../wled/preset_files.ts")>(
      "../wled/preset_files.ts",
      pause,
    );
    return new PresetFiles({ clock: this.deps.clock, repository: this.deps.storage.repository });
  });

  readonly updates: Optional<Updates> = new Optional(async (pause) => {
    const lights = await this.lights.load(pause);
    const presetFiles = await this.presetFiles.load(pause);
    const { Updates, systemEnvironment } = await load<typeof import("../ota/updates.ts")>(
      "../ota/updates.ts",
      pause,
    );
    const { fleetRadio } = await load<typeof import("../ota/fleet_radio.ts")>(
      "../ota/fleet_radio.ts",
      pause,
    );
    const { options, clock, storage: { repository }, fleet, simulator } = this.deps;
    const updates = new Updates({
      clock,
      log: options.log,
      repository,
      dataDir: options.dataDir,
      presetFiles,
      tasks: fleet.tasks,
      radio: fleetRadio(fleet),
      exclusive: (addr, work) => lights.exclusive(addr, work),
      turnsOf: (addr) => lights.controllerOf(addr).turns,
      environment: options.updateEnvironment ?? simulator?.wifi ?? systemEnvironment(),
    });
    updates.start();
    return updates;
  });

  readonly commissioning: Optional<Commissioning> = new Optional(async (pause) => {
    const { Commissioning } = await load<typeof import("../commissioning/commissioning.ts")>(
      "../commissioning/commissioning.ts",
      pause,
    );
    const { options: { log }, clock, storage, fleet, show, race, simulator } = this.deps;
    return new Commissioning({
      clock,
      log,
      repository: storage.repository,
      fleet,
      show,
      race: race(),
      showName: () => storage.shows.current.name,
      isSimulated: simulator !== undefined,
    });
  });

  readonly edits: Optional<EditHistory> = new Optional(async (pause) => {
    const { EditHistory } = await load<typeof import("../storage/undo/edit_history.ts")>(
      "../storage/undo/edit_history.ts",
      pause,
    );
    const { clock, storage: { repository }, fleet, race } = this.deps;
    return new EditHistory({ clock, repository, fleet, race: race() });
  });

  async loadAll(pause?: Pause): Promise<void> {
    for (const part of [this.updates, this.raceClocks, this.commissioning, this.edits]) {
      await part.load(pause);
    }
    for (const path of LOADED_AHEAD) await load(path, pause);
  }

  async close(): Promise<void> {
    await using parts = new AsyncDisposableStack();
    for (const { ifLoaded } of [this.lights, this.updates, this.raceClocks]) {
      parts.defer(() => ifLoaded?.close());
    }
  }
}
