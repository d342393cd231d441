import { BROADCAST, UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { RequestError } from "../../base/errors.ts";
import { toAddress, toInteger } from "../../base/lenient.ts";
import { LIMITS } from "../../base/limits.ts";
import { type Fields, isFields } from "../../scenes/parse/place.ts";
import {
  DEFAULT_NETWORK_ID,
  type Device,
  type Group,
  newDevice,
  radioAddress,
} from "../../state/fleet_records.ts";
import type { StoredFleet } from "./config.ts";
import { readGroups } from "./groups.ts";
import { nameOf, type Note } from "./values.ts";

/** Older files have a device's options beside its other fields. */
const OPTION_KEY = /^(startblock|wled)_/;

export function readFleet(
  stored: StoredFleet,
  networkIds: ReadonlySet<string>,
  note: Note,
): { devices: Device[]; groups: Group[] } {
  if (stored.devices.length > LIMITS.devices) {
    throw new RequestError("invalid", `a show holds at most ${LIMITS.devices} devices`);
  }
  const found = new Map<string, Device>();
  for (const [index, entry] of stored.devices.entries()) {
    const device = isFields(entry) ? readDevice(entry) : undefined;
    if (!device) {
      const name = isFields(entry) && nameOf(entry.name);
      note(`Device ${name ? `"${name}"` : index + 1} has no usable address, and was left out`);
    } else if (found.has(device.addr)) {
      note(`"${device.name}" repeats the address ${device.addr}, and was left out`);
    } else {
      found.set(device.addr, device);
    }
  }
  const groups = readGroups(stored.groups, new Set(found.values().map((d) => d.groupId)), note);
  const devices = [...found.values()].map((device) => {
    const { name, groupId, networkId } = device;
    const hasGroup = groups[groupId] !== undefined;
    const hasNetwork = networkId === DEFAULT_NETWORK_ID || networkIds.has(networkId);
    if (!hasGroup) note(`"${name}" is now unconfigured: there is no group ${groupId}`);
    if (!hasNetwork) note(`"${name}" is now on the main network: there is no ${networkId}`);
    return {
      ...device,
      groupId: hasGroup ? groupId : UNASSIGNED_GROUP,
      networkId: hasNetwork ? networkId : DEFAULT_NETWORK_ID,
    };
  });
  return { devices, groups };
}

function readDevice(entry: Fields): Device | undefined {
  const addr = toAddress(entry.addr);
  if (!addr || radioAddress({ addr }) === BROADCAST) return undefined;
  const type = [entry.dev_type, entry.device_type, entry.caps, entry.type].map(toInteger)
    .find((value) => value !== undefined && value > 0) ?? 0;
  const device = newDevice({ addr, type });
  const options = [
    ...Object.entries(entry).filter(([key]) => OPTION_KEY.test(key)),
    ...Object.entries(isFields(entry.specials) ? entry.specials : {}),
  ].flatMap(([key, value]): [string, number][] => {
    const number = toInteger(value);
    return number !== undefined && number >= 0 && number <= 0xffff ? [[key, number]] : [];
  });
  return {
    ...device,
    name: nameOf(entry.name) || device.name,
    groupId: toInteger(entry.groupId) ?? UNASSIGNED_GROUP,
    networkId: nameOf(entry.network_id) || device.networkId,
    protocolVersion: toInteger(entry.version) ?? device.protocolVersion,
    specials: { ...device.specials, ...Object.fromEntries(options) },
  };
}
