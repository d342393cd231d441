import { join } from "node:path";
import { errorMessage, RequestError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { decodeText, encodingGuess, parseJsonText } from "../../base/text_file.ts";
import { statIfPresent } from "../files.ts";

/** Newer Python hosts renamed some files. Where both are there, theirs is the one in use. */
const NAMES = {
  config: ["rl_standalone_config.json", "standalone_config.json"],
  scenes: ["rl_scenes.json", "scenes.json"],
  presets: ["rl_presets.json"],
  wledFolders: ["rl_wled_presets", "presets"],
} as const;

export interface JsonSource {
  readonly name: string;
  readonly json: unknown;
}

export interface WledSource {
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly savedAt: number;
}

export interface Sources {
  readonly config?: JsonSource;
  readonly scenes?: JsonSource;
  readonly presets?: JsonSource;
  readonly wledFiles: readonly WledSource[];
  /** For the report: the files whose encoding had to be guessed. */
  readonly doubts: readonly string[];
}

export function hasPythonFiles(folder: string): boolean {
  return Object.values(NAMES).flat().some((name) => statIfPresent(join(folder, name)));
}

/** Reads, and never writes, the Python host's folder. Names every damaged file at once. */
export function readSources(folder: string): Sources {
  if (!statIfPresent(folder)?.isDirectory || !hasPythonFiles(folder)) {
    throw new RequestError("invalid", `${folder} is not a data folder of the Python host`, {
      hint: "Name the folder that holds standalone_config.json or scenes.json.",
    });
  }
  const faults: string[] = [];
  const doubts: string[] = [];
  const readJson = (names: readonly string[]): JsonSource | undefined => {
    const name = names.find((candidate) => statIfPresent(join(folder, candidate)));
    if (!name) return undefined;
    try {
      const bytes = readBounded(folder, name);
      const guess = encodingGuess(bytes);
      if (guess) {
        doubts.push(
          `${name} is not UTF-8, and ${guess.sample}. If that is wrong, save it as UTF-8 and import again`,
        );
      }
      return { name, json: parseJsonText(decodeText(bytes), name) };
    } catch (error) {
      faults.push(errorMessage(error));
    }
  };
  const [config, scenes, presets] = [NAMES.config, NAMES.scenes, NAMES.presets].map(readJson);
  if (faults.length > 0) {
    throw new RequestError("invalid", [...faults, ...doubts].join("; "), {
      hint: "Mend it in a text editor, or move it out of the folder to import the rest.",
    });
  }
  return { config, scenes, presets, wledFiles: readWledFiles(folder), doubts };
}

function readWledFiles(folder: string): WledSource[] {
  const files = new Map<string, WledSource>();
  for (const subfolder of NAMES.wledFolders.map((name) => join(folder, name))) {
    if (!statIfPresent(subfolder)?.isDirectory) continue;
    for (const { name } of Deno.readDirSync(subfolder)) {
      const info = /^[^.].*\.json$/i.test(name) && statIfPresent(join(subfolder, name));
      if (!info || !info.isFile || files.has(name)) continue;
      const savedAt = info.mtime?.getTime() ?? 0;
      files.set(name, { name, bytes: readBounded(subfolder, name), savedAt });
    }
  }
  return [...files.values()].sort((a, b) => a.name.localeCompare(b.name));
}

function readBounded(folder: string, name: string): Uint8Array {
  const path = join(folder, name);
  if (Deno.statSync(path).size > LIMITS.uploadBytes) {
    throw new RequestError("too_large", `${name} is over ${LIMITS.uploadBytes / 2 ** 20} MB`);
  }
  return Deno.readFileSync(path);
}
