// The order in which the gates are flown. It is the order of the groups, which cascades follow.
import { MAX_GROUP, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import { RequestError } from "../base/errors.ts";
import type { Source } from "../base/source.ts";
import { type Device, isStartBlock } from "../state/fleet_records.ts";
import type { DeviceChange } from "./devices.ts";
import type { Fleet } from "./fleet.ts";

/** One place on the course: a group that has gates, or a gate that has no group yet. */
export interface Stop {
  /** The group's uid, or the gate's address. */
  readonly id: string;
  readonly name: string;
  readonly devices: readonly Device[];
}

const BLOCKS_GROUP = "Start blocks";

/** It still has the name that it was given when it was found. */
export function isUnnamed({ name, addr }: Pick<Device, "name" | "addr">): boolean {
  return name.includes(addr);
}

/** Default names all begin alike, so a short label of one would say nothing. */
export function shortName(device: Pick<Device, "name" | "addr">): string {
  return isUnnamed(device) ? `New ${device.addr.slice(-4)}` : device.name;
}

export function stopsOf({ devices, groups }: Pick<Fleet, "devices" | "groups">): Stop[] {
  const gates = devices.list().filter((device) => !isStartBlock(device));
  const members = Map.groupBy(gates, ({ groupId }) => groupId);
  return [
    ...groups.list().flatMap(({ uid, name }, id) => {
      const inGroup = id === UNASSIGNED_GROUP ? undefined : members.get(id);
      return inGroup ? { id: uid, name, devices: inGroup } : [];
    }),
    ...(members.get(UNASSIGNED_GROUP) ?? [])
      .map((gate) => ({ id: gate.addr, name: shortName(gate), devices: [gate] })),
  ];
}

function requireAllStops(stops: readonly Stop[], order: readonly string[]): Stop[] {
  const byId = new Map(stops.map((stop) => [stop.id, stop]));
  const ordered = [...new Set(order)].flatMap((id) => byId.get(id) ?? []);
  if (ordered.length === stops.length && order.length === stops.length) return ordered;
  throw new RequestError("conflict", "The order must name every gate once", {
    field: "order",
    hint: "The gates may have changed meanwhile. Open the order again.",
  });
}

/**
 * Puts the groups in `order`, a list of stop ids. A new gate gets a group of its own and is named
 * after its place, and new start blocks share one. Groups without gates come last.
 */
export function setFlyingOrder(fleet: Fleet, order: readonly string[], source: Source): void {
  const { devices, groups, tasks, start } = fleet;
  const stops = requireAllStops(stopsOf(fleet), order);
  const blocks = groups.members(UNASSIGNED_GROUP).filter(isStartBlock);
  const newGates = stops.filter((stop) => stop.devices[0]?.groupId === UNASSIGNED_GROUP);
  if (groups.list().length + newGates.length + Math.min(blocks.length, 1) > MAX_GROUP + 1) {
    throw new RequestError("invalid", `There can be at most ${MAX_GROUP} groups`, {
      hint: "Move gates that light together into one group first.",
    });
  }
  tasks.requireIdle();

  const taken = new Set(devices.list().map(({ name }) => name));
  const nameFor = (device: Device, noun: string, from: number): string => {
    if (!isUnnamed(device)) return device.name;
    let number = from;
    while (taken.has(`${noun} ${number}`)) number++;
    taken.add(`${noun} ${number}`);
    return `${noun} ${number}`;
  };
  const changes: (DeviceChange & { groupId: number })[] = [];
  const ids = stops.flatMap(({ devices: [gate] }, index) => {
    if (!gate || gate.groupId !== UNASSIGNED_GROUP) return gate?.groupId ?? [];
    const name = nameFor(gate, "Gate", index + 1);
    const groupId = groups.create(name);
    changes.push({ addr: gate.addr, name, groupId });
    return groupId;
  });
  if (blocks.length > 0) {
    const known = groups.list().findIndex(({ name }) => name === BLOCKS_GROUP);
    const groupId = known > UNASSIGNED_GROUP ? known : groups.create(BLOCKS_GROUP);
    for (const block of blocks) {
      changes.push({ addr: block.addr, name: nameFor(block, "Start block", 1), groupId });
    }
  }
  const { mapping } = groups.reorder([
    ...new Set([UNASSIGNED_GROUP, ...ids, ...groups.list().keys()]),
  ]);
  start.applyChanges(
    changes.map((change) => ({ ...change, groupId: mapping[change.groupId] })),
    source,
  );
}
