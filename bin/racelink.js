#!/usr/bin/env node
// The `racelink` command of an npm install: runs main.ts on the Deno that npm put beside it.
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";

const inPackage = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

// Deno's own bin.cjs does not pass signals on, so a SIGTERM would leave the host running.
function findDeno() {
  try {
    return createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
  } catch {
    // Installed without peer dependencies: the Deno on PATH will do.
    return "deno";
  }
}

const flags = ["--quiet", "-P", "--no-prompt", "--config", inPackage("deno.json")];
const host = spawn(findDeno(), ["run", ...flags, inPackage("main.ts"), ...process.argv.slice(2)], {
  stdio: "inherit",
  env: { ...process.env, DENO_NO_UPDATE_CHECK: "1" },
});
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => host.kill(signal));
host.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
host.on("error", (error) => {
  console.error(`racelink: cannot start Deno (${error.message}). Install it: npm i -g deno`);
  process.exit(1);
});
