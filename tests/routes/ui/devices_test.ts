import assert from "node:assert/strict";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

async function press(t: TestHost, path: string, body: Record<string, string> | string = {}) {
  const response = await fetch(t.url(`/racelink${path}`), {
    method: "POST",
    body: typeof body === "string" ? body : new URLSearchParams(body),
  });
  return { status: response.status, text: await response.text() };
}

Deno.test("A press with a stale or sloppy form is refused and changes nothing", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const { mac } = t.track.nodes[0]!;
  const before = t.host.repository.dump("show");
  const refused: [string, Record<string, string> | string, number][] = [
    ["/ui/devices/forget", {}, 400],
    ["/ui/devices/move", { "macs[]": mac, group: "deleted" }, 404],
    ["/ui/devices/move", { "macs[]": mac, group: "new" }, 400],
    ["/ui/devices/rename", { [mac]: "Fine", FFFFFE: "Forgotten" }, 404],
    ["/ui/devices/rename", { [mac]: " " }, 400],
    ["/ui/groups/unconfigured/delete", {}, 400],
    ["/ui/groups/unconfigured/down", {}, 400],
    ["/ui/set-up/FFFFFE", { name: "Gate", group: "new" }, 404],
    [`/ui/device/${mac}/edit`, { name: "Gate", group: "new", groupName: "G", cells: "99" }, 400],
    [`/ui/device/${mac}/options/wled_fps`, { value: "251" }, 400],
    [`/ui/device/${mac}/options/wled_seg0/keep`, { start: "9", stop: "1" }, 400],
    ["/devices.csv", `address,name,group\n${mac},Fine,New\nnonsense,Bad,`, 400],
  ];
  for (const [path, body, status] of refused) {
    assert.equal((await press(t, path, body)).status, status, path);
  }
  assert.deepEqual(t.host.repository.dump("show"), before);
});

Deno.test("The page shows a discovery's progress, then its result", async () => {
  await using t = await testHost({ nodes: [{}, {}], known: false });
  const page = async () => await (await fetch(t.url("/racelink/devices"))).text();
  await t.post("/discover");
  await t.clock.until(() => t.host.fleet.devices.list().length > 0);
  assert.match(await page(), /Looking for devices… [12] found/);
  await t.taskEnd();
  assert.match(await page(), /Found 2 devices/);
});

Deno.test("Set-up goes on during a blackout, says why the gate is dark and lights nothing", async () => {
  await using t = await testHost({ nodes: [{ paired: true }] });
  await t.post("/blackout");
  const { status, text } = await press(t, "/ui/set-up");
  assert.equal(status, 200);
  assert.match(text, /It cannot be flashed\. .*blackout/i);
  assert.equal(t.track.nodes[0]!.lights.brightness, 0);
});

Deno.test("A move that a node missed is shown as not told, never as done", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const node = t.track.nodes[0]!;
  node.switchOff();
  await press(t, "/ui/devices/move", { "macs[]": node.mac, group: t.host.fleet.groups.get(2).uid });
  await t.taskEnd();
  const page = await (await fetch(t.url("/racelink/devices"))).text();
  assert.match(page, /1 device did not answer/);
  assert.match(page, /Not told yet/);
});
