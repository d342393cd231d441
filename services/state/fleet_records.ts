import { type Address, DeviceType, UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import { START_BLOCK_SLOTS } from "../../protocol/start_block.ts";
import { defineSetting, defineTable, type Setting, type Table } from "./tables.ts";

/** The network of the first gateway, and of every device imported without one. */
export const DEFAULT_NETWORK_ID = "00000000-0000-4000-8000-000000000001";
export const WIFI_NETWORK_ID = "00000000-0000-4000-8000-0000000000f1";
/** The device type of a stock WLED light. It never appears on air. */
export const WIFI_LIGHT = 200;

export interface Device {
  /** The whole MAC, twelve upper-case hex digits. */
  readonly addr: string;
  readonly type: number;
  readonly name: string;
  /** The group the node should be in, whether or not it has heard of it yet. */
  readonly groupId: number;
  readonly networkId: string;
  readonly protocolVersion: number;
  /** Option values as the operator set them, such as `startblock_slots`. */
  readonly specials: Readonly<Record<string, number>>;
}

export interface Group {
  /** Stays the same for life, while the group's id changes with deletions and reordering. */
  readonly uid: string;
  readonly name: string;
  /** Kept for the API; it filters nothing. */
  readonly deviceType: number;
}

export const UNCONFIGURED: Group = { uid: "unconfigured", name: "Unconfigured", deviceType: 0 };

export const DEVICES: Table<Device> = defineTable("show", "devices", ({ addr }) => addr);
/** A group's id, the number its nodes know it by, is its index. Index 0 is `UNCONFIGURED`. */
export const GROUPS: Setting<readonly Group[]> = defineSetting("show", "groups", [UNCONFIGURED]);

/** The networks' table, for the services that are below its owner and need only the ids. */
export const NETWORK_IDS: Table<{ readonly id: string }> = defineTable(
  "show",
  "networks",
  ({ id }) => id,
);

export function newGroup(name: string, deviceType = 0): Group {
  return { uid: crypto.randomUUID(), name, deviceType };
}

export function newDevice(known: Pick<Device, "addr" | "type"> & Partial<Device>): Device {
  return {
    name: `WLED ${known.addr}`,
    groupId: UNASSIGNED_GROUP,
    networkId: DEFAULT_NETWORK_ID,
    protocolVersion: 2,
    specials: isStartBlock(known) ? { startblock_slots: 1, startblock_first_slot: 1 } : {},
    ...known,
  };
}

/** The address that packets reach a device by. */
export function radioAddress({ addr }: Pick<Device, "addr">): Address {
  return addr.slice(-6);
}

export function isStartBlock({ type }: Pick<Device, "type">): boolean {
  return type === DeviceType.NODE_WLED_STARTBLOCK_REV3 ||
    type === DeviceType.NODE_WLED_STARTBLOCK_HWP;
}

/** The heat slots (1 to 8) that a device displays; none unless it is a start block. */
export function startBlockSlots(device: Pick<Device, "type" | "specials">): number[] {
  if (!isStartBlock(device)) return [];
  const { startblock_first_slot: first = 1, startblock_slots: count = 1 } = device.specials;
  return Array.from({ length: count }, (_, index) => first + index)
    .filter((slot) => slot <= START_BLOCK_SLOTS);
}
