import type { Radios } from "../radio/radios.ts";
import type { SceneLibrary } from "../scenes/scene_library.ts";
import type { DeferredWriteDeps } from "../state/deferred_write.ts";
import type { Device } from "../state/fleet_records.ts";
import { Devices } from "./devices.ts";
import { Discovery } from "./discovery.ts";
import { ExtendedNodes } from "./extension/extended_nodes.ts";
import { FleetTasks } from "./fleet_tasks.ts";
import { Groups } from "./groups.ts";
import { Intake } from "./intake.ts";
import { NodeRequests } from "./node_requests.ts";
import { NodeOptions } from "./options.ts";
import { Pairing } from "./pairing.ts";
import { PresetFades } from "./preset_fades.ts";
import { rollCall, type RollCallOptions, type RollCallResult } from "./roll_call.ts";
import { StartBlocks } from "./start_blocks.ts";
import { Tasks } from "./tasks.ts";
import { Telemetry } from "./telemetry.ts";

export interface FleetDeps extends DeferredWriteDeps {
  readonly radios: Radios;
  readonly scenes: SceneLibrary;
  /** Throws while nothing may light a node up. */
  readonly requireLightsAllowed: () => void;
}

/** Everything about the nodes except their lights. */
export interface Fleet {
  readonly devices: Devices;
  readonly groups: Groups;
  readonly telemetry: Telemetry;
  readonly intake: Intake;
  readonly requests: NodeRequests;
  readonly pairing: Pairing;
  readonly discovery: Discovery;
  readonly extended: ExtendedNodes;
  readonly options: NodeOptions;
  readonly presetFades: PresetFades;
  readonly startBlocks: StartBlocks;
  readonly tasks: Tasks;
  /** Starts discovery, a poll, a move and the other long jobs as tasks. */
  readonly start: FleetTasks;
  rollCall(targets: readonly Device[], options: RollCallOptions): Promise<RollCallResult>;
  /** Removes devices from the list. One that reboots or is discovered comes back as new. */
  forget(targets: readonly Device[]): void;
  /** Tells every node its group, now or when it returns: for when the whole saved show was swapped. */
  regroupAll(): void;
  close(): Promise<void>;
}

export function createFleet(deps: FleetDeps): Fleet {
  const { clock, log, repository, isBadMoment, radios, scenes, requireLightsAllowed } = deps;
  const devices = new Devices(repository);
  const telemetry = new Telemetry({ clock, log, repository, isBadMoment });
  const intake = new Intake({ log, repository, radios, devices, telemetry });
  const requests = new NodeRequests({ radios, telemetry });
  const pairing = new Pairing({ log, devices, telemetry, intake, requests });
  const extended = new ExtendedNodes({ clock, devices, telemetry, intake, requests, pairing });
  const groups = new Groups({ repository, devices, pairing, scenes });
  const discovery = new Discovery({ radios, devices, intake, pairing });
  const options = new NodeOptions({
    repository,
    radios,
    devices,
    telemetry,
    requests,
    requireLightsAllowed,
  });
  const startBlocks = new StartBlocks({ repository, radios, devices, telemetry, intake, requests });
  const presetFades = new PresetFades({
    clock,
    log,
    repository,
    isBadMoment,
    radios,
    devices,
    pairing,
  });
  const tasks = new Tasks({ clock, log });
  const parts = {
    devices,
    telemetry,
    intake,
    requests,
    pairing,
    groups,
    discovery,
    extended,
    options,
    presetFades,
    startBlocks,
    tasks,
  };
  return {
    ...parts,
    start: new FleetTasks({ ...parts, clock, radios }),
    rollCall: (targets, how) =>
      rollCall({ radios, devices, telemetry, intake, requests, pairing, extended }, targets, how),
    forget(targets) {
      devices.remove(targets);
      intake.ignore(targets);
    },
    regroupAll() {
      devices.markAllPending();
      pairing.assignSoon(devices.list());
    },
    async close() {
      tasks.cancel();
      await tasks.ended();
      telemetry.close();
      presetFades.close();
    },
  };
}
