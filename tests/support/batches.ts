// Deno gives each test file a runtime of its own, which loads and compiles the whole host again.
// The files of one batch share that work, and a browser.
import { globSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

/**
 * A file belongs to the first line that names a folder above it, and is dealt to one of that line's
 * parts. The slowest begin first, so that none is left running alone.
 */
const BATCHES = [
  { name: "browser", folders: ["browser/"], parts: 2 },
  { name: "firmware", folders: ["firmware/"], parts: 1 },
  { name: "model", folders: ["model/", "bench/", "soak/"], parts: 1 },
  { name: "programs", folders: ["cli/", "services/matter/"], parts: 2 },
  { name: "routes", folders: ["routes/"], parts: 1 },
  { name: "show", folders: ["services/show/", "services/race/"], parts: 1 },
  { name: "rest", folders: [""], parts: 3 },
];

/** Writes a module for each batch of `root`'s tests into `folder`, and gives their paths. */
export function writeBatches(root: string, folder: string): string[] {
  const tests = join(root, "tests");
  const files = globSync("**/*_test.ts", { cwd: tests }).map((file) => file.replaceAll("\\", "/"));
  const byLine = Map.groupBy(
    files.sort(),
    (file) => BATCHES.find(({ folders }) => folders.some((start) => file.startsWith(start))),
  );
  return BATCHES.flatMap((line, rank) =>
    Array.from({ length: line.parts }, (_, part) => {
      const path = join(folder, `${rank}_${line.name}_${part + 1}.js`);
      const own = (byLine.get(line) ?? []).filter((_, index) => index % line.parts === part);
      const urls = own.map((file) => JSON.stringify(pathToFileURL(join(tests, file))));
      // One at a time, so that the tests keep their order when a file awaits something.
      writeFileSync(path, urls.map((url) => `await import(${url});\n`).join(""));
      return path;
    })
  );
}
