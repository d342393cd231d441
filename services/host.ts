// Builds and wires every service. Nothing else does.
import { Access } from "./access/access.ts";
import { type Clock, systemClock } from "./base/clock.ts";
import { loadModule, onFirstUse, type Pause } from "./base/first_use.ts";
import type { Log } from "./base/log.ts";
import type { Random } from "./base/random.ts";
import { Control } from "./control/control.ts";
import { Metrics } from "./control/metrics.ts";
import { Dmx } from "./dmx/dmx.ts";
import { createFleet, type Fleet } from "./fleet/fleet.ts";
import { giveWayToRace, titleOf } from "./fleet/tasks_in_race.ts";
import type { RaceClocks } from "./lights/clock/race_clocks.ts";
import { WLED_DEVICES } from "./lights/light_records.ts";
import { type Browse, mdnsBrowser } from "./lights/mdns.ts";
import type { WifiLights } from "./lights/wifi_lights.ts";
import { Live } from "./live/live.ts";
import type { Launch } from "./matter/bridge_process.ts";
import { Matter } from "./matter/matter.ts";
import { Messenger } from "./messages/messenger.ts";
import { Gateways } from "./networks/gateways.ts";
import { LAN_DEFAULTS, LOOPBACK_DEFAULTS } from "./networks/network_input.ts";
import { Networks } from "./networks/networks.ts";
import { hasSomethingToUndo } from "./ota/journal.ts";
import type { UpdateEnvironment, Updates } from "./ota/updates.ts";
import { Race } from "./race/race.ts";
import { isUnderWay } from "./race/race_state.ts";
import { betweenCues } from "./radio/between_cues.ts";
import { systemPorts } from "./radio/links/system_ports.ts";
import { Radios } from "./radio/radios.ts";
import { PresetLibrary } from "./scenes/preset_library.ts";
import { SceneLibrary } from "./scenes/scene_library.ts";
import { assembleShow } from "./show/assemble.ts";
import { Authority } from "./show/commands/authority.ts";
import type { Show } from "./show/show.ts";
import type { Racing } from "./show/upkeep/background.ts";
import type { Simulator } from "./simulator/simulator.ts";
import type { DemoRace } from "./simulator/timer/demo_race.ts";
import type { SimulatedTrack } from "./simulator/track.ts";
import type { Repository } from "./state/repository.ts";
import { openStorage, type Storage } from "./storage/storage.ts";
import { EditHistory } from "./storage/undo/edit_history.ts";
import { PresetFiles } from "./wled/preset_files.ts";

export interface HostOptions {
  readonly dataDir: string;
  readonly log: Log;
  /** The address that the host listens on. */
  readonly hostname?: string;
  /** Ports to use. By default, USB gateways are searched for. */
  readonly gateways?: readonly string[];
  /** The search also probes ports whose USB id is not that of a gateway board. */
  readonly probeAll?: boolean;
  /** Runs on the demo's simulated track, with the starter show. */
  readonly simulate?: boolean;
  /** False leaves out background polls, clock ticks and the restoring of looks. */
  readonly upkeep?: boolean;
  /** Lets every client in without pairing. */
  readonly open?: boolean;
  readonly rotorhazard?: string;
  readonly oscPort?: number;
  readonly sacnPort?: number;
  readonly artnetPort?: number;
  readonly mqtt?: string;
  /** Runs on this simulated track, which stays the caller's to close. */
  readonly track?: SimulatedTrack;
  readonly clock?: Clock;
  readonly random?: Random;
  readonly browse?: Browse;
  readonly launchMatter?: Launch;
  readonly updateEnvironment?: UpdateEnvironment;
  /** Unless in use, `lights`, `raceClocks` and `updates` wait for `loadOptionalParts`. */
  readonly loadOnFirstUse?: boolean;
}

export interface Host {
  readonly clock: Clock;
  readonly log: Log;
  readonly storage: Storage;
  readonly repository: Repository;
  readonly access: Access;
  readonly radios: Radios;
  readonly gateways: Gateways;
  readonly networks: Networks;
  readonly fleet: Fleet;
  readonly scenes: SceneLibrary;
  readonly presets: PresetLibrary;
  readonly presetFiles: PresetFiles;
  readonly show: Show;
  readonly lights: WifiLights;
  readonly raceClocks: RaceClocks;
  readonly live: Live;
  readonly updates: Updates;
  readonly race: Race;
  readonly control: Control;
  readonly dmx: Dmx;
  readonly matter: Matter;
  readonly metrics: Metrics;
  readonly edits: EditHistory;
  /** These two are undefined on real hardware. */
  readonly simulator: Simulator | undefined;
  readonly demoRace: DemoRace | undefined;
  /** Needed only with `loadOnFirstUse`. `serve` does it before it loads any other route. */
  loadOptionalParts(pause?: Pause): Promise<void>;
  close(): Promise<void>;
}

