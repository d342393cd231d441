// Loads code after the start. Loading blocks the one thread, so it is done a file at a time.
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { Steps } from "./steps.ts";

/** Resolves when the thread may be taken for a moment. */
export type Pause = () => Promise<void>;

const OWN_IMPORT = /^import (?!type )[^"]*"(\.[^"]+\.ts)"/gm;
/** Reading this many takes Deno about as long as the copy of its graph that goes with it. */
const FILES_READ_TOGETHER = 16;

/** By URL. Deno keeps them too, but `require` would copy its whole module graph to find one. */
const modules = new Map<string, unknown>();

/**
 * Imports `url`, as given by `import.meta.resolve`. Deno reads every file behind a literal
 * `import("…")` at the start, even if it never runs; this it cannot see.
 *
 * With a `pause`, the files that it needs from its own folder and below come first, one by one.
 */
export async function loadModule<Module>(url: string, pause?: Pause): Promise<Module> {
  if (pause && !modules.has(url)) {
    const files = await finishInSteps(missingFiles(url, new URL(".", url).href), pause);
    for (const [index, file] of files.entries()) {
      if (index % FILES_READ_TOGETHER === 0) {
        await pause();
        await readAhead(files.slice(index, index + FILES_READ_TOGETHER));
      }
      await pause();
      await loadModule(file);
    }
  }
  if (!modules.has(url)) modules.set(url, await import(url));
  return modules.get(url) as Module;
}

/** `file` and what it needs from `folder`, each after those that it imports. */
function* missingFiles(file: string, folder: string, seen = new Set<string>()): Steps<string[]> {
  if (!file.startsWith(folder) || seen.has(file) || modules.has(file)) return [];
  seen.add(file);
  yield;
  const files: string[] = [];
  for (const [, path = ""] of Deno.readTextFileSync(new URL(file)).matchAll(OWN_IMPORT)) {
    files.push(...yield* missingFiles(new URL(path, file).href, folder, seen));
  }
  return [...files, file];
}

/** Has Deno add files to its module graph without running them. It copies the graph for each addition. */
async function readAhead(files: readonly string[]): Promise<void> {
  const source = files.map((file) => `() => import(${JSON.stringify(file)});`).join("");
  await import(`data:text/javascript,${encodeURI(source)}`);
}

/** For a caller that cannot await. It blocks until all is loaded, unless that was done before. */
export function loadModuleNow<Module>(url: string): Module {
  if (!modules.has(url)) modules.set(url, createRequire(import.meta.url)(fileURLToPath(url)));
  return modules.get(url) as Module;
}

export async function finishInSteps<Result>(steps: Steps<Result>, pause?: Pause): Promise<Result> {
  for (;;) {
    await pause?.();
    const { done, value } = steps.next();
    if (done) return value;
  }
}

/** Makes the value once, however many ask at a time. After a failure, the next call tries again. */
export function onFirstUse<Value>(make: (pause?: Pause) => Promise<Value>): typeof make {
  let made: Promise<Value> | undefined;
  return (pause) =>
    made ??= make(pause).catch((error) => {
      made = undefined;
      throw error;
    });
}
