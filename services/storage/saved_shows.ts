import { Emitter } from "../base/emitter.ts";
import { RequestError } from "../base/errors.ts";
import { loadModuleNow } from "../base/first_use.ts";
import { LIMITS } from "../base/limits.ts";
import { atOnce, type Steps } from "../base/steps.ts";
import { NETWORKS } from "../networks/network_records.ts";
import { DatabaseOpenError } from "../state/database.ts";
import { DEVICES, GROUPS } from "../state/fleet_records.ts";
import {
  type Dump,
  type EncodedDump,
  encoding,
  type Repository,
  type Transaction,
} from "../state/repository.ts";
import { defineSetting, defineTable, type Setting, type Table } from "../state/tables.ts";
import type { SavedShow } from "./backup_file.ts";
import { fileStamp } from "./files.ts";
import { type DataFolder, readCopyOf } from "./recovery.ts";
import type { Snapshot, SnapshotReason } from "./snapshots.ts";

export const MAX_SAVED_SHOWS = 20;

export interface SavedShowName {
  readonly id: string;
  readonly name: string;
}

/** The saved show whose records are the repository's `show` scope. */
export const CURRENT_SHOW: Setting<SavedShowName> = defineSetting("host", "current_show", {
  id: "first",
  name: "My track",
});
export const OTHER_SHOWS: Table<SavedShowName & SavedShow> = defineTable(
  "host",
  "other_shows",
  ({ id }) => id,
);

function backupFile(): typeof import("./backup_file.ts") {
  return loadModuleNow(import.meta.resolve("./backup_file.ts"));
}

/** Everything that saves or replaces a saved show as a whole. Each change is one transaction. */
export class SavedShows {
  /** The current saved show was swapped for other records. */
  readonly replaced: Emitter = new Emitter();
  readonly #repository: Repository;
  readonly #folder: DataFolder;

  constructor(repository: Repository, folder: DataFolder) {
    this.#repository = repository;
    this.#folder = folder;
  }

  get current(): SavedShowName {
    return this.#repository.setting(CURRENT_SHOW);
  }

