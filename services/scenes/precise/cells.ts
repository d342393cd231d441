// The planner thinks in cells: nodes that the scene treats alike and that start out alike.
import { Flag, UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { bootLights, effectiveOffset, type NodeLights } from "../../../protocol/node_lights.ts";
import { encodeOffset } from "../../../protocol/offsets.ts";
import type { PlanDevice } from "../plan.ts";
import type { Aim, Step } from "../resolve.ts";

export interface Cell {
  readonly groupId: number;
  /** Empty for a group that the scene lists but in which the host knows no node. */
  readonly devices: readonly PlanDevice[];
  /** The scene names this one device by its address. */
  readonly isSingledOut: boolean;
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
  const alike = Map.groupBy(
    devices,
    ({ addr, groupId, lights }) =>
      singledOut.has(addr) ? addr : `${groupId} ${fingerprint(lights)}`,
  );
  const cells: Cell[] = [...alike.values()].map((members) => {
    const { groupId, addr, lights } = members[0] as PlanDevice;
    return { groupId, devices: members, isSingledOut: singledOut.has(addr), start: lights };
  });
  // Nodes that the host has not met yet still obey their group, and a broadcast.
  const unknown = new Set(aims.flatMap((aim) => aim.kind === "groups" ? aim.value : []));
  if (devices.length === 0) unknown.add(UNASSIGNED_GROUP);
  for (const { groupId } of cells) unknown.delete(groupId);
  for (const groupId of unknown) {
    cells.push({ groupId, devices: [], isSingledOut: false, start: bootLights() });
  }
  return cells.sort((a, b) => a.groupId - b.groupId);
}

/** All of a node's state that bears on which packets it needs. */
function fingerprint(lights: NodeLights): string {
  const { brightness, haveControl, lastFlags, armed, countdown } = lights;
  const waiting = armed || countdown ? JSON.stringify([armed, countdown, lastFlags]) : "";
  const offset = encodeOffset(effectiveOffset(lights));
  return `${brightness} ${haveControl} ${lastFlags & Flag.HAS_BRI} ${offset} ${waiting}`;
}
