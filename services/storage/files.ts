import { chmodSync } from "node:fs";

/** Undefined if there is no such file or folder. Any other fault is thrown. */
export function statIfPresent(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch (error) {
    const { NotFound, NotADirectory } = Deno.errors;
    if (error instanceof NotFound || error instanceof NotADirectory) return undefined;
    throw error;
  }
}

export function removeIfPresent(path: string): void {
  if (statIfPresent(path)) Deno.removeSync(path);
}

/** Makes an empty file that only its owner can read, unless there is one. */
export function createPrivate(path: string): void {
  if (!statIfPresent(path)) Deno.openSync(path, { write: true, create: true, mode: 0o600 }).close();
}

/** Lets `write` fill a file beside `path`, so that `path` is either whole or as it was. */
export function writeWhole(path: string, write: (partialPath: string) => void): void {
  const partialPath = `${path}.partial`;
  removeIfPresent(partialPath);
  try {
    write(partialPath);
    {
      using file = Deno.openSync(partialPath, { write: true });
      file.syncSync();
    }
    Deno.renameSync(partialPath, path);
  } finally {
    removeIfPresent(partialPath);
  }
}

/** Lends `work` an empty folder inside `parent`, and removes it afterwards. */
export function withScratchFolder<Result>(parent: string, work: (dir: string) => Result): Result {
  const folder = Deno.makeTempDirSync({ dir: parent, prefix: "scratch-" });
  try {
    return work(folder);
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

/** The first bytes of a file, or none if it is not there. */
export function readStart(path: string, length = 32): Uint8Array {
  if (!statIfPresent(path)) return new Uint8Array();
  using file = Deno.openSync(path);
  const bytes = new Uint8Array(length);
  return bytes.subarray(0, file.readSync(bytes) ?? 0);
}

const COPY_ATTEMPTS = 20;

/**
 * Copies a SQLite file with its logs, also while another process writes to it. A log that only
 * grew meanwhile is sound, so it is copied again only if the file or the log's header changed.
 */
export function copyDatabase(path: string, copy: string): void {
  const state = (): string => {
    const { size, mtime } = Deno.statSync(path);
    return `${size} ${mtime?.getTime()} ${readStart(path, 100)} ${readStart(`${path}-wal`)}`;
  };
  for (let attempt = 0; attempt < COPY_ATTEMPTS; attempt++) {
    try {
      const before = state();
      for (const suffix of ["", "-wal", "-journal"]) {
        removeIfPresent(copy + suffix);
        if (!statIfPresent(path + suffix)) continue;
        Deno.copyFileSync(path + suffix, copy + suffix);
        chmodSync(copy + suffix, 0o600);
      }
      if (state() === before) return;
    } catch (error) {
      // A log comes and goes as its owner works.
      if (!(error instanceof Deno.errors.NotFound) || !statIfPresent(path)) throw error;
    }
  }
  throw new Error(`${path} is being written without a pause`);
}

/** A time as it goes into a file name, such as 2026-05-01T12-00-00Z. */
export function fileStamp(unixMs: number): string {
  return new Date(unixMs).toISOString().replace(/\.\d+/, "").replaceAll(":", "-");
}
