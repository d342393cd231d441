import assert from "node:assert/strict";
import { effectiveOffset } from "../../../protocol/node_lights.ts";
import { isTrigger, type Request } from "../../../protocol/requests.ts";
import {
  ALL,
  armed,
  BLUE,
  cascade,
  colours,
  GREEN,
  groups,
  play,
  RED,
  solid,
} from "../../support/lights.ts";
import { nodesInGroups, testHost, type TestHostOptions } from "../../support/test_host.ts";

const PURPLE = [90, 0, 90] as const;

async function settledHost(options: TestHostOptions = {}) {
  const nodes = nodesInGroups(3).map((node) => ({ ...node, bootColor: PURPLE }));
  const t = await testHost({ nodes, upkeep: true, ...options });
  await t.clock.advance(5000);
  return t;
}

Deno.test("A node with a fresh battery has group, offset and look within 1.5 simulated seconds of its announcement", async () => {
  await using t = await settledHost();
  await play(t, cascade(GREEN), { playback: "precise" });
  await t.clock.advance(1000);
  const node = t.track.nodes[1]!;
  const before = node.lights;
  let isAnnounced = false;
  t.track.airPackets.on(({ frame }) =>
    isAnnounced ||= !!frame && "reply" in frame && frame.receiver === "FFFFFF"
  );
  node.swapBattery();
  await t.clock.until(() => isAnnounced);
  await t.clock.advance(1500);
  assert.deepEqual([node.group, colours(t)[1], node.lights.brightness], [2, GREEN, 200]);
  assert.deepEqual(effectiveOffset(node.lights), effectiveOffset(before));
  assert.equal((await t.get("/activity")).activity[0].command, "heal");
});

for (const persistMaster of [false, true]) {
  Deno.test(`A node is healed though both announcements are lost (master kept: ${persistMaster})`, async () => {
    await using t = await settledHost({ nodes: [{ group: 1, persistMaster, bootColor: PURPLE }] });
    await play(t, [solid(ALL, GREEN)]);
    await t.clock.advance(15_000);
    t.track.conditions.drop = (frame) => "reply" in frame && frame.receiver === "FFFFFF";
    t.track.nodes[0]!.swapBattery();
    await t.clock.advance(45_000);
    assert.deepEqual([t.track.nodes[0]!.group, colours(t)], [1, [GREEN]]);
  });
}

Deno.test("A node that was off gets the move and the look that it missed, after a host restart", async () => {
  await using t = await settledHost();
  const node = t.track.nodes[0]!;
  node.switchOff();
  assert.equal(
    (await t.task("/devices/update-meta", { macs: [node.mac], groupId: 3 })).result.timed_out,
    1,
  );
  await play(t, [solid(groups(3), BLUE)]);
  await t.restart();
  node.switchOn();
  await t.clock.advance(6000);
  assert.deepEqual([node.group, colours(t)[0]], [3, BLUE]);
});

Deno.test("A rebooted node gets its WLED preset back, with what was laid over it", async () => {
  await using t = await settledHost();
  const over = { kind: "wled_control", target: groups(1), params: { brightness: 90, speed: 7 } };
  await play(t, [
    { kind: "wled_preset", target: ALL, params: { presetId: 12, brightness: 50 } },
    over,
  ]);
  for (const node of t.track.nodes) node.swapBattery();
  await t.clock.advance(20_000);
  assert.deepEqual(
    t.track.nodes.map(({ lights }) => [lights.presetId, lights.brightness, lights.segment.speed]),
    [[12, 90, 7], [12, 50, undefined], [12, 50, undefined]],
  );
});

Deno.test("A rebooted start block gets its pilots back, and a new heat sends only changed slots", async () => {
  await using t = await settledHost({ nodes: [{ group: 1, type: 50 }] });
  const block = t.track.nodes[0]!;
  await t.task("/specials/config", { mac: block.mac, key: "startblock_slots", value: 2 });
  const heat = (
    second: string,
  ) => [{ slot: 1, callsign: "Jürgen", channel: "R1" }, {
    slot: 2,
    callsign: second,
    channel: "R2",
  }];
  await t.clock.run(t.host.fleet.startBlocks.setHeat(heat("Kestrel")));
  t.frames.length = 0;
  assert.deepEqual(await t.clock.run(t.host.fleet.startBlocks.setHeat(heat("Swift"))), {
    missed: [],
  });
  assert.equal(t.frames.filter(({ message }) => message?.op === "STREAM").length, 1);
  block.swapBattery();
  await t.clock.advance(20_000);
  assert.match(JSON.stringify(block.display?.rows), /JUERGEN.*SWIFT/);
});

