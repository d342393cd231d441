// The Python host's `scenes.json` and `rl_presets.json`, of any generation, as records.
import { RequestError } from "../base/errors.ts";
import { toBoolean, toInteger } from "../base/lenient.ts";
import { LIMITS } from "../base/limits.ts";
import { totalDelayMs } from "./actions.ts";
import { MIN_REPEAT_MS } from "./parse/inputs.ts";
import { type Fields, isFields } from "./parse/place.ts";
import { readStoredActions, readStoredPreset } from "./parse/stored.ts";
import { toKey } from "./library.ts";
import { type Identity, type Preset, type Scene, timestamp } from "./records.ts";

export interface StoredFile<Record> {
  readonly records: Record[];
  readonly nextId: number;
  /** One sentence for each thing that was left out, disabled or changed. */
  readonly notes: string[];
}

type Entry<Record> = Omit<Record, keyof Identity | "label"> & { readonly notes: readonly string[] };

export function readScenesFile(file: unknown, unixMs: number): StoredFile<Scene> {
  return readFile<Scene>(file, { noun: "scene", unixMs }, (entry) => {
    const { actions, notes } = readStoredActions(entry.actions);
    const isPrecise = entry.playback === "precise";
    if (isFields(entry.network_scope) && entry.network_scope.mode === "explicit") {
      notes.push("its list of networks was left out: a scene goes to wherever its targets are");
    }
    return {
      actions,
      stop_on_error: toBoolean(entry.stop_on_error) ?? true,
      playback: isPrecise ? "precise" : "classic",
      repeat: isPrecise && entry.repeat === true && totalDelayMs(actions) >= MIN_REPEAT_MS,
      send_twice: isPrecise && entry.send_twice === true,
      notes,
    };
  });
}

export function readPresetsFile(file: unknown, unixMs: number): StoredFile<Preset> {
  return readFile<Preset>(file, { noun: "preset", unixMs }, readStoredPreset);
}

function readFile<Record extends Identity>(
  file: unknown,
  { noun, unixMs }: { noun: "scene" | "preset"; unixMs: number },
  readEntry: (entry: Fields) => Entry<Record>,
): StoredFile<Record> {
  const list = `${noun}s` as const;
  const entries = isFields(file) ? file[list] : file;
  if (!Array.isArray(entries) || entries.length > LIMITS[list]) {
    throw new RequestError("invalid", `expected "${list}", a list of at most ${LIMITS[list]}`, {
      field: list,
    });
  }
  const notes: string[] = [];
  const ids = new Set<number>();
  const keys = new Set<string>();
  const time = (given: unknown): string =>
    typeof given === "string" && given ? given : timestamp(unixMs);
  const records = entries.flatMap((entry: unknown, index) => {
    const names = isFields(entry) ? [entry.key, entry.label].map(nonEmptyText) : [];
    const [wish, label] = [names[0] ?? toKey(names[1] ?? "", noun), names[1] ?? names[0]];
    if (!isFields(entry) || label === undefined) {
      notes.push(`${noun} ${index + 1} was left out: it has neither a key nor a label`);
      return [];
    }
    let id = usableId(entry.id) ?? index;
    while (ids.has(id)) id++;
    let key = wish;
    for (let count = 2; keys.has(key); count++) key = `${wish}_${count}`;
    ids.add(id);
    keys.add(key);
    const { notes: own, ...content } = readEntry(entry);
    if (key !== wish) {
      notes.push(`${noun} "${label}" has the key ${key}, because ${wish} was taken`);
    }
    notes.push(...own.map((note) => `${noun} "${label}", ${note}`));
    const identity = {
      id,
      key,
      created: time(entry.created),
      updated: time(entry.updated),
      revision: 1,
    };
    return [{ ...identity, label, ...content } as unknown as Record];
  });
  const storedNextId = isFields(file) ? usableId(file.next_id) ?? 0 : 0;
  return { records, nextId: Math.max(storedNextId, ...[...ids].map((id) => id + 1)), notes };
}

function usableId(input: unknown): number | undefined {
  const id = toInteger(input);
  return id !== undefined && id >= 0 && id < 2 ** 31 ? id : undefined;
}

function nonEmptyText(input: unknown): string | undefined {
  return typeof input === "string"
    ? input.trim().slice(0, LIMITS.nameLength) || undefined
    : undefined;
}
