// Loads code after the start. Loading blocks the one thread, so it is done a file at a time.
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

/** Resolves when the thread may be taken for a moment. */
export type Pause = () => Promise<void>;

/** Work that yields wherever it can be put down. */
export type Steps<Result = void> = Generator<void, Result, void>;

const OWN_IMPORT = /^import (?!type )[^"]*"(\.[^"]+\.ts)"/gm;

/**
 * Imports `url`, as given by `import.meta.resolve`. Deno reads every file behind a literal
 * `import("…")` at the start, even if it never runs; this it cannot see.
 *
 * With a `pause`, the files that it needs from its own folder and below come first, one by one.
 */
export async function loadModule<Module>(url: string, pause?: Pause): Promise<Module> {
  if (!pause) return await import(url);
  const folder = new URL(".", url).href;
  const seen = new Set<string>();
  const load = async (file: string): Promise<Module> => {
    seen.add(file);
    for (const [, path = ""] of (await Deno.readTextFile(new URL(file))).matchAll(OWN_IMPORT)) {
      const { href } = new URL(path, file);
      if (href.startsWith(folder) && !seen.has(href)) await load(href);
    }
    await pause();
    return await import(file);
  };
  return await load(url);
}

/** For a caller that cannot await. It blocks until all is loaded, unless that was done before. */
export function loadModuleNow<Module>(url: string): Module {
  return createRequire(import.meta.url)(fileURLToPath(url));
}

export function finish<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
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
