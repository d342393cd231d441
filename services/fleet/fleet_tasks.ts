import { ANY_GROUP, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import { toHex } from "../../protocol/bytes.ts";
import { LIMITS } from "../base/limits.ts";
import type { Source } from "../base/source.ts";
import { sendFailure } from "../radio/radios.ts";
import { FAILURE_TEXT } from "../radio/transmitter.ts";
import { type Device, WIFI_LIGHT } from "../state/fleet_records.ts";
import type { DeviceChange } from "./devices.ts";
import type { Discovery } from "./discovery.ts";
import type { Groups } from "./groups.ts";
import { type PrepareDeps, prepareForRacing } from "./prepare.ts";
import { rollCall } from "./roll_call.ts";
import type { StartBlocks } from "./start_blocks.ts";
import {
  type TaskControl,
  TaskFailure,
  type TaskFields,
  type Tasks,
  type TaskSnapshot,
} from "./tasks.ts";

export interface FleetTasksDeps extends PrepareDeps {
  readonly tasks: Tasks;
  readonly startBlocks: StartBlocks;
  readonly groups: Groups;
  readonly discovery: Discovery;
}

export interface DiscoverRequest {
  /** The group to ask. By default 0, where every node is after booting. */
  readonly discoveryGroup?: number | "all";
  readonly targetGroupId?: number;
  readonly newGroupName?: string;
}

export interface MoveCounts {
  changed: number;
  skipped_offline: number;
  timed_out: number;
  total: number;
}

/** The fleet's long jobs. Each checks its input, starts a task and returns at once. */
export class FleetTasks {
  constructor(private readonly deps: FleetTasksDeps) {}

  discover(request: DiscoverRequest, source: Source): TaskSnapshot {
    const { tasks, devices, groups, discovery } = this.deps;
    const { discoveryGroup = UNASSIGNED_GROUP, newGroupName } = request;
    tasks.requireIdle();
    if (request.targetGroupId !== undefined) groups.get(request.targetGroupId, "targetGroupId");
    const createdGroupId = newGroupName ? groups.create(newGroupName) : null;
    const targetGroupId = request.targetGroupId ?? createdGroupId;
    const meta = { createdGroupId, targetGroupId, discoveryGroup };
    return tasks.start("discover", async ({ signal, countReply }) => {
      const found = await discovery.discover({
        groupId: discoveryGroup === "all" ? ANY_GROUP : discoveryGroup,
        targetGroupId: targetGroupId ?? undefined,
        priority: "task",
        signal,
        onFound: countReply,
      });
      const result = { ...meta, found: found.length };
      if (devices.list().length < LIMITS.devices) return result;
      return {
        ...result,
        warning: `The list is full at ${LIMITS.devices} devices, so others may have been left out`,
      };
    }, { meta, source });
  }

  /** Polls the selection, or else the group, or else everyone. */
  status(
    { selection = [], groupId }: { selection?: readonly string[]; groupId?: number },
    source: Source,
  ): TaskSnapshot {
    const { tasks, devices, groups } = this.deps;
    const isOneGroup = selection.length === 0 && groupId !== undefined && groupId !== ANY_GROUP;
    if (isOneGroup) groups.get(groupId, "groupId");
    const fleet = isOneGroup ? groups.members(groupId) : devices.list();
    const targets = selection.length > 0 ? devices.findAll(selection) : fleet;
    const meta = { groupId: groupId ?? null, selectionCount: selection.length };
    return tasks.start("status", async ({ signal, countReply }) => {
      const { statuses, retried, failure } = await rollCall(this.deps, targets, {
        priority: "task",
        signal,
        onStatus: countReply,
      });
      if (failure && statuses.size === 0 && !signal.aborted) throw sendFailure(failure);
      const missing = targets.filter(({ addr }) => !statuses.has(addr)).map(({ addr }) => addr);
      return {
        ...meta,
        updated: statuses.size,
        missing,
        retried: retried.length,
        retried_success: retried.filter((addr) => statuses.has(addr)).length,
      };
    }, { meta, source });
  }

  /** Stores the new group, and any changes in `also`, at once. Then it tells the nodes. */
  move(
    { macs, groupId, also = [] }: {
      macs: readonly string[];
      groupId: number;
      also?: readonly DeviceChange[];
    },
    source: Source,
  ): TaskSnapshot {
    const { tasks, devices, groups } = this.deps;
    tasks.requireIdle();
    groups.get(groupId, "groupId");
    const changes = new Map(also.map((change) => [change.addr, change]));
    for (const { addr } of devices.findAll(macs)) {
      changes.set(addr, { ...changes.get(addr), addr, groupId });
    }
    devices.update([...changes.values()]);
    return tasks.start("bulk_set_group", async (control) => {
      const counts = await this.#tellGroups(macs, { control, skipOffline: true }, (addr) => (
        { stage: "MOVING", groupId, message: `Moving ${addr} → group ${groupId}` }
      ));
      return { ...counts, changed: counts.changed + also.filter(({ name }) => name).length };
    }, {
      meta: { stage: "INIT", index: 0, total: macs.length, addr: null, groupId, message: "Moving" },
      source,
    });
  }

  /** Stores names and groups, all or none. Returns the task that tells the nodes, if any moved. */
  applyChanges(changes: readonly DeviceChange[], source: Source): TaskSnapshot | undefined {
    const { tasks, devices, groups } = this.deps;
    const moves = changes.filter(({ addr, groupId }) =>
      groupId !== undefined && groupId !== devices.get(addr).groupId
    );
    for (const { groupId = UNASSIGNED_GROUP } of moves) groups.get(groupId, "groupId");
    if (moves.length > 0) tasks.requireIdle();
    devices.update(changes);
    if (moves.length === 0) return undefined;
    return this.#resync("bulk_set_group", moves.map(({ addr }) => addr), {
      skipOffline: true,
      source,
    });
  }

  /** Sends every node its stored group again. */
  forceGroups({ skipOffline }: { skipOffline: boolean }, source: Source): TaskSnapshot {
    const { tasks, devices, groups } = this.deps;
    tasks.requireIdle();
    const strays = devices.list().filter(({ groupId }) => groupId >= groups.list().length);
    devices.update(strays.map(({ addr }) => ({ addr, groupId: UNASSIGNED_GROUP })));
    return this.#resync("force_groups", devices.list().map(({ addr }) => addr), {
      skipOffline,
      source,
    });
  }

  setOption(
    { mac, key, value }: { mac: string; key: string; value: unknown },
    source: Source,
  ): TaskSnapshot {
    const { tasks, devices, options } = this.deps;
    const device = devices.get(mac);
    const option = options.find(device, key);
    const parsed = options.parse(option, value);
    options.requireAllowed(option.option);
    const meta = { mac: device.addr, key, message: `Sending ${key} (0x${toHex([option.option])})` };
    return tasks.start("special_config", async ({ signal }) => {
      await options.write(device, option, parsed, { priority: "task", signal });
      const [{ devices, startBlocks }, result] = [this.deps, {
        mac: device.addr,
        key,
        value: parsed,
      }];
      if (startBlocks.undrawnSlots(devices.get(device.addr)).length > 0) {
        // The option is set, whether or not the node can be asked which firmware it runs.
        await options.readBuildId(device, { priority: "task", signal, attempts: 1 }).catch(
          () => {},
        );
      }
      const warning = startBlocks.warningFor(devices.get(device.addr));
      return warning ? { ...result, warning } : result;
    }, { meta, source });
  }

  /** Master persistence on and hard cuts, verified. It restarts each node that needs it. */
  prepare({ macs = [] }: { macs?: readonly string[] }, source: Source): TaskSnapshot {
    const { tasks, devices } = this.deps;
    const chosen = macs.length > 0 ? macs.map((mac) => devices.get(mac)) : devices.list();
    const targets = [...new Set(chosen)].filter(({ type }) => type !== WIFI_LIGHT);
    const meta = {
      stage: "PREPARING",
      index: 0,
      total: targets.length,
      message: "Preparing for racing",
    };
    return tasks.start("prepare_race", async ({ signal, report }) => {
      let index = 0;
      const results = await Promise.all(targets.map(async (device) => {
        const preparation = await prepareForRacing(this.deps, device, { priority: "task", signal });
        report({ ...meta, index: ++index, addr: device.addr });
        return preparation;
      }));
      const failed = results.filter(({ ok }) => !ok);
      const result = {
        ok: failed.length === 0,
        prepared: results.length - failed.length,
        total: results.length,
        devices: results,
      };
      if (result.ok || signal.aborted) return result;
      throw new TaskFailure(`Not prepared: ${failed.map(({ name }) => name).join(", ")}`, result);
    }, { meta, source });
  }

  #resync(
    name: string,
    macs: readonly string[],
    { skipOffline, source }: { skipOffline: boolean; source: Source },
  ): TaskSnapshot {
    const meta = {
      stage: "INIT",
      index: 0,
      total: macs.length,
      addr: null,
      message: "Re-sync",
      skipOffline,
    };
    return this.deps.tasks.start(
      name,
      (control) =>
        this.#tellGroups(macs, { control, skipOffline }, (addr, device) => (
          { stage: "RESYNC", message: `Re-sync ${addr} → group ${device?.groupId}` }
        )),
      { meta, source },
    );
  }

  /** Several nodes are told at once; progress is reported in the order given. */
  async #tellGroups(
    macs: readonly string[],
    { control: { signal, report }, skipOffline }: { control: TaskControl; skipOffline: boolean },
    describe: (addr: string, device: Device | undefined) => TaskFields,
  ): Promise<MoveCounts> {
    const { devices, telemetry, pairing } = this.deps;
    const assignments = new Map(
      devices.findAll(macs).map((device) => {
        const isSkipped = skipOffline && telemetry.presence(device) === "offline";
        return [
          device.addr,
          isSkipped ? undefined : pairing.assign(device, { priority: "task", signal }),
        ];
      }),
    );
    for (const [index, mac] of macs.entries()) {
      const device = devices.find(mac);
      const addr = device?.addr ?? mac;
      report({ ...describe(addr, device), index: index + 1, total: macs.length, addr });
      await assignments.get(addr);
    }
    const answers = await Promise.all(assignments.values());
    const counts: MoveCounts = {
      changed: answers.filter((answer) => answer?.ok).length,
      skipped_offline: answers.filter((answer) => !answer).length,
      timed_out: answers.filter((answer) => answer && !answer.ok).length,
      total: macs.length,
    };
    for (const answer of answers) {
      if (!answer || answer.ok || answer.reason === "no_reply" || signal.aborted) continue;
      throw new TaskFailure(
        `Saved, but not every node was told: ${FAILURE_TEXT[answer.reason]}`,
        counts,
      );
    }
    return counts;
  }
}
