import { createHash } from "node:crypto";
import { join } from "node:path";
import * as v from "valibot";
import { RequestError } from "../base/errors.ts";
import { holdsMoreThan, parsingJson } from "../base/json_in_steps.ts";
import { LIMITS } from "../base/limits.ts";
import { atOnce, type Steps } from "../base/steps.ts";
import { decodeText, decodeWithoutMark, requireKnownEncoding } from "../base/text_file.ts";
import { withoutConfirmations } from "../scenes/messages/confirmation.ts";
import { PRESETS, SCENES } from "../scenes/records.ts";
import { type Fields, isFields } from "../scenes/parse/place.ts";
import { Database } from "../state/database.ts";
import { DEVICES } from "../state/fleet_records.ts";
import type { Dump } from "../state/repository.ts";
import { withScratchFolder } from "./files.ts";
import { findFaultyRecord } from "./record_checks.ts";
import { type DataFolder, readCopyOf } from "./recovery.ts";

const FORMAT = "racelink-backup";
const OPENING_BYTES = 512;
const VALUES_A_STEP = 4000;
/** SQLite stores no record that is nested more than 1000 deep. */
const MAX_DEPTH = 1010;
/** More than fit in a request, so no record has as many. A million take seconds to read. */
const MAX_MEMBERS = 150_000;

/** The largest show has half as many. They are stored in one transaction, which cannot pause. */
const MAX_RECORDS = 20_000;
const MAX_COLLECTIONS = 200;
/** More than fit in a request, too. */
const MAX_RECORD_VALUES = 600_000;
const MAX_BY_COLLECTION = new Map([
  [DEVICES.collection, LIMITS.devices],
  [SCENES.collection, LIMITS.scenes],
  [PRESETS.collection, LIMITS.presets],
]);

/** A saved show's records, with the version of the database that they were written in. */
export interface SavedShow {
  readonly name: string;
  readonly version: number;
  readonly records: Dump;
}

const BackupSchema = v.object({
  name: v.string(),
  version: v.pipe(v.number(), v.integer(), v.minValue(1)),
  checksum: v.string(),
  records: v.record(v.string(), v.array(v.strictTuple([v.string(), v.unknown()]))),
});

function withSortedKeys<Value>(object: Readonly<Record<string, Value>>): Record<string, Value> {
  return Object.fromEntries(Object.entries(object).sort(([a], [b]) => a < b ? -1 : 1));
}

/** The keys of `withSortedKeys`, without making an object: it would put list indexes first. */
function sortedKeys(object: Fields): string[] {
  const keys = Object.keys(object).filter((key) => object[key] !== undefined);
  const isIndex = (key: string): boolean =>
    String(Number(key) >>> 0) === key && key !== "4294967295";
  return [...keys.filter(isIndex), ...keys.filter((key) => !isIndex(key)).sort()];
}

/** Of the records as JSON. Keys are sorted, so that a tool which only reformats the file does not change it. */
function* checksum(records: Dump): Steps<string> {
  const sorted = (_key: string, value: unknown): unknown =>
    isFields(value) ? withSortedKeys(value) : value;
  const hash = createHash("sha256");
  let lengthSincePause = 0;
  function* add(value: unknown): Steps {
    if (!holdsMoreThan(VALUES_A_STEP, value)) {
      const json = JSON.stringify(value, sorted) ?? "null";
      hash.update(json);
      if ((lengthSincePause += json.length) < VALUES_A_STEP) return;
      lengthSincePause = 0;
      return yield;
    }
    const keys = isFields(value) ? sortedKeys(value) : undefined;
    const parts = keys?.map((key) => (value as Fields)[key]) ?? value as unknown[];
    yield;
    hash.update(keys ? "{" : "[");
    for (const [index, part] of parts.entries()) {
      hash.update((index > 0 ? "," : "") + (keys ? `${JSON.stringify(keys[index])}:` : ""));
      yield* add(part);
    }
    hash.update(keys ? "}" : "]");
  }
  yield* add(records);
  return hash.digest("hex");
}

export function formatBackup(savedShow: SavedShow, unixMs: number): string {
  return atOnce(formattingBackup(savedShow, unixMs));
}

export function* formattingBackup(
  { name, version, records }: SavedShow,
  unixMs: number,
): Steps<string> {
  const created = new Date(unixMs).toISOString();
  const sum = yield* checksum(records);
  return JSON.stringify({ format: FORMAT, version, name, created, checksum: sum, records }) + "\n";
}

function* isIntact(backup: v.InferOutput<typeof BackupSchema>): Steps<boolean> {
  try {
    return backup.checksum === (yield* checksum(backup.records));
  } catch (error) {
    // Nested too deeply to add up, which no real backup is.
    if (error instanceof RangeError) return false;
    throw error;
  }
}

