// Runs after npm's install, while there is a network. Deno would fetch the packages once for each
// user, at that user's first command, which may be at the track.
import { spawnSync } from "node:child_process";
import { renameSync, rmSync } from "node:fs";
import process from "node:process";
import { findDeno, PROGRAM, SHARED_CACHE } from "./deno.js";

if (process.env.npm_config_offline !== "true") {
  const partial = `${SHARED_CACHE}.partial`;
  // Root's umask may be one that keeps other users out.
  process.umask(0o022);
  // Any start fetches them all. `deno install` ignores a project inside node_modules.
  const { status } = spawnSync(findDeno(), ["run", "--quiet", ...PROGRAM, "--version"], {
    stdio: ["ignore", "ignore", "inherit"],
    env: { ...process.env, DENO_DIR: partial, DENO_NO_UPDATE_CHECK: "1" },
  });
  if (status === 0) {
    rmSync(SHARED_CACHE, { recursive: true, force: true });
    renameSync(partial, SHARED_CACHE);
  } else {
    rmSync(partial, { recursive: true, force: true });
    console.error("racelink: no packages were fetched, so each user's first start needs internet.");
  }
}
