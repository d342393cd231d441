#!/usr/bin/env node
// The `racelink` command of an npm install: runs main.ts on the Deno that npm put beside it.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { constants, homedir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { findDeno, inPackage, PROGRAM, SHARED_CACHE } from "./deno.js";

/** The installation's packages, in a cache where this user's Deno can keep what it compiles. */
function cacheWithPackages() {
  try {
    const { DENO_DIR, XDG_CACHE_HOME } = process.env;
    const installation = createHash("sha256").update(SHARED_CACHE).digest("hex").slice(0, 8);
    const caches = DENO_DIR || XDG_CACHE_HOME || join(homedir(), ".cache");
    const cache = join(caches, `racelink-${installation}`);
    mkdirSync(cache, { recursive: true });
    if (!existsSync(join(cache, "npm"))) {
      symlinkSync(join(SHARED_CACHE, "npm"), join(cache, "npm"), "junction");
    }
    return cache;
  } catch {
    // A user with no home folder. Deno then compiles at each start.
    return SHARED_CACHE;
  }
}

function denoArguments(args) {
  const has = (...words) => words.some((word) => args.includes(word));
  const about = has("--help", "-h") || args[0] === "help"
    ? "help"
    : has("--version", "-v") && "version";
  return about
    ? ["--no-config", "--no-npm", inPackage("cli/about.ts"), about]
    : [...PROGRAM, ...args];
}

const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1" };
if (existsSync(SHARED_CACHE)) env.DENO_DIR = cacheWithPackages();
const args = ["run", "--quiet", "--no-prompt", ...denoArguments(process.argv.slice(2))];
const host = spawn(findDeno(), args, { stdio: "inherit", env });
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => host.kill(signal));
host.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
host.on("error", (error) => {
  console.error(`racelink: cannot start Deno (${error.message}). Install it: npm i -g deno`);
  process.exit(1);
});
