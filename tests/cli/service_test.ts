import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { chooseDataFolder, keepOwnership } from "../../cli/data_folder.ts";
import { dataFolder } from "../services/storage/data_folder.ts";
import { runToEnd, startHostProcess } from "../support/host_process.ts";
import { testHost } from "../support/test_host.ts";

Deno.test("A command that names no folder means the service's, and never guesses", () => {
  using root = dataFolder();
  const service = { folder: root.path("service"), settingsFile: root.path("defaults") };
  const own = root.path(".racelink");
  const giveShow = (folder: string) => {
    Deno.mkdirSync(folder);
    Deno.writeTextFileSync(`${folder}/racelink.db`, "");
  };
  assert.equal(chooseDataFolder("import", own, service), own);
  assert.throws(() => chooseDataFolder("restore", own, service), /nothing was restored/);

  giveShow(service.folder);
  assert.equal(chooseDataFolder("restore", own, service), service.folder);
  giveShow(root.path("moved"));
  Deno.writeTextFileSync(
    service.settingsFile,
    `# Ours\nRACELINK_DATA_DIR="${root.path("moved")}"\n`,
  );
  assert.equal(chooseDataFolder("backup", own, service), root.path("moved"));

  giveShow(own);
  assert.throws(() => chooseDataFolder("restore", own, service), /in both .*moved and .*racelink/);
});

Deno.test("What a command leaves in a folder belongs to the folder's owner", () => {
  using folder = dataFolder();
  // Only root can work in another user's folder.
  if (Deno.uid() === 0) Deno.chownSync(folder.dir, 990, 990);
  {
    using _ = keepOwnership(folder.dir);
    Deno.mkdirSync(folder.path("snapshots"));
    for (const name of ["racelink.db", "snapshots/one.db", "notes.txt"]) {
      Deno.writeTextFileSync(folder.path(name), "");
    }
  }
  const owner = (name: string) => Deno.statSync(folder.path(name)).uid;
  for (const name of ["racelink.db", "snapshots", "snapshots/one.db"]) {
    assert.equal(owner(name), owner("."), name);
  }
  assert.equal(owner("notes.txt"), Deno.uid());
});

Deno.test("The host's own key lets a command in from a LAN address, until a restart", async () => {
  await using t = await testHost();
  const fromLan = { incoming: { socket: { remoteAddress: "192.0.2.10" } } };
  const backUp = async (headers = {}) =>
    (await t.app.request("http://192.0.2.10/racelink/api/backup", { headers }, fromLan)).status;
  const key = { Authorization: `Bearer ${t.host.access.lend("Command line", "edit").token}` };
  assert.deepEqual([await backUp(), await backUp(key)], [401, 200]);
  assert.deepEqual(t.host.access.grants(), []);
  await t.restart();
  assert.equal(await backUp(key), 401);
});

Deno.test("A command shows the key that the running host left for its owner alone", async () => {
  using folder = dataFolder();
  const args = ["--data-dir", folder.dir, "--gateway", folder.path("no-gateway")];
  await using _host = await startHostProcess(args);
  assert.equal(Deno.statSync(folder.path("racelink.key")).mode! & 0o777, 0o600);
  Deno.writeTextFileSync(folder.path("racelink.key"), "rl_another");
  const { code, stderr } = await runToEnd(["backup", folder.path("show.json"), ...args]);
  assert.deepEqual([code, existsSync(folder.path("show.json"))], [1, false]);
  assert.match(stderr, /not paired/);
});