Deno.test("A colour that a node missed, being deaf or by loss, reaches it later", async () => {
  await using t = await settledHost();
  await play(t, [solid(ALL, RED)]);
  await t.post("/status", { macs: [t.track.nodes[0]!.mac] });
  let drops = 1;
  t.track.conditions.drop = (frame, listener) =>
    listener === t.track.nodes[1]!.mac && "request" in frame && frame.request.op === "CONTROL" &&
    drops-- > 0;
  t.track.conditions.replyDelayMs = [250, 250];
  await play(t, [solid(ALL, GREEN)]);
  assert.deepEqual(colours(t), [RED, RED, GREEN]);
  await t.clock.advance(700);
  assert.deepEqual(colours(t)[0], GREEN);
  await t.clock.advance(11_000);
  assert.deepEqual(colours(t), Array(3).fill(GREEN));
});

Deno.test("With upkeep off a rebooted node gets its group back and nothing more is sent", async () => {
  await using t = await settledHost({ upkeep: false });
  await play(t, [solid(ALL, GREEN)]);
  t.frames.length = 0;
  t.track.nodes[0]!.swapBattery();
  await t.clock.advance(120_000);
  assert.deepEqual(t.frames.map(({ message }) => message?.op), ["SET_GROUP"]);
  assert.deepEqual(colours(t)[0], PURPLE);
});

Deno.test("A whole track that is switched on at once heals, though most announcements collide", async () => {
  await using t = await settledHost({ nodes: nodesInGroups(8, 10) });
  await t.clock.advance(30_000);
  await play(t, [solid(ALL, [1, 2, 3])]);
  for (const node of t.track.nodes) node.swapBattery();
  await t.clock.advance(90_000);
  assert.deepEqual(colours(t), Array(80).fill([1, 2, 3]));
});

Deno.test("A node that is paired before it announces itself, and so misses its look, gets it again", async () => {
  await using t = await settledHost();
  await play(t, [solid(ALL, GREEN)]);
  const node = t.track.nodes[0]!;
  let isAnnounced = false;
  t.track.airPackets.on(({ frame }) =>
    isAnnounced ||= !!frame && "reply" in frame && frame.receiver === "FFFFFF"
  );
  t.track.conditions.drop = (frame) =>
    !isAnnounced && "request" in frame && frame.request.op === "CONTROL";
  node.swapBattery();
  await t.task("/devices/update-meta", { macs: [node.mac], groupId: 1 });
  assert.deepEqual([node.group, isAnnounced], [1, false]);
  await t.clock.until(() => isAnnounced);
  await t.clock.advance(1500);
  assert.deepEqual(colours(t)[0], GREEN);
});

Deno.test("A healed node's effect gets a clock tick at once, and a solid colour costs none", async () => {
  for (const mode of [2, 0]) {
    await using t = await settledHost();
    await play(t, [{ kind: "wled_control", target: ALL, params: { mode, brightness: 200 } }]);
    t.track.nodes[1]!.swapBattery();
    t.frames.length = 0;
    await t.clock.advance(15_000);
    const timesOf = (op: string) =>
      t.frames.filter(({ message }) => message?.op === op).map(({ at }) => at);
    const delays = timesOf("SYNC").map((at) => at - timesOf("SET_GROUP")[0]!);
    assert.deepEqual(delays.map((ms) => ms < 2000), mode === 0 ? [] : [true]);
  }
});

Deno.test("A healed node gets its cascade's phase back at a tick, but never by firing others' arms", async () => {
  for (const isOtherArmed of [false, true]) {
    await using t = await settledHost();
    const params = { mode: 2, brightness: 200, color1: GREEN };
    const offset = { mode: "linear", base_ms: 0, step_ms: 300 };
    const actions = [{ kind: "wled_control", target: ALL, params }];
    await play(t, [{ kind: "offset_group", target: ALL, offset, actions }], {
      playback: "precise",
    });
    await t.clock.advance(2000);
    if (isOtherArmed) await play(t, [armed(groups(1), RED)], { playback: "precise" });
    t.track.nodes[1]!.swapBattery();
    await t.clock.advance(30_000);
    const phases = t.track.nodes.map(({ lights }) => lights.clock.phaseMs);
    assert.deepEqual(phases, [300, isOtherArmed ? 0 : 600, 900]);
    assert.deepEqual(colours(t), Array(3).fill(GREEN));
    t.frames.length = 0;
    await t.clock.advance(60_000);
    assert.ok(!t.frames.some(({ message }) => message && isTrigger(message as Request)));
  }
});
