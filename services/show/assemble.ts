import { ANY_GROUP, BROADCAST } from "../../protocol/constants.ts";
import { settle } from "../../protocol/node_lights.ts";
import { Emitter } from "../base/emitter.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { Paired } from "../fleet/pairing.ts";
import type { TaskSnapshot } from "../fleet/tasks.ts";
import type { Radios } from "../radio/radios.ts";
import { FAILURE_TEXT } from "../radio/transmitter.ts";
import { withoutMessages } from "../scenes/messages/confirmation.ts";
import type { PlanContext, PlanDevice } from "../scenes/plan.ts";
import { PRESETS } from "../scenes/records.ts";
import type { SceneLibrary } from "../scenes/scene_library.ts";
import type { DeferredWriteDeps } from "../state/deferred_write.ts";
import { type Device, GROUPS, NETWORK_IDS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { contradicts } from "./believed/belief.ts";
import { Believed } from "./believed/believed.ts";
import { gatherEvidence } from "./believed/evidence.ts";
import { Activity } from "./commands/activity.ts";
import type { Authority } from "./commands/authority.ts";
import { Latches } from "./commands/latches.ts";
import { Looks } from "./looks.ts";
import { isAddressed } from "./per_light.ts";
import { LatchCheck, type LatchCheckDeps } from "./reconcile/latch_check.ts";
import { Reconciler } from "./reconcile/reconciler.ts";
import type { SendMessage } from "./run/messages.ts";
import { Runs } from "./run/runs.ts";
import { Sender } from "./send/sender.ts";
import { TriggerLock } from "./send/trigger_lock.ts";
import { Show } from "./show.ts";
import type { Racing } from "./upkeep/background.ts";
import { startUpkeep } from "./upkeep/upkeep.ts";
import { scaleBrightness } from "./wanted/brightness.ts";
import { type Author, Layers } from "./wanted/layers.ts";

export interface ShowDeps extends DeferredWriteDeps {
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly scenes: SceneLibrary;
  readonly authority: Authority;
  /** False leaves out background polls, clock ticks and the restoring of looks. */
  readonly upkeep: boolean;
  readonly racing: () => Racing;
  readonly sendMessage: SendMessage;
}

/** Call before any network is attached. */
export function assembleShow(deps: ShowDeps): { show: Show; close(): Promise<void> } {
  const { clock, log, repository, isBadMoment, radios, fleet, scenes, authority, upkeep, racing } =
    deps;
  const { devices, startBlocks, telemetry } = fleet;
  const activity = new Activity({ clock, log, repository, isBadMoment });
  const layers = new Layers({
    clock,
    log,
    repository,
    // Copies can fill the air for seconds, and a crash would lose the very look that they repeat.
    isBadMoment: () => radios.isBadMomentToBlock({ mindsCopies: false }),
    latches: () => authority.latches,
  });
  const believed = new Believed(clock);
  gatherEvidence({ clock, repository, radios, fleet, layers, believed, upkeep });
  const sender = new Sender({
    clock,
    radios,
    devices,
    extended: fleet.extended,
    layers,
    believed,
    upkeep,
  });
  const looks = new Looks({ clock, layers, believed, sender });
  const lock = new TriggerLock();
  const isRegrouping = (): boolean =>
    devices.moving().some((device) => telemetry.presence(device) !== "offline");
  const reconciler = new Reconciler({
    clock,
    log,
    radios,
    devices,
    layers,
    believed,
    sender,
    lock,
    isRegrouping,
    upkeep,
  });
  const planContext = planContextOf(deps, layers, isRegrouping);
  const runs = new Runs({
    clock,
    radios,
    sender,
    startBlocks,
    lock,
    devices,
    layers,
    believed,
    reconciler,
    planContext,
    isRegrouping,
    upkeep,
    sendMessage: deps.sendMessage,
    isStartPending: () => authority.isStartPending,
  });
  const latches = new Latches({
    clock,
    radios,
    devices,
    scenes,
    authority,
    layers,
    believed,
    reconciler,
    runs,
    planContext,
  });
  const checkOf = (name: string, obeys: LatchCheckDeps["obeys"]): LatchCheck =>
    new LatchCheck({ clock, log, radios, fleet, believed, name, obeys });
  const blackout = checkOf("blackout", (_, { brightness }) => brightness === 0);
  // A scene that is still playing may have moved on since the node was asked.
  const safety = checkOf(
    "safety stop",
    (device, status) =>
      runs.has(({ rank }) => rank === "safety") ||
      !contradicts(status, layers.wanted(layers.top(device))),
  );

  /** Only the strongest latch is seen, so only that one can be checked. */
  const followLatches = (): void => {
    const { blackout: isDark, safetyStop } = authority.latches;
    for (const [check, isSeen] of [[blackout, isDark], [safety, safetyStop && !isDark]] as const) {
      if (isSeen === check.isOn) continue;
      reconciler.reconsider();
      if (isSeen) check.begin();
      else check.end();
    }
  };
  authority.changed.on(followLatches);
  followLatches();
  if (authority.latches.safetyStop) {
    latches.playSafety((scene, options) =>
      runs.start(withoutMessages(scene), { ...options, source: "host" })
    );
  }
  followRenumbering(repository, runs);
  mirrorPresets(fleet, sender, layers);
  fleet.presetFades.curing.on((device) => layers.dropPreset(device));
  fleet.tasks.changed.on((task) => logTask(activity, task));
  if (upkeep) {
    fleet.pairing.paired.on((paired) =>
      afterReboot(paired, { fleet, layers, reconciler, activity })
    );
  }
  const stopUpkeep = upkeep
    ? startUpkeep({ clock, log, radios, fleet, layers, believed, sender, racing })
    : undefined;
  const changed = new Emitter();
  for (const part of [looks, runs, blackout, safety, authority]) {
    part.changed.on(() => changed.emit());
  }
  activity.added.on(() => changed.emit());

  return {
    show: new Show({
      clock,
      repository,
      devices,
      layers,
      believed,
      looks,
      sender,
      reconciler,
      runs,
      latches,
      blackout,
      safety,
      authority,
      activity,
      changed,
      planContext,
    }),
    async close() {
      stopUpkeep?.();
      for (const check of [blackout, safety]) check.end();
      const stopped = runs.stop("stopped");
      await Promise.all([stopped, runs.settled()]);
      await sender.notices.settled();
      for (const part of [reconciler, looks, layers, activity]) part.close();
    },
  };
}

function planContextOf(
  { clock, repository, radios, fleet }: Pick<ShowDeps, "clock" | "repository" | "radios" | "fleet">,
  layers: Layers,
  isRegrouping: () => boolean,
): (extra?: Partial<PlanContext>, layer?: Author["layer"]) => PlanContext {
  const known = new WeakMap<Device, PlanDevice>();
  const planDevice = (device: Device, layer: Author["layer"]): PlanDevice => {
    const lights = settle(layers.in(layer, device).lights, clock.now());
    const online = fleet.telemetry.isOnline(device);
    let planned = known.get(device);
    if (planned?.lights !== lights || planned.online !== online) {
      known.set(device, planned = { ...device, lights, online });
    }
    return planned;
  };
  return (extra = {}, layer = "lasting") => ({
    devices: fleet.devices.list().map((device) => planDevice(device, layer)),
    networkIds: repository.list(NETWORK_IDS).map(({ id }) => id),
    presets: repository.list(PRESETS),
    heat: fleet.startBlocks.heat,
    now: clock.now(),
    isRegrouping: isRegrouping(),
    rf: radios.slowestRf(),
    durationMs: (request) => radios.durationMs(request),
    ...extra,
  });
}

/** A group's number is its place in the list, and its `uid` is what it is. */
function followRenumbering(repository: Repository, runs: Runs): void {
  let groups = repository.setting(GROUPS);
  repository.watch([GROUPS], () => {
    const before = groups;
    groups = repository.setting(GROUPS);
    const ids = new Map(groups.map(({ uid }, id) => [uid, id]));
    const newIds = before.map(({ uid }) => ids.get(uid));
    if (newIds.some((id, oldId) => id !== oldId)) runs.renumber((oldId) => newIds[oldId]);
  });
}

/** The reconciler gives it its look. This tells the operator, and gives it its pilots' names. */
async function afterReboot(
  { device, hadRebooted }: Paired,
  { fleet, layers, reconciler, activity }: {
    fleet: Fleet;
    layers: Layers;
    reconciler: Reconciler;
    activity: Activity;
  },
): Promise<void> {
  if (!hadRebooted) return;
  if (layers.top(device).isKnown) {
    const failure = (await reconciler.catchUp()).get(device.networkId);
    activity.record(
      { source: "host", command: "heal", subject: device.name },
      failure ? { outcome: "failed", reason: FAILURE_TEXT[failure] } : { outcome: "sent" },
    );
  }
  await fleet.startBlocks.restore(device);
}

/** The API's device rows follow each preset sent to a device or to one group. */
function mirrorPresets({ telemetry }: Fleet, sender: Sender, layers: Layers): void {
  sender.sent.on(({ request, author, devices }) => {
    if (request.op !== "PRESET" || author?.layer !== "lasting") return;
    if (request.receiver === BROADCAST && request.groupId === ANY_GROUP) return;
    const { flags, presetId } = request;
    const brightness = scaleBrightness(request.brightness, layers.master);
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