  /** In order of name. */
  list(): (SavedShowName & { current: boolean })[] {
    return [this.current, ...this.#repository.list(OTHER_SHOWS)]
      .map(({ id, name }) => ({ id, name, current: id === this.current.id }))
      .sort((a, b) => a.name.localeCompare(b.name));
  }

  /** Adds a copy of the current saved show, or an empty one on the same radio channels. */
  create(name: string, { copy }: { copy: boolean }): SavedShowName {
    this.#checkRoom();
    const savedShow = { id: crypto.randomUUID(), name: this.#freeName(name) };
    const { version, records } = this.#saved();
    const kept = Object.entries(records).filter(([name]) => copy || name === NETWORKS.collection);
    this.#repository.put(OTHER_SHOWS, { ...savedShow, version, records: Object.fromEntries(kept) });
    return savedShow;
  }

  /** Keeps the current saved show under a name of its own, before `transaction` changes it. */
  keepCopy(transaction: Transaction, remark: string): SavedShowName {
    this.#checkRoom();
    const stem = this.current.name.slice(0, LIMITS.nameLength - remark.length - 8).toWellFormed();
    let name = `${stem} (${remark})`;
    for (let count = 2; this.#isTaken(name); count++) name = `${stem} (${remark} ${count})`;
    const savedShow = { id: crypto.randomUUID(), name };
    transaction.put(OTHER_SHOWS, { ...this.#saved(), ...savedShow });
    return savedShow;
  }

  /** Adds a saved show as part of `transaction`, which has added `pending` already. */
  add(
    transaction: Transaction,
    { id, name: wish, records }: SavedShowName & { records: Dump },
    pending: readonly SavedShowName[],
  ): SavedShowName {
    this.#checkRoom(pending.length);
    const isTaken = (name: string): boolean =>
      this.#isTaken(name) ||
      pending.some((other) => other.name.toLowerCase() === name.toLowerCase());
    let name = wish;
    for (let count = 2; isTaken(name); count++) {
      name = `${wish.slice(0, LIMITS.nameLength - 8).toWellFormed()} (${count})`;
    }
    const savedShow = { id, name, version: this.#folder.migrations.length, records };
    transaction.put(OTHER_SHOWS, savedShow);
    return { id, name };
  }

  rename(id: string, name: string): void {
    if (id === this.current.id) {
      this.#repository.put(CURRENT_SHOW, { id, name: this.#freeName(name, id) });
    } else {
      this.#repository.put(OTHER_SHOWS, { ...this.#other(id), name: this.#freeName(name, id) });
    }
  }

  switchTo(id: string): void {
    if (id === this.current.id) return;
    const next = this.#other(id);
    this.#replace(backupFile().currentRecords(next, this.#folder), (transaction) => {
      transaction.put(OTHER_SHOWS, { ...this.#saved(), id: this.current.id });
      transaction.delete(OTHER_SHOWS, id);
      transaction.put(CURRENT_SHOW, { id, name: next.name });
    });
  }

  remove(id: string): void {
    if (id === this.current.id) {
      throw new RequestError("invalid", "the current show cannot be deleted", {
        hint: "Switch to another show first.",
      });
    }
    this.snapshot("delete", this.#other(id).name);
    this.#repository.transact((transaction) => transaction.delete(OTHER_SHOWS, id));
  }

  backup(): { fileName: string; text: string } {
    return atOnce(this.backingUp());
  }

  /** The same in steps, of the saved show as it is at the first. */
  *backingUp(): Steps<{ fileName: string; text: string }> {
    const now = this.#folder.clock.wallTime();
    const slug = this.current.name.toLowerCase().match(/[a-z0-9]+/g)?.join("-").slice(0, 40);
    return {
      fileName: `racelink-${slug ?? "show"}-${fileStamp(now)}.json`,
      text: yield* backupFile().formattingBackup(this.#saved(), now),
    };
  }

  /**
   * Replaces the current saved show with a backup file. Gives the snapshot that undoes it. With
   * `maxValues`, it takes a show that outgrew today's limits before there were any.
   */
  restore(bytes: Uint8Array, { maxValues }: { maxValues?: number } = {}): Snapshot {
    return atOnce(this.restoring(bytes, { maxValues }));
  }

  /** The same in steps. Only the last one changes anything. */
  *restoring(bytes: Uint8Array, { maxValues }: { maxValues?: number } = {}): Steps<Snapshot> {
    const records = yield* backupFile().readBackup(bytes, this.#folder, maxValues);
    const { encoded } = yield* encoding(records);
    const before = this.snapshot("restore");
    this.#replace(records, undefined, encoded);
    return before;
  }

  snapshot(reason: SnapshotReason, label?: string): Snapshot {
    return this.#folder.snapshots.take(this.#repository.database, reason, label);
  }

  /** Puts every saved show back as it was. Pairings and this machine's settings stay as they are. */
  restoreSnapshot(id: string): Snapshot {
    const { records, current, others } = this.#readSnapshot(id);
    const before = this.snapshot("restore");
    this.#replace(records, (transaction) => {
      for (const { id } of this.#repository.list(OTHER_SHOWS)) transaction.delete(OTHER_SHOWS, id);
      for (const savedShow of others) transaction.put(OTHER_SHOWS, savedShow);
      transaction.put(CURRENT_SHOW, current);
    });
    return before;
  }

  /** Forgets every device and group. Gives the snapshot that undoes it. */
  clearFleet(label?: string): Snapshot {
    const before = this.snapshot("delete", label);
    const kept = Object.entries(this.#repository.dump("show"))
      .filter(([name]) => name !== DEVICES.collection && name !== GROUPS.collection);
    this.#replace(Object.fromEntries(kept));
    return before;
  }

  #readSnapshot(
    id: string,
  ): { records: Dump; current: SavedShowName; others: readonly (SavedShowName & SavedShow)[] } {
    const { snapshots } = this.#folder;
    try {
      return readCopyOf(snapshots.pathOf(snapshots.require(id)), this.#folder, (repository) => ({
        records: repository.dump("show"),
        current: repository.setting(CURRENT_SHOW),
        others: repository.list(OTHER_SHOWS),
      }));
    } catch (cause) {
      if (!(cause instanceof DatabaseOpenError)) throw cause;
      const problem = cause.reason === "newer" ? "from a newer RaceLink" : "damaged";
      throw new RequestError("invalid", `This snapshot is ${problem}`, {
        hint: "Choose another one.",
        cause,
      });
    }
  }

  #saved(): SavedShow {
    const records = this.#repository.dump("show");
    return { name: this.current.name, version: this.#folder.migrations.length, records };
  }

  #replace(
    records: Dump,
    also?: (transaction: Transaction) => void,
    encoded?: EncodedDump["encoded"],
  ): void {
    this.#repository.transact((transaction) => {
      this.#repository.replaceScope(transaction, "show", records, encoded);
      also?.(transaction);
    });
    this.replaced.emit();
  }

  #other(id: string): SavedShowName & SavedShow {
    const savedShow = this.#repository.get(OTHER_SHOWS, id);
    if (!savedShow) throw new RequestError("not_found", "show not found");
    return savedShow;
  }

  #freeName(name: string, ownId?: string): string {
    const refuse = (message: string): RequestError =>
      new RequestError("invalid", message, { field: "name" });
    if (name === "") throw refuse("name is required");
    if (this.#isTaken(name, ownId)) throw refuse(`there is already a show named "${name}"`);
    return name;
  }

  #isTaken(name: string, ownId?: string): boolean {
    return this.list()
      .some((savedShow) =>
        savedShow.id !== ownId && savedShow.name.toLowerCase() === name.toLowerCase()
      );
  }

  #checkRoom(pendingCount = 0): void {
    if (this.list().length + pendingCount < MAX_SAVED_SHOWS) return;
    throw new RequestError("invalid", `at most ${MAX_SAVED_SHOWS} shows can be kept`, {
      hint: "Back up one that you no longer need, then delete it.",
    });
  }
}
