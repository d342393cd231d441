import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { errorMessage, RequestError } from "../../base/errors.ts";

export function sha256(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

/**
 * Files too large to keep in memory, named by their SHA-256: no name from a user reaches the
 * disk, equal files are stored once, and damage shows on reading.
 */
export class BlobStore {
  constructor(private readonly folder: string) {}

  write(bytes: Uint8Array): string {
    const hash = sha256(bytes);
    const path = join(this.folder, hash);
    try {
      mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      writeFileSync(`${path}.part`, bytes, { flush: true });
      renameSync(`${path}.part`, path);
    } catch (cause) {
      throw new RequestError("storage", `Could not save: ${errorMessage(cause)}`, {
        hint: "Free some space on the data folder's disk and try again.",
        cause,
      });
    }
    return hash;
  }

  read(hash: string, name: string): Uint8Array {
    const lost = (cause?: unknown): RequestError =>
      new RequestError("invalid", `the stored copy of ${name} is missing or damaged`, {
        hint: "Delete it and add it again.",
        cause,
      });
    let bytes: Uint8Array;
    try {
      bytes = readFileSync(join(this.folder, hash));
    } catch (cause) {
      throw lost(cause);
    }
    if (sha256(bytes) !== hash) throw lost();
    return bytes;
  }

  /** Deletes every other file, including what a crash left half written. */
  keepOnly(hashes: readonly string[]): void {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    for (const name of new Set(readdirSync(this.folder)).difference(new Set(hashes))) {
      rmSync(join(this.folder, name), { recursive: true, force: true });
    }
  }
}
