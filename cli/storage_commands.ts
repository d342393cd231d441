import { dirname, join } from "node:path";
import { systemClock } from "../services/base/clock.ts";
import { RequestError } from "../services/base/errors.ts";
import type { Log } from "../services/base/log.ts";
import { DatabaseOpenError } from "../services/state/database.ts";
import { statIfPresent, writeWhole } from "../services/storage/files.ts";
import { hasPythonFiles } from "../services/storage/import/source_files.ts";
import { backUpReadOnly, isWriteFault } from "../services/storage/read_only_backup.ts";
import { DATABASE_FILE } from "../services/storage/recovery.ts";
import { openStorage, type Storage } from "../services/storage/storage.ts";
import { askRunningHost } from "./running_host.ts";

/** Above the upload limit, so that even a saved show full of presets files can be brought back. */
const MAX_BACKUP_BYTES = 256 * 2 ** 20;

interface Job {
  readonly path: string;
  readonly dataDir: string;
  readonly log: Log;
}

export const STORAGE_COMMANDS = { import: importFolder, backup: backUp, restore } as const;

/** Works on the folder itself, or leaves the job to `ifInUse` when a running host holds it. */
async function withStorage<Result>(
  { dataDir, log, importsOnFirstStart = false }: Job & { importsOnFirstStart?: boolean },
  work: (storage: Storage) => Result,
  ifInUse: () => Promise<Result>,
): Promise<Result> {
  let storage: Storage;
  try {
    storage = openStorage({ dataDir, log, clock: systemClock, importsOnFirstStart });
  } catch (error) {
    if (error instanceof DatabaseOpenError && error.reason === "in_use") return await ifInUse();
    throw error;
  }
  try {
    return work(storage);
  } finally {
    storage.close();
  }
}

async function importFolder(job: Job): Promise<void> {
  const { summary, notes, advice } = await withStorage(
    // The data folder's own Python files come in first, or they would be passed over for good.
    { ...job, importsOnFirstStart: job.path !== job.dataDir },
    (storage) => storage.importFolder(job.path),
    () =>
      Promise.reject(
        new Error(`A RaceLink host is using ${job.dataDir}. Stop it first, or import in Settings.`),
      ),
  );
  console.log(`Imported ${summary} from ${job.path}.`);
  for (const line of [...notes, ...advice]) console.log(`- ${line.replace(/\p{Cc}/gu, " ")}`);
}

async function backUp(job: Job): Promise<void> {
  const { path, dataDir } = job;
  const hasOwnFiles = [DATABASE_FILE, "snapshots"].some((name) =>
    statIfPresent(join(dataDir, name))
  );
  if (!hasOwnFiles && !hasPythonFiles(dataDir)) {
    throw new RequestError("invalid", `There is no show in ${dataDir}`, {
      hint: "Name the data folder with --data-dir.",
    });
  }
  if (path.startsWith(join(dataDir, DATABASE_FILE)) || statIfPresent(path)?.isFile === false) {
    throw new RequestError("invalid", `A backup cannot take the place of ${path}`, {
      hint: "Name a file, such as show.json.",
    });
  }
  if (!statIfPresent(dirname(path))) {
    throw new RequestError("invalid", `There is no folder ${dirname(path)}`);
  }
  const text = await withStorage(
    { ...job, importsOnFirstStart: true },
    (storage) => storage.shows.backup().text,
    async () => await (await askRunningHost(dataDir, "backup")).text(),
  ).catch((error: unknown) => {
    if (!isWriteFault(error)) throw error;
    return backUpReadOnly({ ...job, clock: systemClock }, dirname(path));
  });
  writeWhole(path, (partialPath) => Deno.writeTextFileSync(partialPath, text));
  console.log(`Saved the show to ${path}.`);
}

async function restore(job: Job): Promise<void> {
  const { path, dataDir } = job;
  const file = statIfPresent(path);
  if (!file?.isFile) throw new RequestError("invalid", `There is no file ${path}`);
  if (file.size > MAX_BACKUP_BYTES) {
    throw new RequestError("too_large", `${path} is too large to be a RaceLink backup`);
  }
  const bytes = Deno.readFileSync(path);
  await withStorage(
    job,
    (storage) => void storage.shows.restore(bytes, { maxValues: Infinity }),
    async () => await (await askRunningHost(dataDir, "restore", bytes)).body?.cancel(),
  );
  console.log(`Restored the show from ${path}.`);
  console.log(`Data folder: ${dataDir}`);
  console.log("What was there before is kept as a snapshot: see Settings, Saved shows and backup.");
}
