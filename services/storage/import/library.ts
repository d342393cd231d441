import * as v from "valibot";
import { RequestError } from "../../base/errors.ts";
import { holdsMoreThan } from "../../base/json_in_steps.ts";
import { toBoolean, toInteger } from "../../base/lenient.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Steps } from "../../base/steps.ts";
import { NETWORK_SCOPE } from "../../scenes/parse/inputs.ts";
import { type Fields, isFields } from "../../scenes/parse/place.ts";
import { readStoredActions, readStoredPreset } from "../../scenes/parse/stored.ts";
import {
  type Identity,
  type PresetContent,
  SCENE_DEFAULTS,
  type SceneContent,
  timestamp,
} from "../../scenes/records.ts";
import type { JsonSource } from "./source_files.ts";
import { inBrief, nameOf, type Note, unreadMembers } from "./values.ts";

export interface ImportedLibrary<Content> {
  readonly records: readonly (Identity & Content)[];
  readonly nextId: number;
  readonly notes: readonly string[];
}

interface Kind<Content> {
  readonly noun: "scene" | "preset";
  readonly limit: number;
  readonly members: readonly string[];
  readContent(entry: Fields, label: string): Content & { notes: string[] };
}

/** Three times what the largest scene that can be played holds. */
const MAX_ENTRY_VALUES = 100_000;
const AUTO_SCOPE = { mode: "auto" } as const;
const IDENTITY = ["id", "key", "label", "created", "updated", "revision"];

/** A newer Python host takes a scene without a scope for `auto`; an older one has one network. */
export function sceneFile(isFromNewerHost: boolean): Kind<SceneContent> {
  return {
    noun: "scene",
    limit: LIMITS.scenes,
    members: ["actions", "stop_on_error", "playback", "network_scope"],
    readContent(entry, label) {
      const { actions, notes } = readStoredActions(entry.actions);
      const scope = v.safeParse(NETWORK_SCOPE, entry.network_scope ?? AUTO_SCOPE);
      if (!scope.success) notes.push("its network_scope could not be read, and is now auto");
      return {
        ...SCENE_DEFAULTS,
        label,
        stop_on_error: entry.stop_on_error === "" || (toBoolean(entry.stop_on_error) ?? true),
        playback: entry.playback === "precise" ? "precise" : "classic",
        ...(isFromNewerHost && { network_scope: scope.success ? scope.output : AUTO_SCOPE }),
        actions,
        notes,
      };
    },
  };
}

export const PRESET_FILE: Kind<PresetContent> = {
  noun: "preset",
  limit: LIMITS.presets,
  members: ["params", "flags"],
  readContent: (entry, label) => ({ label, ...readStoredPreset(entry) }),
};

/** Keeps the ids and keys that the Python host gave, because scripts and scenes refer to them. */
export function* readLibrary<Content>(
  source: JsonSource,
  kind: Kind<Content>,
  now: number,
): Steps<ImportedLibrary<Content>> {
  const lines: string[] = [];
  const note: Note = (text) => void lines.push(text);
  const records: (Identity & Content)[] = [];
  const [ids, keys] = [new Set<number>(), new Set<string>()];
  const timeOf = (value: unknown): string =>
    timestamp(typeof value === "string" && Date.parse(value) || now);

  for (const [index, entry] of entriesOf(source, kind).entries()) {
    yield;
    const label = isFields(entry) && (nameOf(entry.label, note) || nameOf(entry.key));
    if (!label) {
      note(`Entry ${index + 1} of ${source.name} has neither key nor label, and was left out`);
      continue;
    }
    if (holdsMoreThan(MAX_ENTRY_VALUES, entry)) {
      note(
        `The ${kind.noun} "${label}" was left out: it holds more than ${MAX_ENTRY_VALUES} values`,
      );
      continue;
    }
    const { notes, ...content } = kind.readContent(entry, label);
    const unread = unreadMembers(entry, [...IDENTITY, ...kind.members]);
    if (unread.length > 0) notes.push(`RaceLink has no use for its ${inBrief(unread)}`);
    const wantedKey = nameOf(entry.key, note) ||
      label.toLowerCase().match(/[a-z0-9]+/g)?.join("_") || kind.noun;
    let key = wantedKey;
    for (let count = 2; keys.has(key); count++) key = `${wantedKey}_${count}`;
    if (key !== wantedKey) notes.push(`its key was taken, so it is now ${key}`);
    let id = toId(entry.id) ?? index;
    while (ids.has(id)) id++;
    ids.add(id);
    keys.add(key);
    const times = { created: timeOf(entry.created), updated: timeOf(entry.updated) };
    records.push({ ...content as Content, ...times, id, key, revision: 1 });
    for (const text of notes) note(`The ${kind.noun} "${label}": ${text}`);
  }
  const storedNextId = isFields(source.json) ? toId(source.json.next_id) : undefined;
  const nextId = Math.max(storedNextId ?? 0, ...records.map(({ id }) => id + 1));
  return { records, nextId, notes: lines };
}

function toId(value: unknown): number | undefined {
  const id = toInteger(value);
  return id !== undefined && id >= 0 && id < 2 ** 31 ? id : undefined;
}

function entriesOf({ name, json }: JsonSource, { noun, limit }: Kind<unknown>): unknown[] {
  const entries = isFields(json) ? json[`${noun}s`] : json;
  if (!Array.isArray(entries)) {
    throw new RequestError("invalid", `${name} has no "${noun}s" list`);
  }
  if (entries.length > limit) {
    throw new RequestError("invalid", `${name} has more than the ${limit} ${noun}s a show holds`);
  }
  return entries;
}
