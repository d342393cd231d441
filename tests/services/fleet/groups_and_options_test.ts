import assert from "node:assert/strict";
import { groups, RED, solid } from "../../support/lights.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";

Deno.test("Deleting a group tells the nodes, also one that was out of range at the time", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  t.track.conditions.drop = (_, listener) => listener === t.track.nodes[2]!.mac;
  await t.post("/groups/delete", { id: 1 });
  await t.clock.advance(10_000);
  assert.deepEqual(t.track.nodes.map(({ group }) => group), [0, 1, 3]);
  await t.restart();
  t.track.conditions.drop = () => false;
  assert.equal((await t.task("/status")).result.updated, 3);
  assert.deepEqual(t.track.nodes.map(({ group }) => group), [0, 1, 2]);
});

Deno.test("Reordering groups carries scenes and nodes along", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  await t.post("/scenes", { label: "One", actions: [solid(groups(1), RED)] });
  const answer = await t.post("/groups/resort", { order: [0, 3, 1, 2] });
  assert.deepEqual(answer, { ok: true, scenes_changed: 1, mapping: { 0: 0, 1: 2, 2: 3, 3: 1 } });
  await t.clock.advance(3000);
  assert.deepEqual(t.track.nodes.map(({ group }) => group), [2, 3, 1]);
  assert.deepEqual((await t.get("/scenes/one")).scene.actions[0].target, groups(2));
  for (const order of [[1, 0, 2, 3], [0, 1, 2], [0, 1, 1, 2], [0, 1, 2, 4]]) {
    assert.equal((await t.request("POST", "/groups/resort", { order })).body.field, "order");
  }
});

Deno.test("A move to a group that does not exist changes nothing, not even the name", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const before = await t.get("/devices");
  for (const groupId of [2, 255]) {
    const { status, body } = await t.request("POST", "/devices/update-meta", {
      macs: [before.devices[0].addr],
      groupId,
      name: "New",
    });
    assert.deepEqual([status, body.field], [400, "groupId"]);
  }
  assert.equal(
    (await t.request("POST", "/discover", { targetGroupId: 2, newGroupName: "New" })).status,
    400,
  );
  assert.deepEqual(await t.get("/devices"), before);
  assert.equal((await t.get("/groups")).groups.length, 2);
});

Deno.test("Groups end at 254", async () => {
  await using t = await testHost({ groups: 253 });
  assert.equal((await t.post("/groups/create", { name: "Last" })).id, 254);
  assert.equal((await t.request("POST", "/groups/create", { name: "Too many" })).status, 400);
});

Deno.test("Addresses are taken in any case, with or without separators", async () => {
  await using t = await testHost({ nodes: [{ mac: "A0B0C0AB00CD", group: 1 }] });
  for (const mac of ["a0:b0:c0:ab:00:cd", "A0-B0-C0-AB-00-CD", "ab00cd", " AB:00:cd "]) {
    assert.equal((await t.post("/devices/update-meta", { macs: [mac], name: mac })).changed, 1);
    assert.equal((await t.post("/specials/get", { mac, key: "wled_fps" })).value, 75);
  }
});

Deno.test("Options are written, read back and reset", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const { mac } = t.track.nodes[0]!;
  for (
    const [key, value] of Object.entries({
      wled_seg0: { start: 3, stop: 300 },
      wled_abl_max_ma: 2500,
      wled_fps: 60,
    })
  ) {
    assert.equal((await t.task("/specials/config", { mac, key, value })).state, "done");
    assert.deepEqual((await t.post("/specials/get", { mac, key })).value, value);
  }
  const specials = { wled_seg0_start: 3, wled_seg0_stop: 300, wled_abl_max_ma: 2500, wled_fps: 60 };
  assert.deepEqual((await t.get(`/devices/${mac}`)).device.specials, specials);
  await t.post("/specials/action", { mac, function: "wled_reset_overrides" });
  assert.deepEqual((await t.get(`/devices/${mac}`)).device.specials, {});
  assert.equal((await t.post("/specials/get", { mac, key: "wled_fps" })).value, 75);
});

Deno.test("An option that the node never acknowledged is not stored", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const { mac } = t.track.nodes[0]!;
  t.track.nodes[0]!.switchOff();
  assert.equal(
    (await t.task("/specials/config", { mac, key: "wled_fps", value: 30 })).state,
    "error",
  );
  assert.deepEqual((await t.get(`/devices/${mac}`)).device.specials, {});
  assert.deepEqual(await t.post("/specials/get", { mac, key: "wled_fps" }), {
    ok: false,
    mac,
    key: "wled_fps",
    error: "timeout",
  });
});

Deno.test("Preparing for racing is verified, and names the node that it failed on", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2, 4), conditions: { loss: 0.05 } });
  const dead = t.track.nodes.at(-1)!;
  dead.switchOff();
  const { state, last_error, result } = await t.task("/devices/prepare");
  assert.deepEqual([state, result.prepared, last_error], [
    "error",
    7,
    `Not prepared: WLED ${dead.mac}`,
  ]);
  const live = t.track.nodes.slice(0, -1);
  assert.deepEqual(
    live.map(({ fadeMs, group }) => [fadeMs, group]),
    [1, 1, 1, 1, 2, 2, 2].map((group) => [0, group]),
  );

  const boots = live.map((node) => node.boots);
  assert.equal(
    (await t.task("/devices/prepare", { macs: live.map(({ mac }) => mac) })).result.ok,
    true,
  );
  assert.deepEqual(live.map((node) => node.boots), boots);
});

Deno.test("A forgotten device stays away until it reboots", async () => {
  await using t = await testHost({ nodes: [{ group: 0 }], upkeep: true });
  await t.clock.advance(5000);
  await t.request("DELETE", `/devices/${t.track.nodes[0]!.mac}`);
  await t.clock.advance(120_000);
  assert.deepEqual((await t.get("/devices")).devices, []);
  t.track.nodes[0]!.reboot();
  await t.clock.advance(6000);
  assert.equal((await t.get("/devices")).devices.length, 1);
});

for (
  const [old, options] of Object.entries({
    gateway: { gateway: { firmware: 3 } },
    node: { nodes: [{ group: 1, type: 50, firmware: 3 }] },
  })
) {
  Deno.test(`A short name reaches a start block though the ${old}'s firmware refuses one-fragment streams`, async () => {
    await using t = await testHost({ nodes: [{ group: 1, type: 50 }], ...options });
    const heat = [{ slot: 1, callsign: "Ace", channel: "R1" }];
    assert.deepEqual(await t.clock.run(t.host.fleet.startBlocks.setHeat(heat)), { missed: [] });
    await t.clock.advance(12_000);
    assert.match(JSON.stringify(t.track.nodes[0]!.display?.rows), /ACE/);
  });
}
