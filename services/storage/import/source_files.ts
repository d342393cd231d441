// Finds and parses what the Python host and its RotorHazard plugin left. Nothing there is written.
import { basename, join } from "node:path";
import { errorMessage, RequestError } from "../../base/errors.ts";
import { parsingJson } from "../../base/json_in_steps.ts";
import { LIMITS } from "../../base/limits.ts";
import { atOnce, type Steps } from "../../base/steps.ts";
import { decodeText, decodeWithoutMark, encodingGuess } from "../../base/text_file.ts";
import { isFields } from "../../scenes/parse/place.ts";
import { readStart, statIfPresent, withScratchFolder } from "../files.ts";
import { hasPythonFiles, NAMES } from "./file_names.ts";
import { isDatabase, ownOptions, readTimerOptions, timerDatabaseIn } from "./timer_database.ts";
import { IMPORT_BOUNDS } from "./values.ts";

export { hasPythonFiles };

const MAX_DROPPED_FILES = 32;
const WHAT_TO_CHOOSE = "Choose the Python host's folder or a file from it, RotorHazard's " +
  "database.db or its folder, or the plugin's RaceLink Config JSON.";

export interface JsonSource {
  readonly name: string;
  readonly json: unknown;
}

export interface NamedBytes {
  readonly name: string;
  readonly bytes: Uint8Array;
}

export interface WledSource extends NamedBytes {
  readonly savedAt: number;
}

export interface Sources {
  /** In the shape of the standalone config file, wherever it came from. The most trusted is first. */
  readonly configs: JsonSource[];
  scenes?: JsonSource;
  presets?: JsonSource;
  readonly parked: JsonSource[];
  readonly wledFiles: WledSource[];
  /** For the report: what was passed over, and the files whose encoding had to be guessed. */
  readonly doubts: string[];
}

function noSources(): Sources {
  return { configs: [], parked: [], wledFiles: [], doubts: [] };
}

/** Told by its name, or by a scope or an action kind that only they write. */
export function isFromNewerHost({ name, json }: JsonSource): boolean {
  if (name.startsWith("rl_scenes")) return true;
  const scenes = isFields(json) && Array.isArray(json.scenes) ? json.scenes : [];
  return scenes.filter(isFields).some(({ network_scope, actions }) =>
    network_scope !== undefined ||
    Array.isArray(actions) && actions.some((action) => action?.kind === "rl_effect")
  );
}

/** Reads a folder or one file. A database is copied to a scratch folder inside `scratchParent`. */
export function readSources(path: string, scratchParent: string): Sources {
  const info = statIfPresent(path);
  if (!info?.isFile) return readFolder(path, scratchParent);
  const [sources, name] = [noSources(), basename(path)];
  if (isDatabase(readStart(path))) addTimer(sources, path, { name, scratchParent });
  else atOnce(addByContent(sources, { name, bytes: readBounded(path) }));
  return sources;
}

/** Reads the files that were dropped on a page, each by what it holds. */
export function* readDroppedFiles(
  files: readonly NamedBytes[],
  scratchParent: string,
): Steps<Sources> {
  if (files.length > MAX_DROPPED_FILES) {
    throw new RequestError("too_large", `At most ${MAX_DROPPED_FILES} files go in one import`);
  }
  const sources = noSources();
  const isCompanion = ({ name }: NamedBytes): boolean =>
    files.some((other) => [`${other.name}-wal`, `${other.name}-shm`].includes(name));
  for (const { name, bytes } of files.filter((file) => !isCompanion(file))) {
    yield;
    if (!isDatabase(bytes)) {
      yield* addByContent(sources, { name, bytes });
      continue;
    }
    const log = files.find((other) => other.name === `${name}-wal`);
    withScratchFolder(scratchParent, (scratch) => {
      const path = join(scratch, "dropped.db");
      Deno.writeFileSync(path, bytes);
      if (log) Deno.writeFileSync(`${path}-wal`, log.bytes);
      addTimer(sources, path, { name, scratchParent });
    });
    if (log) continue;
    sources.doubts.push(
      `If the timer was running when ${name} was copied, its latest changes are in ${name}-wal. ` +
        "If devices are missing, import both files together",
    );
  }
  return sources;
}

/** Names every damaged file at once. */
function readFolder(folder: string, scratchParent: string): Sources {
  const timer = timerDatabaseIn(folder);
  if (!timer && !hasPythonFiles(folder)) {
    throw new RequestError("invalid", `${folder} is not a data folder of the Python host`, {
      hint: WHAT_TO_CHOOSE,
    });
  }
  const sources = noSources();
  const faults: string[] = [];
  const readJson = (names: readonly string[]): JsonSource | undefined => {
    const [name, older] = names.filter((candidate) => statIfPresent(join(folder, candidate)));
    if (!name) return undefined;
    if (older) sources.doubts.push(`${older} was not read, because ${name} has taken its place`);
    try {
      return atOnce(parseSource({ name, bytes: readBounded(join(folder, name)) }, sources));
    } catch (error) {
      faults.push(errorMessage(error));
    }
  };
  const [config, scenes, presets] = [NAMES.config, NAMES.scenes, NAMES.presets].map(readJson);
  if (faults.length > 0) {
    throw new RequestError("invalid", [...faults, ...sources.doubts].join("; "), {
      hint: "Mend it in a text editor, or move it out of the folder to import the rest.",
    });
  }
  if (config) sources.configs.push(config);
  if (timer) {
    const add = (): void => addTimer(sources, timer, { name: basename(timer), scratchParent });
    if (hasPythonFiles(folder)) orLeaveOut(sources, add);
    else add();
  }
  forEachJsonFile(folder, NAMES.wledFolders, sources, (file) => sources.wledFiles.push(file));
  forEachJsonFile(folder, NAMES.parkedFolders, sources, (file) => {
    sources.parked.push(atOnce(parseSource(file, sources)));
  });
  return { ...sources, scenes, presets };
}

