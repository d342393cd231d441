import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import {
  FIRST_RETRY_MS,
  LONGEST_RETRY_MS,
  SILENCE_LIMIT_MS,
  STOP_LIMIT_MS,
} from "../../../services/matter/supervisor.ts";
import { eventually } from "../../support/eventually.ts";
import { yieldToEventLoop } from "../../support/fake_clock.ts";
import { testHost } from "../../support/test_host.ts";
import { matterHost, standIns, UNPAIRED } from "./rig.ts";

Deno.test("Matter is off until switched on, and stays as it was set over a restart", async () => {
  const { bridges, launchMatter } = standIns();
  await using t = await testHost({ launchMatter });
  assert.equal((await t.get("/matter")).matter.state, "off");
  const early = await t.request("POST", "/matter/commands", { device: "blackout", on: true });
  assert.deepEqual([early.status, bridges.length], [409, 0]);

  await t.put("/matter", { enabled: true, port: 5541 });
  await eventually(() => bridges.length === 1);
  await t.put("/matter", { enabled: true });
  await t.restart();
  await eventually(() => bridges.length === 2);
  assert.deepEqual(bridges.map(({ setup, ending }) => [setup.port, ending]), [
    [5541, "stopped"],
    [5541, undefined],
  ]);
  assert.equal(bridges[1]!.setup.origin, t.url());

  await t.put("/matter", { enabled: false });
  await eventually(() => bridges[1]!.ending);
  await t.clock.advance(2 * LONGEST_RETRY_MS);
  assert.deepEqual([bridges.length, (await t.get("/matter")).matter.state], [2, "off"]);
});

Deno.test("The bridge's token may run but not edit, is not listed, and ends with it", async () => {
  await using t = await matterHost();
  const headers = { authorization: `Bearer ${t.bridges[0]!.setup.token}` };
  const statusOf = async (path: string) =>
    (await fetch(t.url(`/racelink/api${path}`), { method: "HEAD", headers })).status;
  assert.deepEqual([await statusOf("/matter/devices"), await statusOf("/matter")], [200, 403]);
  assert.deepEqual(t.host.access.grants(), []);
  t.bridges[0]!.end("crashed");
  await eventually(() => t.host.matter.status.state === "failed");
  assert.equal(await statusOf("/matter/devices"), 401);
});

Deno.test("A bridge that keeps dying is started ever more rarely, and says why once", async () => {
  await using t = await matterHost();
  for (const [index, waitMs] of [1, 2, 4].map((times) => times * FIRST_RETRY_MS).entries()) {
    t.bridges[index]!.report({ problem: "Port 5540 is taken" });
    t.bridges[index]!.end("It ended with code 1");
    await eventually(() => t.host.matter.status.state === "failed");
    await yieldToEventLoop();
    await t.clock.advance(waitMs - 1);
    await yieldToEventLoop();
    assert.equal(t.bridges.length, index + 1);
    await t.until(() => t.bridges.length === index + 2, 1);
  }
  assert.equal((await t.status()).problem, "Port 5540 is taken");
  assert.equal(t.logLines.filter((line) => line.includes("Port 5540 is taken")).length, 1);
  t.bridges[3]!.report({ pairing: UNPAIRED });
  const { state, problem, codes } = await t.status();
  assert.deepEqual([state, problem, codes], ["running", null, UNPAIRED.codes]);
});

Deno.test("A bridge that hangs is killed, and the next waits until it is gone", async () => {
  await using t = await matterHost();
  t.bridges[0]!.report({ pairing: UNPAIRED });
  await t.clock.advance(SILENCE_LIMIT_MS);
  await t.until(() => t.bridges.length === 2);
  assert.equal(t.bridges[0]!.ending, "killed");
  assert.equal((await t.status()).problem, "It stopped answering");

  t.bridges[1]!.isHung = true;
  t.host.matter.configure({ port: 5541 });
  await t.clock.advance(STOP_LIMIT_MS - 1);
  assert.equal(t.bridges.length, 2);
  await t.until(() => t.bridges.length === 3);
  assert.equal(t.bridges[1]!.ending, "killed");
});

Deno.test("A reset removes the pairings between two bridges, also with Matter off", async () => {
  await using t = await matterHost();
  const { folder } = t.bridges[0]!.setup;
  Deno.mkdirSync(`${folder}/bridge`, { recursive: true });
  await t.post("/matter/reset");
  assert.deepEqual([existsSync(folder), t.bridges[0]!.ending], [false, "stopped"]);
  await t.until(() => t.bridges.length === 2, 1);
  await t.put("/matter", { enabled: false });
  assert.equal((await t.post("/matter/reset")).matter.state, "off");
});

Deno.test("Settings shows the pairing code, and then the apps' own words as text", async () => {
  await using t = await matterHost();
  const page = async () => await (await fetch(t.url("/racelink/settings/matter"))).text();
  t.bridges[0]!.report({ pairing: UNPAIRED });
  assert.match(await page(), /pairs a home app"><svg[^]*2018-634-7550/);
  const controllers = [{ label: "<b>Home", vendor_id: 1 }];
  t.bridges[0]!.report({ pairing: { codes: null, controllers } });
  assert.match(await page(), /Paired with &lt;b&gt;Home/);
  assert.doesNotMatch(await page(), /2018-634/);
  await fetch(t.url("/racelink/ui/matter"), {
    method: "POST",
    body: new URLSearchParams({ port: "5540" }),
  });
  assert.equal((await t.status()).state, "off");
});