function load<Module>(path: string, pause?: Pause): Promise<Module> {
  return loadModule(import.meta.resolve(path), pause);
}

function loaded<Part>(part: Part | undefined): Part {
  if (!part) throw new Error("That part is not loaded: await host.loadOptionalParts() first");
  return part;
}

/** Resolves after the first attempt to reach the gateways, whatever came of it. */
export async function createHost(options: HostOptions): Promise<Host> {
  const { log, dataDir, clock = systemClock, random = Math.random, upkeep = true } = options;
  await using parts = new AsyncDisposableStack();
  /** Parts are closed in the reverse order of their making, also if a later one fails to start. */
  const owned = <Part extends { close(): void | Promise<void> }>(part: Part): Part =>
    parts.adopt(part, () => part.close());

  const storage = owned(openStorage({ dataDir, clock, log }));
  const { repository } = storage;
  const isBadMoment = (): boolean => radios.isBadMomentToBlock();
  const simulator = options.simulate || options.track
    ? owned(
      await (await loadModule<typeof import("./simulator/simulator.ts")>(
        import.meta.resolve("./simulator/simulator.ts"),
      )).startSimulator(
        { clock, random, repository },
        options.track,
      ),
    )
    : undefined;

  const radios: Radios = owned(new Radios({ clock, log, repository }));
  const ports = simulator?.track ?? systemPorts;
  const gateways = owned(
    new Gateways({
      clock,
      log,
      repository,
      radios,
      ports,
      portNames: options.gateways ?? [],
      probeAll: options.probeAll,
    }),
  );
  const scenes = new SceneLibrary({ clock, repository });
  const authority = new Authority({ clock, repository });
  const requireLightsAllowed = (): void => authority.requireNoBlackout();
  const fleet = owned(
    createFleet({ clock, log, repository, isBadMoment, radios, scenes, requireLightsAllowed }),
  );
  const isBlackout = (): boolean => authority.latches.blackout;
  const racing = (): Racing =>
    isUnderWay(race.state) ? "running" : race.isRaceDay ? "expected" : "no";
  const heat = (): Race["state"]["heat"] => race.state.heat;
  const messenger = owned(new Messenger({ clock, log, repository, radios, heat }));
  const { show } = owned(
    assembleShow({
      clock,
      log,
      repository,
      isBadMoment,
      radios,
      fleet,
      scenes,
      authority,
      upkeep,
      racing,
      sendMessage: (message, occasion) => messenger.send(message, occasion),
    }),
  );
  const lanDefaults = simulator ? LOOPBACK_DEFAULTS : LAN_DEFAULTS;
  const networks = owned(
    new Networks({
      clock,
      log,
      repository,
      radios,
      gateways,
      fleet,
      requireLightsAllowed,
      isBlackout,
      upkeep,
      lanDefaults,
      simulatedLanPort: simulator?.lanPort,
    }),
  );
  const browse = options.browse ?? simulator?.browse ?? mdnsBrowser(clock);
  let wifiLights: WifiLights | undefined;
  parts.defer(() => wifiLights?.close());
  const loadLights = onFirstUse(async (pause) => {
    const { WifiLights } = await load<typeof import("./lights/wifi_lights.ts")>(
      "./lights/wifi_lights.ts",
      pause,
    );
    const lights = wifiLights = new WifiLights({
      clock,
      log,
      repository,
      radios,
      upkeep,
      isBlackout,
      isSafetyStop: () => authority.latches.safetyStop,
      browse,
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
  const presetFiles = new PresetFiles({ clock, repository });
  let updates: Updates | undefined;
  parts.defer(() => updates?.close());
  const loadUpdates = onFirstUse<void>(async (pause) => {
    const lights = await loadLights(pause);
    const { Updates, systemEnvironment } = await load<typeof import("./ota/updates.ts")>(
      "./ota/updates.ts",
      pause,
    );
    const { fleetRadio } = await load<typeof import("./ota/fleet_radio.ts")>(
      "./ota/fleet_radio.ts",
      pause,
    );
    updates = new Updates({
      clock,
      log,
      repository,
      dataDir,
      presetFiles,
      tasks: fleet.tasks,
      radio: fleetRadio(fleet),
      exclusive: (addr, work) => lights.exclusive(addr, work),
      turnsOf: (addr) => lights.controllerOf(addr).turns,
      environment: options.updateEnvironment ?? simulator?.wifi ?? systemEnvironment(),
    });
    updates.start();
  });

  const race: Race = owned(
    new Race({
      clock,
      log,
      random,
      repository,
      isBadMoment,
      radios,
      show,
      upkeep,
      startBlocks: fleet.startBlocks,
      timerUrl: options.rotorhazard,
    }),
  );
  const demoRace = simulator && owned(simulator.demoRace({ clock, log, random, race }));
  let raceClocks: RaceClocks | undefined;
  parts.defer(() => raceClocks?.close());
  const loadClocks = onFirstUse<void>(async (pause) => {
    const lights = await loadLights(pause);
    const { RaceClocks } = await load<typeof import("./lights/clock/race_clocks.ts")>(
      "./lights/clock/race_clocks.ts",
      pause,
    );
    raceClocks = new RaceClocks({ clock, log, repository, lights, race, show });
    raceClocks.start();
  });
  const live = owned(
    new Live({
      clock,
      log,
      repository,
      radios,
      show,
      loadLights,
      pause: () => betweenCues({ clock, radios }),
    }),
  );
  const { hostname: listenHost = "127.0.0.1", oscPort, mqtt: mqttUrl } = options;
  const control = owned(
    new Control({
      clock,
      log,
      repository,
      radios,
      gateways,
      fleet,
      show,
      race,
      listenHost,
      oscPort,
      mqttUrl,
      takeBeacons: (payload) => live.takeBeaconMessage(payload),
    }),
  );
  const access = new Access({ clock, repository, open: options.open ?? false });
  const matter = owned(
    new Matter({
      clock,
      log,
      repository,
      dataDir,
      pause: () => betweenCues({ clock, radios }),
      lendToken: () => access.lend("Matter bridge", "run"),
      forgetWaitingCommands: () => control.dispatchers.matter.reset(),
      launch: options.launchMatter,
    }),
  );
  const { sacnPort, artnetPort } = options;
  const dmx = owned(
    new Dmx({ clock, log, repository, radios, show, control, listenHost, sacnPort, artnetPort }),
  );
  const metrics = owned(new Metrics({ repository, radios, fleet, show, control }));

  fleet.tasks.changed.on(({ name, state }) => {
    if (state !== "running") gateways.master.note(`TASK_${name}_${state}`.toUpperCase());
  });
  fleet.tasks.started.on(({ name }) => gateways.master.note(`TASK_${name}_START`.toUpperCase()));
  race.cues.on(({ type }) => {
    const task = type === "staging" || type === "start" ? giveWayToRace(fleet.tasks) : undefined;
    if (!task) return;
    show.activity.record({ source: "race", command: task.name, subject: titleOf(task) }, {
      outcome: "stopped",
      reason: "A race began. Start it again after the race.",
    });
  });
  const edits = new EditHistory({ clock, repository, fleet, race });
  storage.shows.replaced.on(() => {
    edits.clear();
    show.runs.stop("stopped", ({ rank }) => rank !== "safety");
    fleet.regroupAll();
  });

  storage.start(isBadMoment);
  await gateways.start();
  await networks.start();
  const loadsAll = !options.loadOnFirstUse;
  const hasLights = repository.list(WLED_DEVICES).length > 0;
  if (loadsAll || hasLights) await loadLights();
  if (loadsAll || hasSomethingToUndo(repository)) await loadUpdates();
  void messenger.start();
  race.start();
  if (loadsAll || hasLights) await loadClocks();
  live.start();
  await control.start();
  await dmx.start();

  const running = parts.move();
  return {
    clock,
    log,
    storage,
    repository,
    access,
    radios,
    gateways,
    networks,
    fleet,
    scenes,
    presets: new PresetLibrary({ clock, repository }),
    presetFiles,
    show,
    get lights() {
      return loaded(wifiLights);
    },
    live,
    get raceClocks() {
      return loaded(raceClocks);
    },
    get updates() {
      return loaded(updates);
    },
    race,
    control,
    dmx,
    matter,
    metrics,
    edits,
    simulator,
    demoRace,
    async loadOptionalParts(pause) {
      await load("./storage/importer.ts", pause);
      await loadUpdates(pause);
      await loadClocks(pause);
    },
    close: () => running.disposeAsync(),
  };
}
