import type { Address } from "../../protocol/constants.ts";
import { RequestError } from "../base/errors.ts";
import { toAddress } from "../base/lenient.ts";
import { type Device, DEVICES, radioAddress } from "../state/fleet_records.ts";
import type { Repository, Transaction } from "../state/repository.ts";
import { defineTable, type Table } from "../state/tables.ts";

/** Devices whose group was changed here and whose node has not acknowledged that yet. */
export const PENDING_MOVES: Table<string> = defineTable("show", "pending_moves", (addr) => addr);

export interface DeviceChange {
  readonly addr: string;
  readonly name?: string;
  readonly groupId?: number;
  /** Merged into the values already stored. */
  readonly specials?: Device["specials"];
}

/** Looks up and changes device records. It sends nothing. */
export class Devices {
  #index: { of: readonly Device[]; byAddress: Map<Address, Device> } | undefined;
  #networks: { of: readonly Device[]; devices: Map<string, Device[]> } | undefined;

  constructor(private readonly repository: Repository) {}

  list(): readonly Device[] {
    return this.repository.list(DEVICES);
  }

  byNetwork(): ReadonlyMap<string, readonly Device[]> {
    const of = this.list();
    if (this.#networks?.of !== of) {
      this.#networks = { of, devices: Map.groupBy(of, ({ networkId }) => networkId) };
    }
    return this.#networks.devices;
  }

  onNetwork(networkId: string): readonly Device[] {
    return this.byNetwork().get(networkId) ?? [];
  }

  byRadioAddress(address: Address): Device | undefined {
    const of = this.list();
    if (this.#index?.of !== of) {
      this.#index = { of, byAddress: new Map(of.map((device) => [radioAddress(device), device])) };
    }
    return this.#index.byAddress.get(address);
  }

  /** By a whole MAC or its last three bytes, in any spelling. */
  find(address: string): Device | undefined {
    const digits = toAddress(address) ?? "";
    return digits.length === 6 ? this.byRadioAddress(digits) : this.repository.get(DEVICES, digits);
  }

  get(address: string): Device {
    const device = this.find(address);
    if (device) return device;
    throw new RequestError("not_found", "device not found", {
      field: "mac",
      hint: "Use an address from the device list, or run a discovery first.",
    });
  }

  /** The known ones among `addresses`, each once. */
  findAll(addresses: Iterable<string>): Device[] {
    return [...new Set([...addresses].flatMap((address) => this.find(address) ?? []))];
  }

  isMovePending({ addr }: Device): boolean {
    return this.repository.get(PENDING_MOVES, addr) !== undefined;
  }

  /** Those that have yet to acknowledge their group. */
  moving(): Device[] {
    return this.findAll(this.repository.list(PENDING_MOVES));
  }

  /** Stores all changes or none. A changed group stays pending until the node acknowledges it. */
  update(changes: readonly DeviceChange[]): void {
    this.repository.transact((transaction) => {
      for (const change of changes) this.change(transaction, change);
    });
  }

  change(transaction: Transaction, { addr, name, groupId, specials }: DeviceChange): void {
    const device = this.get(addr);
    transaction.put(DEVICES, {
      ...device,
      name: name ?? device.name,
      groupId: groupId ?? device.groupId,
      specials: { ...device.specials, ...specials },
    });
    if (groupId !== undefined && groupId !== device.groupId) {
      transaction.put(PENDING_MOVES, device.addr);
    }
  }

  markAllPending(): void {
    this.repository.transact((transaction) => {
      for (const { addr } of this.list()) transaction.put(PENDING_MOVES, addr);
    });
  }

  confirmMove(device: Device): void {
    if (!this.isMovePending(device)) return;
    this.repository.transact((transaction) => transaction.delete(PENDING_MOVES, device.addr));
  }

  remove(devices: readonly Device[]): void {
    this.repository.transact((transaction) => {
      for (const { addr } of devices) {
        transaction.delete(DEVICES, addr);
        transaction.delete(PENDING_MOVES, addr);
      }
    });
  }
}