function refuse(problem: string, hint: string): RequestError {
  return new RequestError("invalid", `The file ${problem}`, { field: "file", hint });
}

/** Undefined for what does not even start like JSON, which is another file and not a damaged one. */
function* readJson(bytes: Uint8Array, maxValues?: number): Steps<unknown> {
  if (!/^\s*(\{|$)/.test(decodeText(bytes.subarray(0, OPENING_BYTES)))) return undefined;
  try {
    const maxMembers = maxValues ?? MAX_MEMBERS;
    requireKnownEncoding(bytes, "The file");
    yield;
    return yield* parsingJson(decodeWithoutMark(bytes), "The file", {
      maxValues,
      maxMembers,
      maxDepth: MAX_DEPTH,
    });
  } catch (cause) {
    if (!(cause instanceof RequestError) || cause.kind === "too_large") throw cause;
    // The usual advice, to mend it by hand, would only lead to a wrong checksum.
    const hint = "Use another copy of the backup.";
    throw new RequestError("invalid", cause.message, { field: "file", hint, cause });
  }
}

/** No host writes more, and each of these would block this one for seconds. */
function* requireWithinLimits(records: unknown): Steps {
  const tooLarge = (what: string): RequestError =>
    new RequestError("too_large", `The file holds ${what}`, {
      field: "file",
      hint: "If RaceLink saved it like this, stop the host and run: racelink restore FILE",
    });
  const collections = isFields(records) ? records : {};
  if (Object.keys(collections).length > MAX_COLLECTIONS) {
    throw tooLarge(`more than ${MAX_COLLECTIONS} tables`);
  }
  let count = 0;
  for (const [collection, entries] of Object.entries(collections)) {
    if (!Array.isArray(entries)) continue;
    const limit = MAX_BY_COLLECTION.get(collection) ?? Infinity;
    if (entries.length > limit) throw tooLarge(`more than ${limit} records of ${collection}`);
    if ((count += entries.length) > MAX_RECORDS) throw tooLarge(`more than ${MAX_RECORDS} records`);
    for (const entry of entries) {
      if (holdsMoreThan(MAX_RECORD_VALUES, entry)) {
        throw tooLarge(`a record of more than ${MAX_RECORD_VALUES} values`);
      }
      yield;
    }
  }
}

function* parseBackup(
  bytes: Uint8Array,
  newestVersion: number,
  maxValues?: number,
): Steps<SavedShow> {
  const json = yield* readJson(bytes, maxValues);
  if (!v.is(v.object({ format: v.literal(FORMAT), version: v.unknown() }), json)) {
    throw refuse(
      "is not a RaceLink backup",
      "Choose a file saved by Backup. A snapshot is restored from the list in Settings, " +
        "and the Python host's files go through Import there, or: racelink import PATH",
    );
  }
  if (typeof json.version === "number" && json.version > newestVersion) {
    throw refuse(`is from a newer RaceLink (format ${json.version})`, "Update RaceLink first.");
  }
  if (maxValues === undefined && "records" in json) yield* requireWithinLimits(json.records);
  const backup = v.safeParse(BackupSchema, json, { abortEarly: true });
  if (!backup.success || !(yield* isIntact(backup.output))) {
    throw refuse("was changed or damaged after it was saved", "Use an unedited copy.");
  }
  return backup.output;
}

/** A backup file's records in today's format, if they are all sound. Its messages are off. */
export function* readBackup(
  bytes: Uint8Array,
  folder: DataFolder,
  maxValues?: number,
): Steps<Dump> {
  const records = currentRecords(
    yield* parseBackup(bytes, folder.migrations.length, maxValues),
    folder,
  );
  const fault = yield* findFaultyRecord(records);
  if (fault) throw refuse(`cannot be used: ${fault}`, "Use a backup as RaceLink saved it.");
  return withoutConfirmations(records);
}

/** Brings a saved show up to date by the same scripts that migrate the database. */
export function currentRecords({ version, records }: SavedShow, folder: DataFolder): Dump {
  if (version === folder.migrations.length) return records;
  if (version > folder.migrations.length) {
    throw new RequestError("invalid", "This show was saved by a newer RaceLink");
  }
  return withScratchFolder(folder.dataDir, (scratch) => {
    const path = join(scratch, "show.db");
    const database = new Database(path, { migrations: folder.migrations.slice(0, version) });
    try {
      database.write(
        Object.entries(records).flatMap(([collection, entries]) =>
          entries.map(([key, value]) => ({ collection, key, value: JSON.stringify(value) }))
        ),
      );
    } finally {
      database.close();
    }
    return readCopyOf(path, folder, (repository) => repository.dump("show"));
  });
}
