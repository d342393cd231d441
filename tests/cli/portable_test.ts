import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { dataFolder } from "../services/storage/data_folder.ts";
import { ROOT, runToEnd, startHostProcess } from "../support/host_process.ts";
import { needs } from "../support/needs.ts";

const SYSTEM = [
  Deno.build.os.replace("darwin", "macos"),
  Deno.build.arch === "x86_64" ? "x64" : "arm64",
]
  .join("-");
const BUILD = { command: [Deno.execPath(), "task", "-q", "portable"], cwd: ROOT };

Deno.test("A portable folder runs from another place, with no home folder or network", async () => {
  using folder = dataFolder();
  assert.match((await runToEnd(["amiga"], BUILD)).stderr, /"amiga" is not one of linux-x64/);
  const built = await runToEnd([SYSTEM, "--out", folder.dir], BUILD);
  assert.equal(built.code, 0, built.stderr);
  Deno.renameSync(folder.path(`racelink-${SYSTEM}`), folder.path("on a stick"));
  Deno.symlinkSync("on a stick/racelink", folder.path("racelink"));
  const packages = folder.path("on a stick/cache/npm/registry.npmjs.org");
  assert.deepEqual(["hono", "playwright-core"].map((name) => existsSync(`${packages}/${name}`)), [
    true,
    false,
  ]);

  // The launcher forbids Deno to fetch, so a missing package fails here as it would offline.
  await using host = await startHostProcess(["--simulate", "--data-dir", "show"], {
    command: [folder.path("racelink")],
    cwd: folder.dir,
    env: { HOME: folder.path("none"), DENO_DIR: folder.path("none") },
  });
  for (const path of ["", "static/vendor/htmx.js", "static/vendor/inter.woff2", "devices.csv"]) {
    assert.equal((await fetch(host.url + path, { method: "HEAD" })).status, 200, path);
  }
  assert.equal((await host.stop()).code, 0);
});

Deno.test(
  "The installed command gives its help before any package is fetched",
  needs("npm"),
  async () => {
    using folder = dataFolder();
    const { code, stdout } = await runToEnd(["restore", "--help"], {
      command: ["node", `${ROOT}bin/racelink.js`],
      env: { DENO_DIR: folder.dir, PATH: `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}` },
    });
    assert.deepEqual([code, existsSync(folder.path("npm/registry.npmjs.org"))], [0, false]);
    assert.match(stdout, /Usage: racelink/);
  },
);
