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

/** A time as it goes into a file name, such as 2026-05-01T12-00-00Z. */
export function fileStamp(unixMs: number): string {
  return new Date(unixMs).toISOString().replace(/\.\d+/, "").replaceAll(":", "-");
}
