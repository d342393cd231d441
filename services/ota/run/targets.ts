import { RequestError } from "../../base/errors.ts";
import { wifiLightAccess } from "../../lights/light_records.ts";
import { type Device, DEVICES } from "../../state/fleet_records.ts";
import type { Repository } from "../../state/repository.ts";

/** One piece of hardware to visit. */
export interface UpdateTarget {
  readonly device: Device;
  /** Twelve lower-case hex digits. A segment of a light has an address that is not its MAC. */
  readonly mac: string;
  /** Only WiFi lights have one; the others are reached through their access points. */
  readonly url?: string;
}

/** Segments of one light count once. */
export function toTargets(repository: Repository, devices: readonly Device[]): UpdateTarget[] {
  const byMac = new Map<string, UpdateTarget>();
  for (const device of devices) {
    const light = wifiLightAccess(repository, device.addr);
    const mac = light?.mac ?? device.addr.toLowerCase();
    if (!byMac.has(mac)) byMac.set(mac, { device, mac, url: light?.url });
  }
  return [...byMac.values()];
}

/** `addresses` have twelve or six digits. */
export function findTargets(repository: Repository, addresses: readonly string[]): UpdateTarget[] {
  const find = (given: string): Device => {
    const device = repository.list(DEVICES).find(({ addr }) => addr.endsWith(given));
    if (device) return device;
    throw new RequestError("invalid", `unknown device ${given}`, {
      field: "macs",
      hint: "Find it on the Devices page first: its type decides which image fits.",
    });
  };
  return toTargets(repository, addresses.map(find));
}
