import { basename, join } from "node:path";
import type { Clock } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import { Database, DatabaseOpenError } from "../state/database.ts";
import { Repository } from "../state/repository.ts";
import {
  copyDatabase,
  createPrivate,
  fileStamp,
  statIfPresent,
  withScratchFolder,
  writeWhole,
} from "./files.ts";
import { NOTICES } from "./notices.ts";
import type { Snapshot, Snapshots } from "./snapshots.ts";

export const DATABASE_FILE = "racelink.db";

export interface DataFolder {
  readonly dataDir: string;
  readonly snapshots: Snapshots;
  readonly migrations: readonly string[];
  readonly clock: Clock;
  readonly log: Log;
}

/** Reads a database file through a copy, since opening one checks, migrates and so changes it. */
export function readCopyOf<Result>(
  path: string,
  { dataDir, migrations }: Pick<DataFolder, "dataDir" | "migrations">,
  read: (repository: Repository) => Result,
): Result {
  return withScratchFolder(dataDir, (folder) => {
    if (Deno.statSync(path).size === 0) throw new DatabaseOpenError("damaged", `${path} is empty`);
    const copy = join(folder, basename(path));
    copyDatabase(path, copy);
    const database = new Database(copy, { migrations });
    try {
      return read(new Repository(database));
    } finally {
      database.close();
    }
  });
}

/** Opens the folder's database. A damaged or missing one gives way to the newest good snapshot. */
export function openOrRecover(folder: DataFolder): Repository {
  const path = join(folder.dataDir, DATABASE_FILE);
  // SQLite takes a file that is gone, or was cut to nothing, for a new database.
  const size = statIfPresent(path)?.size;
  if (!size && folder.snapshots.list().length > 0) {
    return recover(path, folder, `${path} is ${size === 0 ? "empty" : "missing"}`);
  }
  try {
    return open(path, folder);
  } catch (error) {
    if (!(error instanceof DatabaseOpenError) || error.reason !== "damaged") throw error;
    return recover(path, folder, error.message);
  }
}

function open(path: string, { snapshots, migrations }: DataFolder): Repository {
  const beforeMigration = (database: Database): void => void snapshots.take(database, "migration");
  // It holds passwords, and a folder that the Python host made is open to every user.
  createPrivate(path);
  return new Repository(new Database(path, { migrations, beforeMigration }));
}

function recover(path: string, folder: DataFolder, damage: string): Repository {
  const snapshot = folder.snapshots.list().find((candidate) => isGood(candidate, folder));
  const wasThere = statIfPresent(path) !== undefined;
  const fault = `The database was ${wasThere ? "damaged" : "missing"}`;
  const aside = freeName(`${path}.damaged-${fileStamp(folder.clock.wallTime())}`);
  const setAside = (): void => {
    for (const suffix of ["-wal", "-shm", "-journal", ""]) {
      if (statIfPresent(path + suffix)) Deno.renameSync(path + suffix, aside + suffix);
    }
  };
  if (snapshot) {
    // The copy comes first: if the disk is full, the next start must find the damage again.
    writeWhole(path, (partialPath) => {
      createPrivate(partialPath);
      Deno.writeFileSync(partialPath, Deno.readFileSync(folder.snapshots.pathOf(snapshot)));
      setAside();
    });
  } else {
    setAside();
  }
  const repository = open(path, folder);
  const text = snapshot
    ? `${fault}, so RaceLink started from the snapshot of ${snapshot.created}. ` +
      "Changes made after that are missing."
    : `${fault} and there was no good snapshot, so RaceLink started afresh. ` +
      "Restore a backup in Settings.";
  const details = [
    damage,
    wasThere
      ? `The damaged file is kept as ${aside}`
      : "For an empty show, add a new one in Settings",
    ...snapshot
      ? ["Snapshots hold no passwords. If your MQTT broker needs one, enter it again"]
      : [],
  ];
  repository.put(NOTICES, { id: "recovery", level: "warn", text, details });
  for (const line of [text, ...details]) folder.log.warn(line);
  return repository;
}

function isGood(snapshot: Snapshot, folder: DataFolder): boolean {
  try {
    return readCopyOf(folder.snapshots.pathOf(snapshot), folder, () => true);
  } catch (error) {
    if (!(error instanceof DatabaseOpenError)) throw error;
    folder.log.warn(`Snapshot ${snapshot.id} cannot be used either`, error);
    return false;
  }
}

function freeName(wanted: string): string {
  let name = wanted;
  for (let count = 2; statIfPresent(name); count++) name = `${wanted}-${count}`;
  return name;
}
