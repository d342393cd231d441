import assert from "node:assert/strict";
import { delimiter, dirname } from "node:path";
import manifest from "../../package.json" with { type: "json" };
import { dataFolder } from "../services/storage/data_folder.ts";
import { ROOT, runToEnd, startHostProcess } from "../support/host_process.ts";
import { needs } from "../support/needs.ts";

Deno.test(
  "The packed project installs a command that runs outside the checkout and obeys SIGTERM",
  needs("npm"),
  async () => {
    using folder = dataFolder();
    const npm = async (...args: string[]) => {
      const { code, stderr } = await runToEnd(args, { command: ["npm"], cwd: folder.dir });
      assert.equal(code, 0, stderr);
    };
    await npm("pack", ROOT);
    // Without its peer, to need no download: the launcher then takes the Deno on PATH.
    const tarball = `./racelink-${manifest.version}.tgz`;
    await npm("install", "-g", "--prefix", folder.dir, "--offline", "--legacy-peer-deps", tarball);

    const PATH = dirname(Deno.execPath()) + delimiter + Deno.env.get("PATH");
    const installed = { command: [folder.path("bin/racelink")], cwd: folder.dir, env: { PATH } };
    assert.equal((await runToEnd(["--wrong"], installed)).code, 2);
    await using host = await startHostProcess(["--simulate", "--data-dir", "show"], installed);
    assert.ok((await host.api("scenes")).scenes.length > 0);
    const page = await (await fetch(`${host.url}devices`)).text();
    const assets = [...page.matchAll(/"(\/racelink\/static\/[^"#]+)/g)].map(([, path]) => path!);
    assert.ok(assets.length > 0);
    for (const path of new Set(assets)) {
      assert.equal((await fetch(new URL(path, host.url), { method: "HEAD" })).status, 200, path);
    }
    assert.equal((await host.stop()).code, 0);
    await assert.rejects(fetch(host.url));
  },
);
