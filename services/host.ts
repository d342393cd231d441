// Builds and wires the services. Those that load on first use are built in assembly/.
import { Access } from "./access/access.ts";
import type { HostOptions } from "./assembly/host_options.ts";
import { OptionalLoader, type OptionalParts } from "./assembly/optional_parts.ts";
import { type Clock, systemClock } from "./base/clock.ts";
import { loadModule, type Pause } from "./base/first_use.ts";
import type { Log } from "./base/log.ts";
import { Control } from "./control/control.ts";
import { Metrics } from "./control/metrics.ts";
import { Dmx } from "./dmx/dmx.ts";
import { createFleet, type Fleet } from "./fleet/fleet.ts";
import { giveWayToRace, titleOf } from "./fleet/tasks_in_race.ts";
import { WLED_DEVICES } from "./lights/light_records.ts";
import { Live } from "./live/live.ts";
import { Matter } from "./matter/matter.ts";
import { Messenger } from "./messages/messenger.ts";
import { Gateways } from "./networks/gateways.ts";
import { LAN_DEFAULTS, LOOPBACK_DEFAULTS } from "./networks/network_input.ts";
import { Networks } from "./networks/networks.ts";
import { hasSomethingToUndo } from "./ota/journal.ts";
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
import type { Repository } from "./state/repository.ts";
import { openStorage, type Storage } from "./storage/storage.ts";

export type { HostOptions };

export interface Host extends OptionalParts {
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
  readonly show: Show;
  readonly live: Live;
  readonly race: Race;
  readonly control: Control;
  readonly dmx: Dmx;
  readonly matter: Matter;
  readonly metrics: Metrics;
  /** These two are undefined on real hardware. */
  readonly simulator: Simulator | undefined;
  readonly demoRace: DemoRace | undefined;
  /** Needed only with `loadOnFirstUse`. `serve` does it before it loads any other route. */
  loadOptionalParts(pause?: Pause): Promise<void>;
  close(): Promise<void>;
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
  const optional = owned(
    new OptionalLoader({
      options,
      clock,
      storage,
      radios,
      fleet,
      show,
      simulator,
      race: () => race,
    }),
  );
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
  const live = owned(
    new Live({
      clock,
      log,
      repository,
      radios,
      show,
      loadLights: optional.lights.load,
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
  storage.shows.replaced.on(() => {
    optional.edits.ifLoaded?.clear();
    show.runs.stop("stopped", ({ rank }) => rank !== "safety");
    fleet.regroupAll();
  });

  storage.start(isBadMoment);
  await gateways.start();
  await networks.start();
  const loadsAll = !options.loadOnFirstUse;
  const hasLights = repository.list(WLED_DEVICES).length > 0;
  if (loadsAll || hasLights) await optional.lights.load();
  if (loadsAll || hasSomethingToUndo(repository)) await optional.updates.load();
  void messenger.start();
  race.start();
  if (loadsAll || hasLights) await optional.raceClocks.load();
  live.start();
  await control.start();
  await dmx.start();
  if (loadsAll) await optional.loadAll();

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
    show,
    live,
    get lights() {
      return optional.lights.part;
    },
    get raceClocks() {
      return optional.raceClocks.part;
    },
    get presetFiles() {
      return optional.presetFiles.part;
    },
    get updates() {
      return optional.updates.part;
    },
    get commissioning() {
      return optional.commissioning.part;
    },
    get edits() {
      return optional.edits.part;
    },
    race,
    control,
    dmx,
    matter,
    metrics,
    simulator,
    demoRace,
    loadOptionalParts: (pause) => optional.loadAll(pause),
    close: () => running.disposeAsync(),
  };
}
