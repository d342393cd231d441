import { errorMessage, RequestError } from "../base/errors.ts";
import { PRESETS, SCENES } from "../scenes/records.ts";
import { DEVICES, GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import { type ImportReport, importSources } from "./import/import_sources.ts";
import { hasPythonFiles, readSources } from "./import/source_files.ts";
import { NOTICES } from "./notices.ts";
import type { DataFolder } from "./recovery.ts";
import type { SavedShowName, SavedShows } from "./saved_shows.ts";

/** Keeps a saved show that was emptied on purpose from being filled again at the next start. */
const HAS_IMPORTED: Setting<boolean> = defineSetting("host", "has_imported", false);

export interface ImportTarget extends Pick<DataFolder, "dataDir" | "clock" | "log"> {
  readonly repository: Repository;
  readonly shows: SavedShows;
}

/**
 * Imports a data folder of the Python host in one transaction. The two saved shows are not merged, as a
 * group number means something else in each: one that was here is kept whole, beside the new one.
 */
export function importFolder(source: string, target: ImportTarget): ImportReport {
  const { repository, shows, clock } = target;
  const sources = readSources(source);
  return repository.transact((transaction) => {
    const hasContent = hasSavedShow(repository) || repository.list(DEVICES).length > 0;
    const kept = hasContent ? [keptNote(shows.keepCopy(transaction, "before import"))] : [];
    const imported = importSources(sources, { repository, transaction, now: clock.wallTime() });
    const report = { ...imported, notes: [...kept, ...imported.notes] };
    transaction.put(HAS_IMPORTED, true);
    transaction.put(NOTICES, {
      id: "import",
      level: report.notes.length > 0 ? "warn" : "info",
      text: `Imported ${report.summary} from the Python host.`,
      details: [...report.notes, ...report.advice],
    });
    shows.snapshot("import");
    return report;
  });
}

/** Imports the data folder's own files if the saved show is still empty. A fault becomes a banner. */
export function importOnFirstStart(target: ImportTarget): void {
  const { repository, dataDir, log } = target;
  if (repository.setting(HAS_IMPORTED) || hasSavedShow(repository) || !hasPythonFiles(dataDir)) {
    return;
  }
  try {
    const { summary, notes, advice } = importFolder(dataDir, target);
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

function keptNote({ name }: SavedShowName): string {
  return `What was here before is kept as the show "${name}". To go back, switch to it in Settings`;
}

/** Devices do not count: they appear by themselves when a gateway hears them. */
function hasSavedShow(repository: Repository): boolean {
  return repository.list(SCENES).length > 0 || repository.list(PRESETS).length > 0 ||
    repository.setting(GROUPS).length > 1;
}
