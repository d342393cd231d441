import { ANY_GROUP, BROADCAST } from "../../protocol/constants.ts";
import { Emitter } from "../base/emitter.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { TaskSnapshot } from "../fleet/tasks.ts";
import type { Radios } from "../radio/radios.ts";
import type { PlanContext, PlanDevice } from "../scenes/plan.ts";
import { PRESETS } from "../scenes/records.ts";
import type { SceneLibrary } from "../scenes/scene_library.ts";
import type { DeferredWriteDeps } from "../state/deferred_write.ts";
import type { Device } from "../state/fleet_records.ts";
import { Activity } from "./commands/activity.ts";
import type { Authority } from "./commands/authority.ts";
import { Blackout } from "./blackout.ts";
import { DeafSpells } from "./deaf_spells.ts";
import { watchForHealing } from "./healing.ts";
import { Looks } from "./looks.ts";
import { Restorer } from "./restorer.ts";
import { Runs } from "./run/runs.ts";
import { Show } from "./show.ts";
import { isAddressed, scaleBrightness, Stage } from "./stage.ts";
import { TriggerLock } from "./run/trigger_lock.ts";
import type { Racing } from "./upkeep/background.ts";
import { startUpkeep } from "./upkeep/upkeep.ts";

export interface ShowDeps extends DeferredWriteDeps {
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly scenes: SceneLibrary;
  readonly authority: Authority;
  /** False leaves out background polls, clock ticks and the restoring of looks. */
  readonly upkeep: boolean;
  readonly racing: () => Racing;
}

/** Call before any network is attached. */
export function assembleShow(deps: ShowDeps): { show: Show; close(): Promise<void> } {
  const { radios, fleet, authority } = deps;
  const { devices, startBlocks } = fleet;
  const looks = new Looks(deps);
  const stage = new Stage({ ...deps, devices, looks });
  const activity = new Activity(deps);
  const blackout = new Blackout({ ...deps, stage });
  const deafSpells = new DeafSpells({ ...deps, stage });
  const basics = { ...deps, devices, looks, stage, activity, blackout };
  const restorer: Restorer = new Restorer({
    ...basics,
    isPaused: () => authority.latches.blackout || runs.isStartPending,
  });
  const planContext = planContextOf(deps, looks);
  const lock = new TriggerLock();
  const runs = new Runs({ ...basics, restorer, startBlocks, planContext, lock });
  const changed = new Emitter();
  for (const part of [looks, runs, blackout, authority]) part.changed.on(() => changed.emit());
  activity.added.on(() => changed.emit());

  const healed = new Emitter<Device>();
  watchForHealing({ ...basics, restorer, healed });
  mirrorPresets(fleet, stage);
  fleet.tasks.changed.on((task) => logTask(activity, task));
  radios.attachmentChanged.on(({ isAttached }) => {
    if (isAttached && authority.latches.blackout) blackout.restart();
  });
  const stopUpkeep = deps.upkeep
    ? startUpkeep({ ...basics, restorer, runs, lock, healed, isCalm: () => runs.isIdle })
    : undefined;

  return {
    show: new Show({ ...basics, restorer, runs, deafSpells, changed, planContext }),
    async close() {
      stopUpkeep?.();
      blackout.release();
      await runs.stop("stopped");
      deafSpells.close();
      restorer.close();
      looks.close();
      activity.close();
    },
  };
}

function planContextOf(
  { clock, repository, radios, fleet }: ShowDeps,
  looks: Looks,
): (extra?: Partial<PlanContext>) => PlanContext {
  const known = new WeakMap<Device, PlanDevice>();
  const planDevice = (device: Device): PlanDevice => {
    const [lights, online] = [looks.of(device).shown, fleet.telemetry.isOnline(device)];
    let planned = known.get(device);
    if (planned?.lights !== lights || planned.online !== online) {
      known.set(device, planned = { ...device, lights, online });
    }
    return planned;
  };
  return (extra = {}) => ({
    devices: fleet.devices.list().map(planDevice),
    presets: repository.list(PRESETS),
    heat: fleet.startBlocks.heat,
    now: clock.now(),
    rf: radios.slowestRf(),
    durationMs: (request) => radios.durationMs(request),
    ...extra,
  });
}

/** The API's device rows follow each preset sent to a device or to one group. */
function mirrorPresets({ telemetry }: Fleet, stage: Stage): void {
  stage.sent.on(({ request, layer, devices }) => {
    if (request.op !== "PRESET" || layer !== "wanted") return;
    if (request.receiver === BROADCAST && request.groupId === ANY_GROUP) return;
    const { flags, presetId } = request;
    const brightness = scaleBrightness(request.brightness, stage.master);
    for (const device of devices) {
      if (isAddressed(request, device)) telemetry.update(device, { flags, presetId, brightness });
    }
  });
}

function logTask(
  activity: Activity,
  { name, source, state, started_ts, cancelled, last_error }: TaskSnapshot,
): void {
  if (state === "running") return;
  const words = name.replaceAll("_", " ");
  activity.record(
    {
      source,
      command: name,
      subject: TASK_SUBJECTS[name] ?? words.charAt(0).toUpperCase() + words.slice(1),
    },
    {
      outcome: state === "error" ? "failed" : cancelled ? "stopped" : "done",
      reason: last_error ?? undefined,
    },
    Math.round(started_ts * 1000),
  );
}

const TASK_SUBJECTS: Readonly<Record<string, string>> = {
  discover: "Discovery",
  status: "Roll call",
  bulk_set_group: "Move devices",
  force_groups: "Send groups again",
  special_config: "Set an option",
  prepare_race: "Prepare for racing",
  fwupdate: "Update",
};
