// The planner thinks in cells: nodes that the scene treats alike and that start out alike.
import { UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { bootLights, effectiveOffset, type NodeLights } from "../../../protocol/node_lights.ts";
import type { PlanDevice } from "../plan.ts";
import type { Aim, Step } from "../resolve.ts";

export interface Cell {
  readonly groupId: number;
  /** Empty for a group that the scene lists but in which the host knows no node. */
  readonly devices: readonly PlanDevice[];
  /** The scene names this one device by its address. */
  readonly isSingledOut: boolean;
  /** No group packet is sent for its sake. */
  readonly avoidsGroup?: boolean;
  readonly start: NodeLights;
}

export function isAimedAt(aim: Aim, cell: Cell): boolean {
  if (aim.kind === "device") return cell.isSingledOut && cell.devices[0]?.addr === aim.device.addr;
  return aim.kind === "broadcast" || aim.value.includes(cell.groupId);
}

export function divideIntoCells(steps: readonly Step[], devices: readonly PlanDevice[]): Cell[] {
  const aims = steps
    .flatMap((step): readonly Step[] =>
      step.kind === "container" ? [step, ...step.children] : [step]
    )
    .flatMap((step) => step.kind === "effect" || step.kind === "container" ? [step.aim] : []);
  const singledOut = new Set(aims.flatMap((aim) => aim.kind === "device" ? [aim.device.addr] : []));
  const cells: Cell[] = [];
  for (const [groupId, members] of Map.groupBy(devices, (device) => device.groupId)) {
    const own: (Cell & { devices: PlanDevice[] })[] = [];
    for (const device of members) {
      const isSingledOut = singledOut.has(device.addr);
      const cell = isSingledOut
        ? undefined
        : own.find((cell) => !cell.isSingledOut && areAlike(cell.start, device.lights));
      if (cell) cell.devices.push(device);
      else own.push({ groupId, devices: [device], isSingledOut, start: device.lights });
    }
    cells.push(...own);
  }
  // Nodes that the host has not met yet still obey their group, and a broadcast.
  const unknown = new Set(aims.flatMap((aim) => aim.kind === "groups" ? aim.value : []));
  if (devices.length === 0) unknown.add(UNASSIGNED_GROUP);
  for (const { groupId } of cells) unknown.delete(groupId);
  for (const groupId of unknown) {
    cells.push({ groupId, devices: [], isSingledOut: false, start: bootLights() });
  }
  return cells.sort((a, b) => a.groupId - b.groupId);
}

/** In all that bears on which packets a node needs. */
function areAlike(a: NodeLights, b: NodeLights): boolean {
  const isSame = (first: unknown, second: unknown): boolean =>
    first === second || JSON.stringify(first) === JSON.stringify(second);
  return a.brightness === b.brightness && a.haveControl === b.haveControl &&
    a.lastFlags === b.lastFlags && a.clock.phaseMs === b.clock.phaseMs &&
    isSame(effectiveOffset(a), effectiveOffset(b)) && isSame(a.armed, b.armed) &&
    isSame(a.countdown, b.countdown);
}