function addTimer(
  sources: Sources,
  path: string,
  place: { name: string; scratchParent: string },
): void {
  addOptions(sources, place.name, readTimerOptions(path, place));
}

function addOptions(sources: Sources, name: string, options: Record<string, unknown>): void {
  if (Object.keys(options).length > 0) {
    return void sources.configs.push({ name, json: { options } });
  }
  throw new RequestError("invalid", `${name} holds nothing of RaceLink`, {
    hint: "Choose the database of the timer that ran the RaceLink plugin. If that timer is " +
      "running, its database.db-wal belongs with it.",
  });
}

function* addByContent(sources: Sources, file: NamedBytes): Steps {
  const { name } = file;
  const looksLikeJson = /^\s*(\{|$)/.test(decodeText(file.bytes.subarray(0, 512)));
  const source = looksLikeJson ? yield* parseSource(file, sources) : { name, json: undefined };
  const json = isFields(source.json) ? source.json : {};
  const setOnce = (part: "scenes" | "presets"): void => {
    const other = sources[part]?.name;
    if (other) {
      throw new RequestError("invalid", `Both ${other} and ${name} hold ${part}`, {
        hint: "Choose one of them.",
      });
    }
    sources[part] = source;
  };
  if (typeof json.format === "string" && json.format.startsWith("racelink-")) {
    throw new RequestError(
      "invalid",
      `${name} was saved by this RaceLink, not by the Python host`,
      {
        hint: "Use Restore for a backup, and Import on the Scenes page for a scene.",
      },
    );
  } else if ("backup_format" in json) sources.parked.push(source);
  else if ("options" in json) sources.configs.push(source);
  else if ("rl_devices" in json || "rl_groups" in json) {
    const { rl_devices: rl_device_config, rl_groups: rl_groups_config, ...rest } = json;
    const others = Object.entries(rest).filter(([key]) => !/^help|_backup$/.test(key));
    addOptions(sources, name, {
      ...Object.fromEntries(others),
      rl_device_config,
      rl_groups_config,
    });
  } else if (Array.isArray(json.GlobalSettings)) {
    const rows = json.GlobalSettings.filter(isFields);
    addOptions(sources, name, ownOptions(rows.map((row) => [row.option_name, row.option_value])));
  } else if ("scenes" in json) setOnce("scenes");
  else if ("presets" in json) setOnce("presets");
  else {
    throw new RequestError("invalid", `${name} is not a file of the Python host`, {
      hint: WHAT_TO_CHOOSE,
    });
  }
}

function* parseSource({ name, bytes }: NamedBytes, { doubts }: Sources): Steps<JsonSource> {
  const guess = encodingGuess(bytes);
  if (guess) {
    doubts.push(
      `${name} is not UTF-8, and ${guess.sample}. If that is wrong, save it as UTF-8 and import again`,
    );
  }
  yield;
  return { name, json: yield* parsingJson(decodeWithoutMark(bytes), name, IMPORT_BOUNDS) };
}

/** In order of name. Together they may be as large as one file. */
function forEachJsonFile(
  folder: string,
  subfolders: readonly string[],
  sources: Sources,
  take: (file: WledSource) => void,
): void {
  const seen = new Set<string>();
  let totalBytes = 0;
  for (const subfolder of subfolders) {
    if (!statIfPresent(join(folder, subfolder))?.isDirectory) continue;
    const names = [...Deno.readDirSync(join(folder, subfolder))].map(({ name }) => name);
    for (const name of names.filter((name) => !name.startsWith(".")).sort()) {
      const path = join(folder, subfolder, name);
      const info = statIfPresent(path);
      const problem = !info?.isFile || !/\.json$/i.test(name)
        ? "is not a JSON file"
        : seen.has(name)
        ? "has a newer copy"
        : totalBytes + info.size > LIMITS.uploadBytes && "is too large for what came before it";
      if (problem) {
        sources.doubts.push(`Left out: ${subfolder}/${name} ${problem}`);
        continue;
      }
      seen.add(name);
      totalBytes += info?.size ?? 0;
      const savedAt = info?.mtime?.getTime() ?? 0;
      orLeaveOut(sources, () => take({ name, bytes: Deno.readFileSync(path), savedAt }));
    }
  }
}

function orLeaveOut({ doubts }: Sources, read: () => void): void {
  try {
    read();
  } catch (error) {
    doubts.push(`Left out: ${errorMessage(error)}`);
  }
}

function readBounded(path: string): Uint8Array {
  if (Deno.statSync(path).size <= LIMITS.uploadBytes) return Deno.readFileSync(path);
  throw new RequestError(
    "too_large",
    `${basename(path)} is over ${LIMITS.uploadBytes / 2 ** 20} MB`,
  );
}
