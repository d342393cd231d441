// What the launcher and the install script share: Deno, and the packages that all users run on.
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

export const inPackage = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Left alone, V8 takes 50 MiB that the host has no use for. See docs/performance.md. */
const SMALL_HEAP =
  "--v8-flags=--max-semi-space-size=1,--heap-growing-percent=25,--max-opt=2,--no-parallel-scavenge";

export const PROGRAM = [
  "-P",
  SMALL_HEAP,
  "--config",
  inPackage("deno.json"),
  inPackage("main.ts"),
];

/** A Deno cache inside the installation. It exists only once it is complete. */
export const SHARED_CACHE = inPackage(".packages");

/** Deno's own bin.cjs does not pass signals on, so a SIGTERM would leave the host running. */
export function findDeno() {
  try {
    return createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
  } catch {
    // Installed without peer dependencies: the Deno on PATH will do.
    return "deno";
  }
}
