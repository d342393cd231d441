// A node takes its phase from the offset that its last trigger made active, and a reboot loses
// that. Its effect clock is adrift until the next tick anyway, so that tick is sent as a trigger.
import { Flag } from "../../../protocol/constants.ts";
import { effectiveOffset, type NodeLights } from "../../../protocol/node_lights.ts";
import { offsetMs } from "../../../protocol/offsets.ts";
import type { Request } from "../../../protocol/requests.ts";
import type { Device } from "../../state/fleet_records.ts";
import { cover, type LightBody } from "../reconcile/addressing.ts";
import type { Look, Looks } from "../looks.ts";

const SOLID = 0;
/** Firing it changes nothing but the phase. */
const EMPTY_ARM: LightBody = {
  op: "CONTROL",
  flags: Flag.HAS_BRI | Flag.POWER_ON | Flag.OFFSET_MODE | Flag.ARM_ON_SYNC,
  fields: {},
};

/** Arms for the nodes that are out of phase; none while a trigger would fire anything else. */
export function phaseArms(devices: readonly Device[], looks: Looks): Request[] {
  if (devices.some((device) => looks.of(device).shown.armed)) return [];
  return cover(
    devices,
    (device) =>
      hasLostPhase(looks.of(device), device) ? { body: EMPTY_ARM, isNeeded: true } : undefined,
  );
}

export function isMoving({ brightness, segment, presetId }: NodeLights): boolean {
  return brightness > 0 &&
    (segment.mode === undefined ? presetId !== null : segment.mode !== SOLID);
}

function hasLostPhase({ wanted, shown }: Look, { groupId }: Device): boolean {
  if (!isMoving(shown) || shown.countdown || shown.indicator || wanted.offsetPending) return false;
  const phaseMs = offsetMs(wanted.offsetActive, groupId);
  return phaseMs > 0 && offsetMs(effectiveOffset(shown), groupId) === phaseMs &&
    offsetMs(shown.offsetActive, groupId) !== phaseMs;
}
