import assert from "node:assert/strict";
import { seededRandom } from "../../../services/base/random.ts";
import { ALL, BLUE, groups, solid } from "../../support/lights.ts";
import { press } from "../../support/presses.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

/** The show as users see it, in order, without what only ever counts up. */
function stored({ host, track }: TestHost) {
  const tables = Object.entries(host.repository.dump("show"))
    .filter(([name]) => !name.includes("next_")).sort();
  const text = JSON.stringify(
    tables,
    (name, value) => name === "revision" || name === "updated" ? undefined : value,
  );
  const onNodes = host.fleet.devices.list().map(({ addr }) => track.node(addr).group);
  return { tables: JSON.parse(text), onNodes };
}

Deno.test("Any run of edits is undone and redone step by step, on the nodes too", async () => {
  for (const seed of [1, 2, 3]) {
    await using t = await testHost({ nodes: nodesInGroups(6) });
    const { fleet, scenes, race } = t.host;
    for (const id of [1, 2, 3, 4]) {
      await t.post("/scenes", { label: `Scene ${id}`, actions: [solid(groups(id), BLUE)] });
      await t.post("/race/heats", { name: `Heat ${id}`, pilots: [] });
    }
    const random = seededRandom(seed);
    const any = <Item>(items: readonly Item[]) => items[Math.floor(random() * items.length)];
    const group = () => any(fleet.groups.list().slice(1))?.uid ?? "";
    const device = () => any(fleet.devices.list())?.addr ?? "";
    const edits: (() => [string, Record<string, string>?])[] = [
      () => ["/groups", { name: `New ${random()}` }],
      () => [`/groups/${group()}/${any(["up", "down", "delete"])}`],
      () => ["/devices/rename", { [device()]: `Gate ${random()}` }],
      () => ["/devices/move", { "macs[]": device(), group: group() }],
      () => ["/devices/forget", { "macs[]": device() }],
      () => [`/scenes/${any(scenes.list())?.key}/${any(["delete", "duplicate"])}`],
      () => [`/pads/${any(scenes.list())?.key}/place?position=0`],
      () => [`/race/heats/${any(race.heats.list())?.id}/delete`],
      () => ["/track/place", { addr: device(), x: "10", y: (random() * 90).toFixed(1) }],
      () => ["/race/cues/lap/switch", random() < 0.5 ? { enabled: "on" } : {}],
    ];
    const states = [stored(t)];
    for (let count = 0; count < 20; count++) {
      await press(t, ...any(edits)!());
      if (JSON.stringify(stored(t)) !== JSON.stringify(states.at(-1))) states.push(stored(t));
    }
    assert.ok(states.length > 10);
    for (const [route, expected] of [["/undo", states.toReversed()], ["/redo", states]] as const) {
      for (const state of expected.slice(1)) {
        assert.equal((await press(t, route)).status, 204, `seed ${seed}`);
        assert.deepEqual(stored(t), state, `seed ${seed}`);
      }
      assert.match((await press(t, route)).error, /nothing to/);
    }
    await t.restart();
    assert.deepEqual(stored(t), states.at(-1));
  }
});

Deno.test("Undo keeps what a script changed since, and says so where the two clash", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  const { mac } = t.track.nodes[0]!;
  const before = t.host.fleet.devices.get(mac).name;
  await press(t, "/devices/rename", { [mac]: "Dive" });
  await t.task("/devices/update-meta", { macs: [mac], groupId: 2 });
  assert.match((await press(t, "/undo")).text, /^Undid the change to the device/);
  const { name, groupId } = t.host.fleet.devices.get(mac);
  assert.deepEqual([name, groupId], [before, 2]);

  await press(t, "/devices/rename", { [mac]: "Dive" });
  await t.post("/devices/update-meta", { macs: [mac], name: "Ladder" });
  assert.match((await press(t, "/undo")).hint, /changed again since/);
  assert.equal(t.host.fleet.devices.get(mac).name, "Ladder");

  await press(t, `/groups/${t.host.fleet.groups.get(3).uid}/up`);
  await t.post("/scenes", { label: "On the new number", actions: [solid(groups(2), BLUE)] });
  const state = stored(t);
  assert.equal((await press(t, "/undo")).status, 409);
  assert.deepEqual(stored(t), state);
});

Deno.test("Undo moves no gate during a race, and passes over what a node has stored", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const { mac } = t.track.nodes[0]!;
  await t.post("/scenes", { label: "Blue", actions: [solid(ALL, BLUE)] });
  await press(t, `/groups/${t.host.fleet.groups.get(2).uid}/up`);
  await t.post("/race/events", { type: "start" });
  assert.equal((await press(t, "/undo")).reason, "race");
  await t.post("/race/stop");
  await press(t, `/device/${mac}/options/wled_fps`, { value: "40" });
  assert.match((await press(t, "/undo")).hint, /stored on the node/);
  assert.equal((await press(t, "/undo")).text, "Undid the change to the groups");
  assert.deepEqual(t.track.nodes.map(({ group }) => group), [1, 2]);
});

Deno.test("Undo stops at a swap of the saved show", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  await press(t, "/groups", { name: "Pits" });
  const backup = await (await t.app.request("/racelink/api/backup")).bytes();
  await t.clock.run(
    Promise.resolve(t.app.request("/racelink/api/restore", { method: "POST", body: backup })),
  );
  assert.match((await press(t, "/undo")).hint, /snapshot/);
  assert.match((await press(t, "/undo")).error, /nothing to undo/);
  assert.deepEqual(t.host.fleet.groups.list().at(-1)?.name, "Pits");
});
