import { dirname, join, resolve } from "node:path";
import { errorMessage, RequestError } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { atOnce, type Steps } from "../base/steps.ts";
import { BATTERY_THRESHOLDS } from "../fleet/battery.ts";
import { REMEMBERED_PORTS } from "../networks/remembered_ports.ts";
import { PRESETS, SCENES } from "../scenes/records.ts";
import { DEVICES, GROUPS } from "../state/fleet_records.ts";
import type { Dump, Repository, Transaction } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import type { PythonConfig } from "./import/config.ts";
import {
  type Counts,
  type Imported,
  type ImportReport,
  importSources,
  type Parts,
  readParts,
  stepsUnlessRefused,
  unlessRefused,
} from "./import/import_sources.ts";
import {
  hasPythonFiles,
  type NamedBytes,
  readDroppedFiles,
  readSources,
  type Sources,
} from "./import/source_files.ts";
import { timerDatabaseIn } from "./import/timer_database.ts";
import type { Note } from "./import/values.ts";
import { NOTICES } from "./notices.ts";
import type { DataFolder } from "./recovery.ts";
import { MAX_SAVED_SHOWS, type SavedShowName, type SavedShows } from "./saved_shows.ts";

/** Keeps a saved show that was emptied on purpose from being filled again at the next start. */
const HAS_IMPORTED: Setting<boolean> = defineSetting("host", "has_imported", false);

/** More than a line for every device, scene and preset that a show can hold. */
const MAX_NOTES = 5000;
const MAX_NOTE_LENGTH = 600;
/** Once the parked configurations of one import come to this, no more are begun. */
const MAX_PARKED_BYTES = LIMITS.uploadBytes / 4;
const READINGS_ADVICE =
  "Battery, signal and light readings were not taken over: the nodes give them anew";
const SCENES_ADVICE =
  "The Python host keeps its scenes and presets apart, in ~/.racelink. If they are not here yet, import that folder too";

export interface ImportTarget extends Pick<DataFolder, "dataDir" | "clock" | "log"> {
  readonly repository: Repository;
  readonly shows: SavedShows;
}

/** Imports a data folder of the Python host or of RotorHazard, or one file from either. */
export function importFolder(source: string, target: ImportTarget): ImportReport {
  return atOnce(store(readSources(source, target.dataDir), target, dirname(resolve(source))));
}

export function* importFiles(
  files: readonly NamedBytes[],
  target: ImportTarget,
): Steps<ImportReport> {
  return yield* store(yield* readDroppedFiles(files, target.dataDir), target);
}

/**
 * One transaction. The two saved shows are not merged, as a group number means something else in
 * each: one that was here is kept whole, beside the new one.
 */
function* store(sources: Sources, target: ImportTarget, beside?: string): Steps<ImportReport> {
  const { repository, shows, clock } = target;
  const parts = yield* readParts(sources, clock.wallTime());
  const before = repository.dump("show");
  let draft = yield* drafting(sources, parts, before, shows);
  // No pause from here on: the saved show must not change between being read and being replaced.
  const current = repository.dump("show");
  if (!isSameDump(before, current)) draft = atOnce(drafting(sources, parts, current, shows));
  const { show, config, counts, notes, note } = draft;
  const records = show?.records;
  const advice = [...config?.advice ?? []];
  if (config?.fleet?.devices.length) advice.push(READINGS_ADVICE);
  // A plugin owner may have brought the fleet in first.
  const hasFleet = repository.setting(HAS_IMPORTED) && repository.setting(GROUPS).length > 1;
  const lacksFleet = sources.scenes !== undefined && !config?.fleet && !hasFleet;
  if (lacksFleet) advice.unshift(noFleetAdvice(beside));
  if (config?.fleet && !sources.scenes) advice.push(SCENES_ADVICE);

  const report = repository.transact((transaction) => {
    const hasContent = hasSavedShow(repository) || repository.list(DEVICES).length > 0;
    const added = records && hasContent ? [shows.keepCopy(transaction, "before import")] : [];
    notes.unshift(...added.map(keptNote));
    if (records) repository.replaceScope(transaction, "show", records, show.encoded);
    const parked = addParked(draft, { shows, transaction, added, note });
    advice.push(...parked.map(({ name }) => `A parked configuration is now the show "${name}"`));
    if (config) advice.push(...putSettings(config, repository, transaction));
    if (draft.hiddenCount() > 0) notes.push(`… and ${draft.hiddenCount()} more`);
    const summary = summaryOf({ ...counts, "parked configuration": parked.length });
    transaction.put(HAS_IMPORTED, true);
    transaction.put(NOTICES, {
      id: "import",
      level: notes.length > 0 || lacksFleet ? "warn" : "info",
      text: `Imported ${summary} from the Python host.`,
      details: [...notes, ...advice],
    });
    shows.snapshot("import");
    return { summary, notes, advice };
  });
  if (records) shows.replaced.emit();
  return report;
}

