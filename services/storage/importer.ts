import { errorMessage, RequestError } from "../base/errors.ts";
import { PRESETS, SCENES } from "../scenes/records.ts";
import { GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import { type ImportReport, importSources } from "./import/import_sources.ts";
import { hasPythonFiles, readSources } from "./import/source_files.ts";
import { NOTICES } from "./notices.ts";
import type { DataFolder } from "./recovery.ts";

/** Keeps a show that was emptied on purpose from being filled again at the next start. */
const HAS_IMPORTED: Setting<boolean> = defineSetting("host", "has_imported", false);

/** Imports a data folder of the Python host in one transaction, after a snapshot. */
export function importFolder(
  source: string,
  repository: Repository,
  { snapshots, clock }: DataFolder,
): ImportReport {
  const sources = readSources(source);
  return repository.transact((transaction) => {
    const report = importSources(sources, { repository, transaction, now: clock.wallTime() });
    transaction.put(HAS_IMPORTED, true);
    transaction.put(NOTICES, {
      id: "import",
      level: report.notes.length > 0 ? "warn" : "info",
      text: `Imported ${report.summary} from the Python host.`,
      details: [...report.notes, ...report.advice],
    });
    snapshots.take(repository.database, "import");
    return report;
  });
}

/** Imports the data folder's own files if the show is still empty. A fault becomes a banner. */
export function importOnFirstStart(repository: Repository, folder: DataFolder): void {
  const { dataDir, log } = folder;
  if (repository.setting(HAS_IMPORTED) || hasShow(repository) || !hasPythonFiles(dataDir)) return;
  try {
    const { summary, notes, advice } = importFolder(dataDir, repository, folder);
    log.info(`Imported ${summary} from the Python host's files in ${dataDir}`);
    for (const line of notes) log.warn(line);
    for (const line of advice) log.info(line);
  } catch (error) {
    const text = `Nothing was imported from the Python host: ${errorMessage(error)}.`;
    const details = [
      ...error instanceof RequestError && error.details.hint ? [error.details.hint] : [],
      `Then stop RaceLink and run: racelink import ${dataDir} --data-dir ${dataDir}`,
    ];
    repository.put(NOTICES, { id: "import", level: "warn", text, details });
    log.warn([text, ...details].join(" "));
  }
}

/** Devices do not count: they appear by themselves when a gateway hears them. */
function hasShow(repository: Repository): boolean {
  return repository.list(SCENES).length > 0 || repository.list(PRESETS).length > 0 ||
    repository.setting(GROUPS).length > 1;
}
