// A show is kept small enough for its backup to be restored, whatever fills it.
import { Buffer } from "node:buffer";
import { RequestError } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { measureJson } from "../base/text_file.ts";
import type { Row } from "./database.ts";
import { isInScope } from "./tables.ts";

export interface Size {
  readonly bytes: number;
  readonly values: number;
}

const NOTHING: Size = { bytes: 0, values: 0 };
/** Shares of what a backup may hold. Between the two, only small changes are taken. */
const FULL = 30 / 32;
const BRIM = 31.5 / 32;
/** About 4 KiB: a node that is found, or a heat that is put on the line. */
const SMALL_GROWTH = 1 / 8192;

function shareOf({ bytes, values }: Size): number {
  return Math.max(bytes / LIMITS.uploadBytes, values / LIMITS.fileValues);
}

/** As `[key, value],` in a backup. */
export function sizeOf(key: string, json: string): Size {
  const bytes = Buffer.byteLength(json) + Buffer.byteLength(JSON.stringify(key)) + 4;
  return { bytes, values: measureJson(json).values + 3 };
}

function tooFull(): RequestError {
  return new RequestError("too_large", "The show would be too large to restore from a backup", {
    hint:
      "Nothing was changed. Delete large scenes or WLED presets files, or start another saved show.",
  });
}

export function requireRoomInBackup(size: Size): void {
  if (shareOf(size) > FULL) throw tooFull();
}

/** A row with its size, if that was measured ahead. */
type SizedRow = Row & { readonly size?: Size };

/** The size of the `show` scope, kept up record by record. */
export class ShowSize {
  readonly #records = new Map<string, Size>();
  #total = NOTHING;

  /** What writing `rows` would do. `apply` it once they are written. */
  after(rows: readonly SizedRow[]): { requireRoom(): void; apply(): void } {
    const changed = new Map<string, Size>();
    for (const { collection, key, value, size } of rows) {
      if (!isInScope(collection, "show")) continue;
      changed.set(`${collection} ${key}`, value === null ? NOTHING : size ?? sizeOf(key, value));
    }
    const growth = { ...NOTHING };
    for (const [id, size] of changed) {
      const before = this.#records.get(id) ?? NOTHING;
      growth.bytes += size.bytes - before.bytes;
      growth.values += size.values - before.values;
    }
    const total = {
      bytes: this.#total.bytes + growth.bytes,
      values: this.#total.values + growth.values,
    };
    // One that was stored before there was a limit must still work.
    const wasOver = shareOf(this.#total) > 1;
    return {
      requireRoom(): void {
        const isSmall = shareOf(growth) <= SMALL_GROWTH;
        if (shareOf(growth) <= 0 || isSmall && wasOver) return;
        if (shareOf(total) > (isSmall ? BRIM : FULL)) throw tooFull();
      },
      apply: () => {
        this.#total = total;
        for (const [id, size] of changed) {
          if (size === NOTHING) this.#records.delete(id);
          else this.#records.set(id, size);
        }
      },
    };
  }
}
