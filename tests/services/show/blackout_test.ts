import assert from "node:assert/strict";
import {
  ALL,
  armed,
  begin,
  BLUE,
  brightnesses,
  cascade,
  colours,
  delay,
  GREEN,
  groups,
  play,
  RED,
  solid,
  SYNC,
} from "../../support/lights.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";

const DARK_PAIR = ["000808FFFFFFFF0C0100", "000808FFFFFFFF2C0100"];

Deno.test("Blackout jumps a scene and a task, and darkens nodes in any offset state", async () => {
  await using t = await testHost({ nodes: nodesInGroups(6, 5) });
  await play(t, [{ ...cascade(RED, 2000)[0], target: groups(1, 2) }, SYNC]);
  await t.post("/status");
  const run = begin(t, "long", [solid(groups(3, 4, 5, 6), GREEN), delay(100), solid(ALL, BLUE)]);
  await t.clock.advance(70);
  t.frames.length = 0;
  assert.equal((await t.post("/blackout")).on, true);
  assert.deepEqual(t.takeFrames().slice(0, 2), DARK_PAIR);
  assert.equal((await run.done).error, "blackout");
  await t.clock.run(t.host.show.blackout.checked());
  assert.deepEqual(await t.get("/blackout"), {
    ok: true,
    on: true,
    checking: false,
    still_lit: [],
    unconfirmed: [],
  });
  assert.deepEqual(new Set(brightnesses(t)), new Set([0]));
});

Deno.test("Blackout latches across a restart, and its release restores each look", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  await play(t, [solid(groups(1), RED), solid(groups(2), GREEN), armed(groups(2), BLUE)]);
  await t.post("/blackout");
  await t.restart();
  const { mac } = t.track.nodes[0]!;
  const lightCommands = {
    "/scenes/x/run": { actions: [solid(ALL, BLUE)] },
    "/devices/control": { groupId: 1, flags: 5, presetId: 1, brightness: 9 },
    "/devices/indicate": { macs: [mac] },
    "/specials/action": { mac, function: "wled_reset_overrides" },
    "/brightness": { value: 9 },
    "/show/sync": {},
  };
  for (const [path, body] of Object.entries(lightCommands)) {
    assert.equal((await t.request("POST", path, body)).status, 409, path);
  }
  const relight = await t.request("POST", "/specials/config", { mac, key: "wled_briS", value: 9 });
  assert.deepEqual([relight.status, brightnesses(t)], [409, [0, 0, 0]]);

  await t.post("/blackout", { on: false });
  await t.clock.advance(5000);
  await play(t, [SYNC]);
  assert.deepEqual([colours(t).slice(0, 2), brightnesses(t)], [[RED, GREEN], [200, 200, 128]]);
});

Deno.test("Blackout names a node that stays lit, and one that does not answer", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  const [, stubborn, dead] = t.track.nodes;
  dead!.switchOff();
  t.track.conditions.drop = (frame, listener) =>
    listener === stubborn!.mac && "request" in frame && frame.request.op === "CONTROL";
  const { still_lit, unconfirmed } = await t.post("/blackout", { wait: true });
  assert.deepEqual(still_lit, [{ addr: stubborn!.mac, name: `WLED ${stubborn!.mac}` }]);
  assert.deepEqual(unconfirmed.map(({ addr }: { addr: string }) => addr), [dead!.mac]);
});

Deno.test("Blackout reaches nodes that are unpaired, unknown or reboot under it", async () => {
  await using t = await testHost({
    nodes: nodesInGroups(2),
    prepare: (track) => track.addNode({}),
  });
  t.track.conditions.drop = (frame) => "reply" in frame;
  t.track.nodes[0]!.reboot();
  await t.clock.advance(6000);
  t.track.conditions.drop = () => false;
  await t.post("/blackout", { wait: true });
  assert.deepEqual(brightnesses(t), [0, 0, 0]);
  t.track.nodes[1]!.swapBattery();
  await t.clock.advance(3000);
  assert.deepEqual(brightnesses(t), [0, 0, 0]);
});

Deno.test("Blackout without a gateway fails aloud, stays latched, and lands on the replug", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  t.track.gateway().unplug();
  assert.equal((await t.request("POST", "/blackout")).status, 503);
  assert.equal((await t.get("/blackout")).on, true);
  t.track.gateway().plugIn();
  await t.clock.advance(3500);
  assert.deepEqual(brightnesses(t), [0, 0]);
});

Deno.test("Blackout works on a full disk", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  t.host.repository.database.pragma("query_only = ON");
  const { status, body } = await t.request("POST", "/blackout");
  assert.deepEqual([status, brightnesses(t), (await t.get("/blackout")).on], [507, [0], true]);
  assert.match(body.error, /dark/i);
  await t.request("POST", "/blackout", { on: false });
  assert.deepEqual(brightnesses(t), [128]);
});

Deno.test("A blackout button that bounces still gets both packets out", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  await play(t, cascade(RED));
  t.frames.length = 0;
  const presses = [];
  for (let press = 0; press < 8; press++) {
    presses.push(t.host.show.setBlackout(true, "osc"));
    await t.clock.advance(20);
  }
  assert.deepEqual([t.takeFrames().slice(0, 2), brightnesses(t)], [DARK_PAIR, [0]]);
  await t.clock.run(Promise.all(presses));
});

Deno.test("A release during the check also lights the nodes that were answering it", async () => {
  for (const size of [1, 10]) {
    await using t = await testHost({ nodes: nodesInGroups(2, size) });
    await play(t, [solid(ALL, GREEN)]);
    await t.post("/blackout");
    await t.clock.until(() => t.frames.some(({ message }) => message?.op === "STATUS"));
    await t.post("/blackout", { on: false });
    await t.clock.advance(3000);
    assert.deepEqual(colours(t), Array(2 * size).fill(GREEN));
  }
});

Deno.test("A blackout that is released at once brings back no arm of the scene it stopped", async () => {
  for (const afterMs of [0, 40, 120]) {
    await using t = await testHost({ nodes: nodesInGroups(3) });
    begin(t, "two", [armed(groups(1, 2), RED), delay(1000), SYNC]);
    await t.clock.advance(20);
    const engaged = t.host.show.setBlackout(true, "api");
    await t.clock.advance(afterMs);
    await t.clock.run(Promise.all([engaged, t.host.show.setBlackout(false, "api")]));
    await t.clock.advance(1000);
    assert.deepEqual(t.track.nodes.filter(({ lights }) => lights.armed), []);
  }
});
