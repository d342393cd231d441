// A card that has turned read-only, or a full disk, is when a backup is needed most.
import { join } from "node:path";
import { RequestError } from "../base/errors.ts";
import { DatabaseOpenError, shippedMigrations } from "../state/database.ts";
import { statIfPresent, withScratchFolder } from "./files.ts";
import { hasPythonFiles } from "./import/source_files.ts";
import { DATABASE_FILE, readCopyOf } from "./recovery.ts";
import { SavedShows } from "./saved_shows.ts";
import { Snapshots } from "./snapshots.ts";
import { openStorage, type StorageOptions } from "./storage.ts";

/** Whether a data folder would not open because it, or its database, takes no writes. */
export function isWriteFault(error: unknown): boolean {
  if (error instanceof RequestError) return error.kind === "storage";
  return error instanceof Error && !(error instanceof DatabaseOpenError) &&
    /read-?only|permission denied|unable to open|disk is full|disk I\/O|no space/i.test(
      error.message,
    );
}

/** The text of a backup, made in `scratchParent` without writing to the data folder. */
export function backUpReadOnly(
  { dataDir, clock, log }: StorageOptions,
  scratchParent: string,
): string {
  const snapshots = new Snapshots(dataDir, clock);
  const database = join(dataDir, DATABASE_FILE);
  const folder = { dataDir: scratchParent, snapshots, migrations: shippedMigrations(), clock, log };
  const candidates = [database, ...snapshots.list().map((snapshot) => snapshots.pathOf(snapshot))];
  for (const path of candidates.filter((path) => statIfPresent(path))) {
    try {
      const text = readCopyOf(path, folder, (copy) => new SavedShows(copy, folder).backup().text);
      if (path !== database) log.warn(`The backup is made from ${path}. Later changes are missing`);
      return text;
    } catch (error) {
      if (!(error instanceof DatabaseOpenError) || error.reason !== "damaged") throw error;
      log.warn(error.message.replace(/^.*? is (?=damaged|empty)/s, () => `${path} is `));
    }
  }
  if (!hasPythonFiles(dataDir)) {
    throw new RequestError("invalid", `There is no sound database or snapshot in ${dataDir}`);
  }
  return withScratchFolder(scratchParent, (scratch) => {
    const storage = openStorage({ dataDir: scratch, clock, log });
    try {
      storage.importFolder(dataDir);
      return storage.shows.backup().text;
    } finally {
      storage.close();
    }
  });
}
