import assert from "node:assert/strict";
import { systemClock } from "../../services/base/clock.ts";
import { SimulatedTrack } from "../../services/simulator/track.ts";
import { dataFolder, fixture } from "../services/storage/data_folder.ts";
import { eventually } from "../support/eventually.ts";
import { runToEnd, startHostProcess } from "../support/host_process.ts";
import { needs } from "../support/needs.ts";
import { gatewayOnPty } from "../support/pty.ts";

async function assertRefused(args: string[], code: number, expected: RegExp) {
  const result = await runToEnd(args);
  assert.match(result.stderr, /^racelink: .*\n$/, "one line");
  assert.match(result.stderr, expected);
  assert.equal(result.code, code);
}

Deno.test("A show is imported, backed up and restored from the command line", async () => {
  using first = dataFolder();
  using second = dataFolder();
  const [file, target] = [first.path("show.json"), ["--data-dir", second.dir]];
  await assertRefused(["backup", file, ...target], 1, /There is no show in/);
  const imported = await runToEnd(["import", fixture("reference-data"), "--data-dir", first.dir]);
  assert.match(imported.stdout, /Imported 12 devices/);
  assert.equal((await runToEnd(["backup", file, "--data-dir", first.dir])).code, 0);
  assert.equal((await runToEnd(["restore", file, ...target])).code, 0);
  using source = first.open();
  using restored = second.open();
  assert.deepEqual(restored.repository.dump("show"), source.repository.dump("show"));
});

Deno.test("An import does not pass over the Python files in the data folder itself", async () => {
  using source = dataFolder();
  using folder = dataFolder("reference-data");
  source.write("scenes.json", { scenes: [{ key: "go", label: "Go" }] });
  const { stdout } = await runToEnd(["import", source.dir, "--data-dir", folder.dir]);
  assert.match(stdout, /Imported 1 scene.*\n- What was here before is kept as the show/);
});

Deno.test("A running host serves the subcommands, keeps others out and stops on SIGTERM", async () => {
  using folder = dataFolder("reference-data");
  const args = ["--data-dir", folder.dir, "--gateway", folder.path("no-gateway")];
  const file = folder.path("show.json");
  await using host = await startHostProcess(args);
  await Promise.all([
    assertRefused([...args, "--wrong"], 2, /unknown flag --wrong/),
    assertRefused([...args, "--port", new URL(host.url).port], 1, /already in use.*--port/),
    assertRefused([...args, "--port", "0"], 1, /Another RaceLink host is using/),
    assertRefused(["import", folder.dir, ...args], 1, /Stop it first/),
    assertRefused(["restore", folder.path("scenes.json"), ...args], 1, /not a RaceLink backup/),
  ]);
  assert.equal((await runToEnd(["backup", file, ...args])).code, 0);
  await host.api("scenes", { label: "After the backup" });
  assert.equal((await runToEnd(["restore", file, ...args])).code, 0);
  assert.equal((await host.api("scenes")).scenes.length, 45);

  // An open event stream must not hold the stop up.
  const stream = (await fetch(`${host.url}api/events`)).text().catch(() => "");
  const { code, stderr } = await host.stop();
  await stream;
  assert.equal(code, 0, stderr);
  const left = [...Deno.readDirSync(folder.dir)].filter(({ name }) => name.startsWith("racelink"));
  assert.deepEqual(left.map(({ name }) => name), ["racelink.db"]);
});

Deno.test("The program's permissions reach a gateway under /dev", needs("socat"), async () => {
  using folder = dataFolder();
  const track = new SimulatedTrack({ clock: systemClock });
  const cable = await gatewayOnPty(track.addGateway(), folder.path("tty"));
  const args = ["--data-dir", folder.dir, "--gateway", Deno.realPathSync(cable.name)];
  try {
    // An empty PATH keeps the doctor away from this machine's nmcli.
    const doctor = await runToEnd(["doctor", "--port", "0", ...args], {
      env: { PATH: folder.dir },
    });
    assert.match(doctor.stdout, /OK +Gateway +\/dev\/.* answers/);
    assert.equal(doctor.code, 0);
    await using host = await startHostProcess(args);
    await eventually(async () => (await host.api("gateway")).gateway.ready);
  } finally {
    await cable.close();
    await track.close();
  }
});
