import { join } from "node:path";
import { Emitter } from "../base/emitter.ts";
import type { Clock } from "../base/clock.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import { type Database, eraseFromCopy } from "../state/database.ts";
import { isInScope } from "../state/tables.ts";
import { copyDatabase, fileStamp, removeIfPresent, statIfPresent, writeWhole } from "./files.ts";

/** How many snapshots are kept of each kind, so that one kind cannot push out the others. */
export const SNAPSHOTS_KEPT = {
  hourly: 3,
  daily: 7,
  stop: 2,
  migration: 3,
  import: 3,
  restore: 3,
  delete: 3,
  manual: 20,
} as const;

export type SnapshotReason = keyof typeof SNAPSHOTS_KEPT;

export interface Snapshot {
  readonly id: string;
  readonly reason: SnapshotReason;
  readonly label: string;
  readonly created: string;
  readonly bytes: number;
}

// The serial number gives the order, because a Raspberry Pi's clock starts in the past.
const FILE_NAME = /^(\d+_([\d-]{10})T([\d-]{8})Z_([a-z]+))\.db$/;

/** Only hashes. They stay, so that a host that recovers from a snapshot still knows its tablets. */
const GRANTS_COLLECTION = "secret/grants";

function isPassword(collection: string): boolean {
  return isInScope(collection, "secret") && collection !== GRANTS_COLLECTION;
}

/** Copies of the database without its passwords, in the data folder's `snapshots/`. */
export class Snapshots {
  readonly changed: Emitter = new Emitter();
  readonly #folder: string;
  readonly #clock: Clock;

  constructor(dataDir: string, clock: Clock) {
    this.#folder = join(dataDir, "snapshots");
    this.#clock = clock;
  }

  /** Newest first. */
  list(): Snapshot[] {
    if (!statIfPresent(this.#folder)) return [];
    return [...Deno.readDirSync(this.#folder)]
      .flatMap(({ name }) => this.#describe(name) ?? [])
      .sort((a, b) => parseInt(b.id) - parseInt(a.id));
  }

  require(id: string): Snapshot {
    const snapshot = this.list().find((other) => other.id === id);
    if (!snapshot) throw new RequestError("invalid", "backup not found", { field: "id" });
    return snapshot;
  }

  pathOf({ id }: Pick<Snapshot, "id">): string {
    return join(this.#folder, `${id}.db`);
  }

  take(database: Database, reason: SnapshotReason, label = ""): Snapshot {
    const earlier = this.list();
    const surplus = earlier.filter((other) => other.reason === reason)
      .slice(SNAPSHOTS_KEPT[reason] - 1);
    if (reason === "manual" && surplus.length > 0) {
      throw new RequestError("invalid", `at most ${SNAPSHOTS_KEPT.manual} snapshots can be kept`, {
        hint: "Delete one that you no longer need.",
      });
    }
    const serial = String(parseInt(earlier[0]?.id ?? "0") + 1).padStart(4, "0");
    const id = `${serial}_${fileStamp(this.#clock.wallTime())}_${reason}`;
    try {
      Deno.mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      if (label) Deno.writeTextFileSync(this.#labelPath(id), label);
      writeWhole(this.pathOf({ id }), (path) => {
        database.copyTo(path);
        eraseFromCopy(path, isPassword);
      });
    } catch (cause) {
      throw new RequestError("storage", `Could not take a snapshot: ${errorMessage(cause)}`, {
        hint: "Nothing was changed. Check that the data folder is writable and has free space.",
        cause,
      });
    }
    for (const snapshot of surplus) this.remove(snapshot);
    this.changed.emit();
    return this.require(id);
  }

  /** For one that was taken before snapshots left passwords out. */
  erasePasswords(snapshot: Snapshot): void {
    writeWhole(this.pathOf(snapshot), (path) => {
      copyDatabase(this.pathOf(snapshot), path);
      eraseFromCopy(path, isPassword);
    });
  }

  remove(snapshot: Snapshot): void {
    Deno.removeSync(this.pathOf(snapshot));
    removeIfPresent(this.#labelPath(snapshot.id));
    this.changed.emit();
  }

  #labelPath(id: string): string {
    return join(this.#folder, `${id}.txt`);
  }

  #describe(fileName: string): Snapshot | undefined {
    const [, id, date, time = "", reason = ""] = FILE_NAME.exec(fileName) ?? [];
    if (!id || !Object.hasOwn(SNAPSHOTS_KEPT, reason)) return undefined;
    const labelPath = this.#labelPath(id);
    return {
      id,
      reason: reason as SnapshotReason,
      label: statIfPresent(labelPath) ? Deno.readTextFileSync(labelPath) : "",
      created: `${date}T${time.replaceAll("-", ":")}Z`,
      bytes: Deno.statSync(this.pathOf({ id })).size,
    };
  }
}
