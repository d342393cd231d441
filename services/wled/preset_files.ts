import { createHash } from "node:crypto";
import type { Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import type { Repository, Transaction } from "../state/repository.ts";
import { defineSetting, defineTable, type Setting, type Table } from "../state/tables.ts";
import type { SelectOption } from "./catalog.ts";
import { type PresetsDocument, readPresets } from "./presets_json.ts";

export interface PresetFile extends PresetsDocument {
  readonly name: string;
  /** The uploaded file's own name, or the node it was fetched from. */
  readonly origin: string;
  /** Size and hash are those of the file as it arrived. */
  readonly size: number;
  readonly sha256: string;
  /** Unix milliseconds. */
  readonly savedAt: number;
}

export const PRESET_FILES: Table<PresetFile> = defineTable(
  "show",
  "wled_preset_files",
  ({ name }) => name,
);
export const SELECTED_PRESET_FILE: Setting<string> = defineSetting("show", "wled_preset_file", "");

export const MAX_PRESET_FILES = 100;

/** What the presets on a node are called when no file says otherwise. */
const STOCK_PRESETS: readonly { id: number; name: string }[] = Object.entries({
  1: "Red",
  2: "Green",
  3: "Blue",
  4: "White",
  5: "Yellow",
  6: "Cyan",
  7: "Magenta",
  10: "Blink Multicolor",
  11: "Pulse White",
  12: "Colorloop",
  13: "Blink RGB",
  20: "WLED Chaser",
  21: "WLED Chaser inverted",
  22: "WLED Rainbow",
}).map(([id, name]) => ({ id: Number(id), name }));

export interface NewPresetFile {
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly savedAt: number;
  readonly origin?: string;
  readonly select?: boolean;
}

/** Adds a file to `transaction` under the given name. Throws, having added nothing, if damaged. */
export function putPresetFile(transaction: Transaction, given: NewPresetFile): PresetFile {
  const { name, bytes, savedAt, origin = name } = given;
  const sha256 = createHash("sha256").update(bytes).digest("hex");
  const file = { name, origin, size: bytes.length, sha256, savedAt, ...readPresets(bytes, origin) };
  transaction.put(PRESET_FILES, file);
  if (given.select) transaction.put(SELECTED_PRESET_FILE, name);
  return file;
}

/** The saved show's WLED presets files. The current one names the presets in every picker. */
export class PresetFiles {
  readonly #repository: Repository;
  readonly #clock: Clock;

  constructor({ repository, clock }: { repository: Repository; clock: Clock }) {
    this.#repository = repository;
    this.#clock = clock;
  }

  /** Newest first. */
  list(): PresetFile[] {
    return this.#repository.list(PRESET_FILES).toReversed().sort((a, b) => b.savedAt - a.savedAt);
  }

  get(name: string): PresetFile {
    const file = this.#repository.get(PRESET_FILES, name);
    if (file) return file;
    throw new RequestError("not_found", "presets file not found", { field: "name" });
  }

  /** The selected file, or else the newest. */
  current(): PresetFile | undefined {
    const selected = this.#repository.setting(SELECTED_PRESET_FILE);
    return this.#repository.get(PRESET_FILES, selected) ?? this.list()[0];
  }

  options(): SelectOption[] {
    return (this.current()?.presets ?? STOCK_PRESETS)
      .map(({ id, name }) => ({ value: String(id).padStart(2, "0"), label: name }));
  }

  /** Stores a file under a name made of the date and time. */
  add(bytes: Uint8Array, origin: string): PresetFile {
    if (this.#repository.list(PRESET_FILES).length >= MAX_PRESET_FILES) {
      throw new RequestError("invalid", `there are already ${MAX_PRESET_FILES} presets files`, {
        hint: "Delete one on the Updates page.",
      });
    }
    const savedAt = this.#clock.wallTime();
    const name = this.#freeName(savedAt);
    return this.#repository.transact((transaction) =>
      putPresetFile(transaction, { name, bytes, savedAt, origin })
    );
  }

  select(name: string): void {
    this.#repository.put(SELECTED_PRESET_FILE, this.get(name).name);
  }

  delete(name: string): void {
    const file = this.get(name);
    this.#repository.transact((transaction) => transaction.delete(PRESET_FILES, file.name));
  }

  #freeName(time: number): string {
    const stamp = new Date(time).toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "_");
    for (let clash = 0;; clash++) {
      const name = `presets_${stamp}${clash === 0 ? "" : `_${clash}`}.json`;
      if (!this.#repository.get(PRESET_FILES, name)) return name;
    }
  }
}
