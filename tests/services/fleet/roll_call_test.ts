import assert from "node:assert/strict";
import { DEFAULT_RF } from "../../../protocol/rf.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

const LOSSY = { conditions: { loss: 0.05 } };
const presences = async (t: TestHost) =>
  (await t.get("/devices")).devices.map(({ presence }: { presence: string }) => presence);

for (const groups of [5, 20]) {
  Deno.test(`A poll hears all of ${groups * 10} nodes under collisions and loss`, async () => {
    await using t = await testHost({ nodes: nodesInGroups(groups, 10), ...LOSSY });
    const task = await t.task("/status");
    assert.deepEqual([task.result.updated, task.result.missing], [groups * 10, []]);
  });
}

Deno.test("Discovery puts all of 200 new nodes into a group", async () => {
  await using t = await testHost({ nodes: Array(200).fill({}), known: false, ...LOSSY });
  assert.equal((await t.task("/discover", { newGroupName: "Track" })).result.found, 200);
  assert.ok(t.track.nodes.every(({ group }) => group === 1));
  assert.equal((await t.get("/groups")).groups[1].device_count, 200);
});

Deno.test("Discovery without a target finds and pairs all of 60 nodes", async () => {
  await using t = await testHost({ nodes: Array(60).fill({}), known: false, ...LOSSY });
  assert.equal((await t.task("/discover")).result.found, 60);
  assert.ok(t.track.nodes.every(({ group, master }) => group === 0 && master));
});

Deno.test("Discovery of all groups finds nodes that already have one", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3), known: false, groups: 3 });
  assert.equal((await t.task("/discover", { discoveryGroup: "all" })).result.found, 3);
  const { devices } = await t.get("/devices");
  assert.deepEqual(devices.map(({ groupId }: { groupId: number }) => groupId).sort(), [1, 2, 3]);
});

Deno.test("Corrupt replies create no phantom devices", async () => {
  await using t = await testHost({
    nodes: Array(20).fill({}),
    known: false,
    conditions: { corruption: 0.15 },
  });
  await t.task("/discover");
  const { devices } = await t.get("/devices");
  const describe = (mac: string, type: number) => `${mac} ${type}`;
  assert.deepEqual(
    devices.map((device: { addr: string; dev_type: number }) =>
      describe(device.addr, device.dev_type)
    ).sort(),
    t.track.nodes.map(({ mac, type }) => describe(mac, type)),
  );
});

Deno.test("All of fifty nodes move under collisions and loss", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1, 50), groups: 2, ...LOSSY });
  const task = await t.task("/devices/update-meta", {
    macs: t.track.nodes.map(({ mac }) => mac),
    groupId: 2,
  });
  assert.equal(task.result.changed, 50);
  assert.ok(t.track.nodes.every(({ group }) => group === 2));
});

Deno.test("On the slowest channel every node still gets its turn to reply", async () => {
  const rf = { ...DEFAULT_RF, sf: 12 };
  const nodes = nodesInGroups(1, 20).map((node) => ({ ...node, rf, type: 10 }));
  await using t = await testHost({ nodes, groups: 2, gateway: { rf } });
  const macs = t.track.nodes.map(({ mac }) => mac);
  assert.equal((await t.task("/devices/update-meta", { macs, groupId: 2 })).result.changed, 20);
  assert.ok(t.frames.filter(({ message }) => message?.op === "SET_GROUP").length <= 22);
});

Deno.test("A node goes offline by repeated misses, never by one, and overdue by age", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  assert.deepEqual(await presences(t), ["unknown", "unknown"]);
  let drops = 2;
  t.track.conditions.drop = (_, listener) => listener === t.track.nodes[0]!.mac && drops-- > 0;
  t.track.nodes[1]!.switchOff();
  assert.deepEqual((await t.task("/status")).result.missing, [t.track.nodes[1]!.mac]);
  assert.deepEqual(await presences(t), ["online", "offline"]);
  await t.clock.advance(31 * 60_000);
  assert.deepEqual(await presences(t), ["overdue", "offline"]);
});

Deno.test("Without a gateway a poll fails and marks nobody offline", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  await t.task("/status");
  t.track.gateway().unplug();
  for (const path of ["/status", "/discover", "/groups/force"]) {
    assert.equal((await t.task(path)).state, "error", path);
  }
  assert.deepEqual(await presences(t), ["online"]);
});

Deno.test("A running task refuses others, and can be cancelled", async () => {
  await using t = await testHost({ nodes: nodesInGroups(10, 10) });
  await t.post("/status");
  const refused = await t.request("POST", "/discover");
  assert.deepEqual([refused.status, refused.body.busy, refused.body.task.name], [
    409,
    true,
    "status",
  ]);
  await t.clock.advance(1500);
  await t.post("/task/cancel");
  const { cancelled, state, result } = await t.taskEnd();
  assert.ok(cancelled && state === "done" && result.updated > 0 && result.updated < 100);
  assert.ok(!(await presences(t)).includes("offline"));
  assert.deepEqual(await t.post("/task/cancel"), { ok: false, error: "no task running" });
});

Deno.test("The background poll keeps a bounded history and warns of a low pack by its cells", async () => {
  const nodes = [{ group: 1, batteryMv: 25_000, drainMvPerHour: 3000 }, {
    group: 1,
    batteryMv: 8400,
    drainMvPerHour: 0,
  }, { group: 1, batteryMv: 5000, drainMvPerHour: 0 }];
  await using t = await testHost({ nodes, upkeep: true });
  await t.post("/airtime", { duty_percent: 10 });
  await t.clock.advance(3 * 3_600_000);
  const { devices } = await t.get("/devices");
  assert.deepEqual(
    devices.map((device: Record<string, unknown>) => [device.battery_cells, device.battery_low]),
    [[6, true], [2, false], [null, false]],
  );
  assert.equal((await t.get(`/devices/${devices[1].addr}`)).history.length, 120);
});