interface Draft extends Omit<Imported, "parked"> {
  readonly parked: readonly (SavedShowName & { records: Dump })[];
  readonly notes: string[];
  readonly note: Note;
  /** How many notes found no room. */
  hiddenCount(): number;
}

/** Works out all that is to be stored, and changes nothing. */
function* drafting(sources: Sources, parts: Parts, current: Dump, shows: SavedShows): Steps<Draft> {
  const notes: string[] = [];
  let hiddenCount = 0;
  const note: Note = (text) => {
    if (notes.length < MAX_NOTES) notes.push(text.slice(0, MAX_NOTE_LENGTH).toWellFormed());
    else hiddenCount++;
  };
  sources.doubts.forEach(note);
  const imported = yield* importSources(sources, { parts, current, note });
  const parked: Draft["parked"][number][] = [];
  let parkedBytes = 0;
  for (const { id, name, records } of imported.parked) {
    const noteOfIt: Note = (text) => note(`${text} (the parked configuration "${name}")`);
    const twin = [...shows.list(), ...parked].find((savedShow) => savedShow.id === id);
    if (twin) {
      note(`The parked configuration "${name}" came in before, as "${twin.name}", which stays`);
    } else if (parked.length >= MAX_SAVED_SHOWS) {
      noteOfIt(`Left out: at most ${MAX_SAVED_SHOWS} shows can be kept`);
    } else if (parkedBytes > MAX_PARKED_BYTES) {
      noteOfIt("Left out: each gets a copy of the scenes, which are large. Import it by itself");
    } else {
      const dump = yield* stepsUnlessRefused(records(), noteOfIt);
      if (dump) parked.push({ id, name, records: dump.records });
      parkedBytes += dump?.size.bytes ?? 0;
    }
  }
  return { ...imported, parked, notes, note, hiddenCount: () => hiddenCount };
}

/** Records are immutable, so one that has changed is another object. */
function isSameDump(a: Dump, b: Dump): boolean {
  const [first = [], second = []] = [a, b].map((dump) => Object.entries(dump).flat(3));
  return first.length === second.length && first.every((part, at) => part === second[at]);
}

function addParked(
  { parked }: Draft,
  { shows, transaction, added, note }: {
    shows: SavedShows;
    transaction: Transaction;
    added: readonly SavedShowName[];
    note: Note;
  },
): SavedShowName[] {
  const all = [...added];
  for (const each of parked) {
    unlessRefused(
      () => all.push(shows.add(transaction, each, all)),
      (text) => note(`${text} (the parked configuration "${each.name}")`),
    );
  }
  return all.slice(added.length);
}

/** Stores what belongs to this machine, and says so. */
function putSettings(
  config: PythonConfig,
  repository: Repository,
  transaction: Transaction,
): string[] {
  if (config.serialPorts.length > 0) transaction.put(REMEMBERED_PORTS, config.serialPorts);
  if (Object.keys(config.battery).length === 0) return [];
  const battery = { ...repository.setting(BATTERY_THRESHOLDS), ...config.battery };
  transaction.put(BATTERY_THRESHOLDS, battery);
  return [
    `The battery thresholds are now ${battery.mV_2s} mV for 2S and ${battery.mV_6s} mV for 6S`,
  ];
}

function summaryOf(counts: Counts): string {
  return Object.entries(counts).filter(([, count]) => count > 0)
    .map(([noun, count]) => `${count} ${noun}${count === 1 ? "" : "s"}`).join(", ") ||
    "an empty show";
}

/** RotorHazard's data folder usually stands beside the Python host's, in the home folder. */
function noFleetAdvice(beside: string | undefined): string {
  const found = beside && timerDatabaseIn(join(beside, "rh-data"));
  return "No devices or groups came with these scenes. The RotorHazard plugin keeps them in the " +
    `timer's ${found || "database.db"}: import that too, in Settings or with racelink import`;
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
