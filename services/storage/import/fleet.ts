import { BROADCAST, MAX_GROUP, UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { RequestError } from "../../base/errors.ts";
import { toAddress, toInteger } from "../../base/lenient.ts";
import { LIMITS } from "../../base/limits.ts";
import { atOnce, type Steps } from "../../base/steps.ts";
import { type Fields, isFields } from "../../scenes/parse/place.ts";
import {
  DEFAULT_NETWORK_ID,
  type Device,
  type Group,
  newDevice,
  radioAddress,
} from "../../state/fleet_records.ts";
import type { StoredFleet } from "./config.ts";
import { GROUP_MEMBERS, readGroups } from "./groups.ts";
import { inBrief, nameOf, type Note, noteUnread } from "./values.ts";

/** Older files have a device's options beside its other fields. */
const OPTION_KEY = /^(startblock|wled)_/;
const MAX_OPTIONS = 64;
/** Those that are read, and the readings, which the nodes give again as soon as they are asked. */
const KNOWN_MEMBERS = [
  ...["addr", "name", "dev_type", "device_type", "caps", "type", "groupId", "network_id"],
  ...["version", "specials", "flags", "presetId", "effectId", "brightness", "configByte"],
  ...["voltage_mV", "node_rssi", "node_snr", "host_rssi", "host_snr", "last_seen_ts"],
  ...["link_online", "link_ts", "link_error", "last_ack"],
];

export function readFleet(
  stored: StoredFleet,
  networkIds: ReadonlySet<string>,
  note: Note,
): { devices: Device[]; groups: Group[] } {
  return atOnce(readingFleet(stored, networkIds, note));
}

export function* readingFleet(
  stored: StoredFleet,
  networkIds: ReadonlySet<string>,
  note: Note,
): Steps<{ devices: Device[]; groups: Group[] }> {
  if (stored.devices.length > LIMITS.devices) {
    throw new RequestError("invalid", `a show holds at most ${LIMITS.devices} devices`);
  }
  if (stored.groups.length > LIMITS.importedEntries) {
    throw new RequestError("invalid", `a show holds at most ${MAX_GROUP} groups`);
  }
  const found = new Map<string, Device>();
  for (const [index, entry] of stored.devices.entries()) {
    yield;
    const device = isFields(entry) ? readDevice(entry, note) : undefined;
    if (!device) {
      const name = isFields(entry) && nameOf(entry.name);
      note(`Device ${name ? `"${name}"` : index + 1} has no usable address, and was left out`);
    } else if (found.has(device.addr)) {
      note(`"${device.name}" repeats the address ${device.addr}, and was left out`);
    } else {
      found.set(device.addr, device);
    }
  }
  yield* noteUnread(
    stored.devices,
    { of: "devices", known: KNOWN_MEMBERS, alsoKnown: OPTION_KEY },
    note,
  );
  const groups = readGroups(stored.groups, new Set(found.values().map((d) => d.groupId)), note);
  yield* noteUnread(stored.groups, { of: "groups", known: GROUP_MEMBERS }, note);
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

function readDevice(entry: Fields, note: Note): Device | undefined {
  const addr = toAddress(entry.addr);
  if (!addr || radioAddress({ addr }) === BROADCAST) return undefined;
  const type = [entry.dev_type, entry.device_type, entry.caps, entry.type].map(toInteger)
    .find((value) => value !== undefined && value > 0) ?? 0;
  const device = newDevice({ addr, type });
  const name = nameOf(entry.name, note) || device.name;
  const options = new Map<string, number>();
  const unusable: string[] = [];
  for (
    const [key, value] of [
      ...Object.entries(entry).filter(([key]) => OPTION_KEY.test(key)),
      ...Object.entries(isFields(entry.specials) ? entry.specials : {}),
    ]
  ) {
    const number = toInteger(value) ?? -1;
    if (number >= 0 && number <= 0xffff && options.size < MAX_OPTIONS) options.set(key, number);
    else if (value !== null) unusable.push(key);
  }
  if (unusable.length > 0) note(`"${name}" has lost the unusable options ${inBrief(unusable)}`);
  return {
    ...device,
    name,
    groupId: toInteger(entry.groupId) ?? UNASSIGNED_GROUP,
    networkId: nameOf(entry.network_id) || device.networkId,
    protocolVersion: toInteger(entry.version) ?? device.protocolVersion,
    specials: { ...device.specials, ...Object.fromEntries(options) },
  };
}
