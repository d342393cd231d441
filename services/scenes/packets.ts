import { type Address, ANY_GROUP, BROADCAST, Flag } from "../../protocol/constants.ts";
import { isTrigger, type Request } from "../../protocol/requests.ts";
import { radioAddress } from "../state/fleet_records.ts";
import type { Flags } from "./actions.ts";
import type { Aim, Light } from "./resolve.ts";

/** The two filters that a light packet must pass at a node. */
export interface Destination {
  readonly receiver: Address;
  readonly groupId: number;
}

export function toGroup(groupId: number): Destination {
  return { receiver: BROADCAST, groupId };
}

export function destinationsOf(aim: Aim): Destination[] {
  switch (aim.kind) {
    case "broadcast":
      return [toGroup(ANY_GROUP)];
    case "groups":
      return aim.value.map(toGroup);
    case "device":
      return [{ receiver: radioAddress(aim.device), groupId: aim.device.groupId }];
  }
}

export function brightnessOf(light: Light): number | undefined {
  return light.kind === "control" ? light.fields.brightness : light.brightness;
}

/** `HAS_BRI` is always set: without it the next SYNC would dictate the node's brightness. */
export function lightRequest(
  destination: Destination,
  light: Light,
  flags: Partial<Flags> & { readonly powerOn: boolean },
): Request {
  const bits = Flag.HAS_BRI |
    (flags.powerOn ? Flag.POWER_ON : 0) |
    (flags.arm_on_sync ? Flag.ARM_ON_SYNC : 0) |
    (flags.force_tt0 ? Flag.FORCE_TT0 : 0) |
    (flags.force_reapply ? Flag.FORCE_REAPPLY : 0) |
    (flags.offset_mode ? Flag.OFFSET_MODE : 0);
  if (light.kind === "control") {
    return { op: "CONTROL", ...destination, flags: bits, fields: light.fields };
  }
  const { presetId, brightness = 0 } = light;
  return { op: "PRESET", ...destination, flags: bits, presetId, brightness };
}

export function isArm(request: Request): boolean {
  return request.op === "CONTROL" && (request.flags & Flag.ARM_ON_SYNC) !== 0;
}

/** Whether it changes what is seen. Offsets, arms and empty commands only prepare for that. */
export function isLight({ request }: { readonly request: Request }): boolean {
  if (request.op !== "CONTROL") return request.op === "PRESET" || isTrigger(request);
  const isEmpty = Object.keys(request.fields).length === 0 && (request.flags & Flag.POWER_ON) !== 0;
  return !isEmpty && !isArm(request);
}
