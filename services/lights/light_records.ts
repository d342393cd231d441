import { createHash } from "node:crypto";
import { BROADCAST } from "../../protocol/constants.ts";
import { RequestError } from "../base/errors.ts";
import { type Device, DEVICES, radioAddress } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { defineTable, type Table } from "../state/tables.ts";

export interface LightPart {
  /** The key of its `Device` record. */
  readonly addr: string;
  /** Null for the whole device. */
  readonly segment: number | null;
}

/** One stock WLED device, and the lights that were made of it. */
export interface WledRecord {
  /** Twelve lower-case hex digits, as WLED reports it. */
  readonly mac: string;
  readonly url: string;
  /** Null leaves the fade as it is set on the device. */
  readonly fadeMs: number | null;
  readonly parts: readonly LightPart[];
}

export const WLED_DEVICES: Table<WledRecord> = defineTable("show", "wled_devices", (r) => r.mac);

/** The stored devices without the lights that were forgotten since, and without empty ones. */
export function wledRecords(repository: Repository): WledRecord[] {
  return repository.list(WLED_DEVICES)
    .map((record) => ({
      ...record,
      parts: record.parts.filter(({ addr }) => repository.get(DEVICES, addr)),
    }))
    .filter(({ parts }) => parts.length > 0);
}

/** Where to reach a light; undefined for any other device. Segments share their device's MAC. */
export function wifiLightAccess(repository: Repository, addr: string): WledRecord | undefined {
  return wledRecords(repository).find(({ parts }) => parts.some((part) => part.addr === addr));
}

/**
 * Packets reach a device by the last six digits of its address, so those must be unique. A whole
 * device keeps its MAC if it can. Anything else gets a repeatable, locally administered address.
 */
export function freeAddress(
  mac: string,
  segment: number | null,
  devices: readonly Pick<Device, "addr">[],
): string {
  const taken = new Set([BROADCAST, ...devices.map(radioAddress)]);
  const derive = (attempt: number): string =>
    `02${createHash("sha256").update(`${mac}/${segment}/${attempt}`).digest("hex").slice(0, 10)}`;
  for (let attempt = 0;; attempt++) {
    const addr = (segment === null && attempt === 0 ? mac : derive(attempt)).toUpperCase();
    if (!taken.has(radioAddress({ addr }))) return addr;
  }
}

/** Turns what people paste (a name, an IP address, any page of the light) into its origin. */
export function toLightUrl(address: string): string {
  const text = address.trim();
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  if (url?.protocol === "http:" && !url.username && !url.password) return url.origin;
  throw new RequestError("invalid", `"${text}" is not the address of a light`, {
    field: "address",
    hint:
      "Give its IP address or name, such as 192.168.1.40 or wled-a1b2c3.local. WLED has no https.",
  });
}
