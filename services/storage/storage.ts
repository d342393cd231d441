import type { Cancel, Clock } from "../base/clock.ts";
import { errorMessage, RequestError } from "../base/errors.ts";
import { loadModule, loadModuleNow, type Pause } from "../base/first_use.ts";
import type { Log } from "../base/log.ts";
import type { Steps } from "../base/steps.ts";
import { shippedMigrations } from "../state/database.ts";
import type { Repository } from "../state/repository.ts";
import type { ImportReport } from "./import/import_sources.ts";
import { hasPythonFiles } from "./import/file_names.ts";
import type { NamedBytes } from "./import/source_files.ts";
import { openOrRecover } from "./recovery.ts";
import { SavedShows } from "./saved_shows.ts";
import { scheduleSnapshots } from "./snapshot_schedule.ts";
import { Snapshots } from "./snapshots.ts";

export interface StorageOptions {
  readonly dataDir: string;
  readonly clock: Clock;
  readonly log: Log;
  /** False leaves the Python host's files in the data folder unread. */
  readonly importsOnFirstStart?: boolean;
  readonly migrations?: readonly string[];
}

/** The data folder, held by this process until it is closed. */
export interface Storage {
  readonly dataDir: string;
  readonly repository: Repository;
  readonly snapshots: Snapshots;
  readonly shows: SavedShows;
  /** `source` may also be one file, such as RotorHazard's database. */
  importFolder(source: string): ImportReport;
  /** Spares the first import a block while its code loads. */
  loadImporter(pause?: Pause): Promise<unknown>;
  /** Only the last step changes anything. */
  importFiles(files: readonly NamedBytes[]): Steps<ImportReport>;
  /** Starts the regular snapshots, which wait while `isBadMoment`. */
  start(isBadMoment?: () => boolean): void;
  close(): void;
}

export function openStorage(options: StorageOptions): Storage {
  const { dataDir, clock, log, migrations = shippedMigrations() } = options;
  prepareFolder(dataDir);
  const snapshots = new Snapshots(dataDir, clock);
  const folder = { dataDir, snapshots, migrations, clock, log };
  const repository = openOrRecover(folder);
  const shows = new SavedShows(repository, folder);
  const target = { dataDir, clock, log, repository, shows };
  if ((options.importsOnFirstStart ?? true) && hasPythonFiles(dataDir)) {
    importer().importOnFirstStart(target);
  }
  let stopSnapshots: Cancel | undefined;
  return {
    dataDir,
    repository,
    snapshots,
    shows,
    importFolder: (source) => importer().importFolder(source, target),
    loadImporter: (pause) => loadModule(import.meta.resolve("./importer.ts"), pause),
    importFiles: (files) => importer().importFiles(files, target),
    start(isBadMoment = () => false) {
      stopSnapshots ??= scheduleSnapshots({ repository, snapshots, clock, log, isBadMoment });
    },
    close() {
      stopSnapshots?.();
      repository.database.close();
    },
  };
}

function importer(): typeof import("./importer.ts") {
  return loadModuleNow(import.meta.resolve("./importer.ts"));
}

/** Makes the folder if need be, and proves that it takes a file. */
function prepareFolder(dataDir: string): void {
  try {
    Deno.mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    Deno.removeSync(Deno.makeTempFileSync({ dir: dataDir }));
  } catch (cause) {
    const reason = errorMessage(cause).replace(/ \(os error.*/s, "");
    throw new RequestError("storage", `Cannot write to the data folder ${dataDir}: ${reason}`, {
      hint: "Give your user write access to it, or choose another with --data-dir.",
      cause,
    });
  }
}
