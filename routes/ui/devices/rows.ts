import { shortName } from "../../../services/fleet/flying_order.ts";
import type { Presence } from "../../../services/fleet/telemetry.ts";
import type { Host } from "../../../services/host.ts";
import { signalOf, WEAK_SIGNAL_DBM } from "../../../services/show/pit_wall/readiness.ts";
import { type Device, isStartBlock, WIFI_LIGHT } from "../../../services/state/fleet_records.ts";

/** In the order that sorting by status gives: trouble first. */
const STATUS: Record<Presence, { word: string; tone: string; icon: string }> = {
  offline: { word: "Offline", tone: "bad", icon: "unplug" },
  overdue: { word: "Quiet", tone: "warn", icon: "clock" },
  unknown: { word: "Not heard", tone: "", icon: "clock" },
  online: { word: "Online", tone: "", icon: "check" },
};

/** A device in the operator's words. */
export interface DeviceRow {
  readonly addr: string;
  readonly name: string;
  readonly shortName: string;
  readonly type: string;
  readonly groupId: number;
  readonly group: string;
  readonly isMovePending: boolean;
  readonly presence: Presence;
  readonly status: typeof STATUS[Presence];
  readonly online: boolean;
  readonly batteryVolts: number | undefined;
  readonly cellMv: number | undefined;
  readonly isBatteryLow: boolean;
  readonly signalDbm: number | undefined;
  readonly isSignalWeak: boolean;
}

export function deviceRow({ fleet }: Host, device: Device): DeviceRow {
  const { telemetry, groups, devices } = fleet;
  const { voltageMv, hostRssi } = telemetry.of(device);
  const battery = telemetry.battery(device);
  const presence = telemetry.presence(device);
  return {
    addr: device.addr,
    name: device.name,
    shortName: shortName(device),
    type: device.type === WIFI_LIGHT ? "WiFi light" : isStartBlock(device) ? "Start block" : "Gate",
    groupId: device.groupId,
    group: groups.list()[device.groupId]?.name ?? `Group ${device.groupId}`,
    isMovePending: devices.isMovePending(device),
    presence,
    status: STATUS[presence],
    online: telemetry.isOnline(device),
    batteryVolts: voltageMv > 0 ? voltageMv / 1000 : undefined,
    cellMv: battery?.cellMv,
    isBatteryLow: battery?.isLow ?? false,
    signalDbm: hostRssi || undefined,
    isSignalWeak: signalOf(fleet, device) <= WEAK_SIGNAL_DBM,
  };
}

export interface Health {
  readonly count: number;
  readonly online: number;
  readonly troubles: readonly { words: string; tone: string; icon: string }[];
}

export function healthOf(rows: readonly DeviceRow[]): Health {
  const count = (test: (row: DeviceRow) => boolean): number => rows.filter(test).length;
  const troubles = [
    [count(({ presence }) => presence === "offline"), "offline", "bad", "unplug"],
    [count(({ isBatteryLow }) => isBatteryLow), "low on battery", "warn", "battery-low"],
    [count(({ isSignalWeak }) => isSignalWeak), "with a weak signal", "warn", "signal"],
  ] as const;
  return {
    count: rows.length,
    online: count(({ online }) => online),
    troubles: troubles.flatMap(([number, words, tone, icon]) =>
      number > 0 ? { words: `${number} ${words}`, tone, icon } : []
    ),
  };
}

const NO_READING = Number.MAX_SAFE_INTEGER;
const SORT_KEYS = new Map<string, (row: DeviceRow) => number>([
  ["group", ({ groupId }) => groupId],
  ["name", () => 0],
  ["status", ({ presence }) => Object.keys(STATUS).indexOf(presence)],
  ["battery", ({ cellMv }) => cellMv ?? NO_READING],
  ["signal", ({ signalDbm }) => signalDbm ?? NO_READING],
]);

/** A column's name, with "-" before it for descending order. Anything else sorts by group. */
export function toSort(input = ""): string {
  return SORT_KEYS.has(input.replace(/^-/, "")) ? input : "group";
}

export function sortedRows(host: Host, sort: string): DeviceRow[] {
  const keyOf = SORT_KEYS.get(sort.replace(/^-/, "")) ?? (() => 0);
  const byName = new Intl.Collator("en", { numeric: true });
  const rows = host.fleet.devices.list().map((device) => deviceRow(host, device))
    .sort((a, b) => keyOf(a) - keyOf(b) || byName.compare(a.name, b.name));
  return sort.startsWith("-") ? rows.reverse() : rows;
}
