import * as v from "valibot";
import { MAX_GROUP, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import { RequestError } from "../base/errors.ts";
import { integer, type Lenient, required, text } from "../base/lenient.ts";
import { LIMITS } from "../base/limits.ts";
import {
  type Device,
  DEVICES,
  GROUPS,
  newDevice,
  WIFI_LIGHT,
  WIFI_NETWORK_ID,
} from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { freeAddress, WLED_DEVICES, type WledRecord, wledRecords } from "./light_records.ts";
import { segmentsOf, type WledReport } from "./wled_state.ts";

export const MAX_WLED_DEVICES = 64;

export interface NewLight {
  /** An IP address, a name or a URL. */
  readonly address: string;
  /** Null for the whole device. */
  readonly segment: number | null;
  /** Empty takes the name that the device has. */
  readonly name: string;
  readonly groupId: number;
}

export const NewLightSchema: Lenient<NewLight> = v.object({
  address: required(text("address"), "address is required"),
  segment: v.nullish(integer("segment", { min: 0, max: 255 }), null),
  name: v.nullish(text("name"), ""),
  groupId: v.nullish(integer("groupId", { min: 0, max: MAX_GROUP }), UNASSIGNED_GROUP),
});

/** Stores a light of the device that answered at `url`. A known light just takes the address. */
export function enrol(
  repository: Repository,
  light: Omit<NewLight, "address">,
  { url, state, info }: WledReport & { url: string },
): Device {
  const { segment, groupId } = light;
  const records = wledRecords(repository);
  const stored = records.find(({ mac }) => mac === info.mac);
  const record: WledRecord = { mac: info.mac, fadeMs: null, parts: [], ...stored, url };
  const known = record.parts.find((part) => part.segment === segment);
  const knownDevice = known && repository.get(DEVICES, known.addr);
  if (knownDevice) {
    repository.put(WLED_DEVICES, record);
    return knownDevice;
  }

  const devices = repository.list(DEVICES);
  const [first] = segmentsOf(state, segment);
  if (!first) {
    throw new RequestError("invalid", `${info.name} has no segment ${segment}`, {
      field: "segment",
      hint: `Its segments are ${state.seg.map(({ id }) => id).join(", ")}.`,
    });
  }
  if (groupId >= repository.setting(GROUPS).length) {
    throw new RequestError("invalid", `There is no group ${groupId}`, { field: "groupId" });
  }
  if (record.parts.some((part) => part.segment === null || segment === null)) {
    throw new RequestError("conflict", `${info.name} is either one light or one for each segment`, {
      field: "segment",
      hint: "Remove the lights that it has now, then add it the other way.",
    });
  }
  if (devices.some(({ addr, type }) => addr === info.mac.toUpperCase() && type !== WIFI_LIGHT)) {
    throw new RequestError("conflict", `${info.name} is already in the fleet as a RaceLink node`);
  }
  if (devices.length >= LIMITS.devices || (!stored && records.length >= MAX_WLED_DEVICES)) {
    const limits = `${MAX_WLED_DEVICES} WLED devices and ${LIMITS.devices} devices in all`;
    throw new RequestError("too_many", `A show holds at most ${limits}`);
  }

  const ownName = segment === null ? info.name : `${info.name} ${first.n ?? `segment ${segment}`}`;
  const device = newDevice({
    addr: freeAddress(info.mac, segment, devices),
    type: WIFI_LIGHT,
    networkId: WIFI_NETWORK_ID,
    name: light.name || ownName.slice(0, LIMITS.nameLength),
    groupId,
  });
  repository.transact((transaction) => {
    transaction.put(DEVICES, device);
    const parts = [...record.parts, { addr: device.addr, segment }];
    transaction.put(WLED_DEVICES, { ...record, parts });
  });
  return device;
}
