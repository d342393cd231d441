import assert from "node:assert/strict";
import { nodesInGroups, testHost } from "../../support/test_host.ts";

const labelsOf = ({ scenes }: { scenes: { label: string }[] }) => scenes.map(({ label }) => label);

Deno.test("A backup is restored from a raw body or a form, and the nodes follow it", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const [node] = t.track.nodes;
  await t.post("/scenes", { label: "Kept" });
  const { body, headers } = await t.request("GET", "/backup");
  assert.match(headers.get("content-disposition")!, /attachment; filename="racelink-my-track-/);
  const form = new FormData();
  form.set("file", new File([JSON.stringify(body)], "show.json"));
  for (const upload of [JSON.stringify(body), form]) {
    await t.post("/scenes", { label: "Later" });
    await t.task("/devices/update-meta", { macs: [node!.mac], groupId: 2 });
    assert.equal(node!.group, 2);
    await t.post("/restore", upload);
    assert.deepEqual(labelsOf(await t.get("/scenes")), ["Kept"]);
    await t.clock.until(() => node!.group === 1);
  }
});

Deno.test("A restore is refused for a bad file and during a task", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const backup = await t.get("/backup");
  for (const file of ["", "[1,", "{}", new FormData(), { ...backup, records: {} }]) {
    assert.equal((await t.request("POST", "/restore", file)).status, 400);
  }
  t.host.fleet.tasks.start(
    "status",
    ({ signal }) => new Promise((resolve) => signal.addEventListener("abort", () => resolve({}))),
  );
  assert.equal((await t.request("POST", "/restore", backup)).status, 409);
  t.host.fleet.tasks.cancel();
});

Deno.test("Clearing the fleet takes a snapshot that brings it back", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const { backup } = await t.post("/state/clear", { label: "Before the move" });
  assert.deepEqual((await t.get("/devices")).devices, []);
  assert.equal((await t.get("/state/backups")).backups[0].label, "Before the move");
  await t.post(`/state/backups/${backup.id}/restore`);
  assert.equal((await t.get("/devices")).devices.length, 2);
  assert.equal((await t.request("DELETE", `/state/backups/${backup.id}`)).status, 200);
  for (const id of [backup.id, "..%2Fracelink"]) {
    assert.equal((await t.request("DELETE", `/state/backups/${id}`)).status, 400);
  }
});

Deno.test("Each named show has its own scenes", async () => {
  await using t = await testHost();
  await t.post("/scenes", { label: "Field" });
  const { show } = await t.post("/shows", { name: "Hall" });
  await t.post(`/shows/${show.id}/switch`);
  assert.deepEqual(labelsOf(await t.get("/scenes")), []);
  const { shows } = await t.put("/shows/first", { name: "Club field" });
  assert.deepEqual(shows[0], { id: "first", name: "Club field", current: false });
  await t.post("/shows/first/switch");
  assert.deepEqual(labelsOf(await t.get("/scenes")), ["Field"]);
  assert.equal((await t.request("POST", "/shows/none/switch")).status, 404);
});
