// What an update has changed and must undo. Each entry is stored before the change is made, so
// that the next start can undo it after a crash.
import type { Repository } from "../state/repository.ts";
import { defineSetting, defineTable, type Setting, type Table } from "../state/tables.ts";

export interface SecurityFlags {
  readonly lock: boolean;
  readonly lockWifi: boolean;
  readonly arduinoOta: boolean;
  /** Absent before WLED 16. */
  readonly sameSubnet?: boolean;
}

export interface HostWifiChanges {
  readonly switchedRadioOn: boolean;
  /** The connection that was active on the interface. On Windows, its profile's name. */
  readonly connectionUuid: string | null;
  readonly iface?: string;
}

interface Entry<Value> {
  readonly key: string;
  readonly value: Value;
}

function defineJournal<Value>(name: string): Table<Entry<Value>> {
  return defineTable("host", name, ({ key }) => key);
}

/** By node address. */
export const OPEN_ACCESS_POINTS = defineJournal<true>("open_access_points");
/** By node address: its settings as found. */
export const LOWERED_SECURITY = defineJournal<SecurityFlags>("lowered_security");
/** By node address: a firmware upload leaves it dark and without its segments until it restarts. */
export const OWED_RESTARTS = defineJournal<true>("owed_restarts");
/** How the latest run reached its nodes, less the passwords. */
export const LAST_ACCESS: Setting<object> = defineSetting("host", "last_update_access", {});
const HOST_WIFI = defineJournal<HostWifiChanges>("host_wifi_changes");

/** One entry, present or not. */
export class JournalEntry<Value> {
  constructor(
    private readonly repository: Repository,
    private readonly table: Table<Entry<Value>>,
    private readonly key: string,
  ) {}

  get value(): Value | undefined {
    return this.repository.get(this.table, this.key)?.value;
  }

  /** An entry that is still there describes an earlier state, so it is kept. */
  note(value: Value): void {
    if (this.value === undefined) this.repository.put(this.table, { key: this.key, value });
  }

  clear(): void {
    if (this.value === undefined) return;
    this.repository.transact((transaction) => transaction.delete(this.table, this.key));
  }
}

export function hostWifiEntry(repository: Repository): JournalEntry<HostWifiChanges> {
  return new JournalEntry(repository, HOST_WIFI, "wifi");
}

export function hasSomethingToUndo(repository: Repository): boolean {
  const journals: Table<unknown>[] = [
    OPEN_ACCESS_POINTS,
    LOWERED_SECURITY,
    OWED_RESTARTS,
    HOST_WIFI,
  ];
  return journals.some((table) => repository.list(table).length > 0);
}
