import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { placePad } from "../../../services/show/pit_wall/cue_pads.ts";
import { eventually } from "../../support/eventually.ts";
import { artDmx, artPoll, deskRig, sacn } from "./desk.ts";

const REST = [0, 0, 0, 0];
const RED = [200, 255, 0, 0];
const BLUE = [90, 0, 0, 255];
const GREEN_PAD = [200, 0, 255, 0];

Deno.test("A desk sets each group and the master, and a repeated frame costs nothing", async () => {
  await using t = await deskRig();
  await t.play([...REST, ...REST, ...REST]);
  assert.deepEqual([t.frames.length, t.host.show.masterBrightness], [0, 255], "faders down");
  await t.play([...REST, ...RED, ...BLUE, 9, 9, 9, 9]);
  assert.deepEqual([t.look(1), t.look(2)], [RED, BLUE]);

  await t.post("/scenes/green/run");
  const [sent, entries] = [t.frames.length, t.logged({ outcome: "sent" }).length];
  for (let count = 0; count < 12; count++) await t.play([...REST, ...RED, ...BLUE]);
  assert.deepEqual([t.frames.length, t.logged({ outcome: "sent" }).length], [sent, entries]);
  assert.deepEqual(t.look(1), GREEN_PAD, "the operator's look stands");

  await t.deliver("artnet", artDmx([0, 128, 0, 0], {}));
  await t.clock.advance(500);
  assert.equal(t.host.show.masterBrightness, 128);
});

Deno.test("A fade of 120 frames takes a few packets, and ends on its last value", async () => {
  await using t = await deskRig({ sacnPort: 0 });
  for (let level = 1; level <= 120; level++) await t.play([...REST, level, 255, 0, 0], {}, 25);
  await t.clock.advance(500);
  assert.deepEqual(t.look(1), [120, 255, 0, 0]);
  assert.ok(t.frames.length <= 10, `${t.frames.length} packets`);
});

Deno.test("Pad and stop act on an edge, and a sliding fader fires no pad on its way", async () => {
  await using t = await deskRig({ sacnPort: 0 });
  const actions = [{ kind: "delay", duration_ms: 60_000 }];
  await t.post("/scenes", { label: "Long", actions });
  await t.play([0, 0, 1, 0]);
  assert.equal(t.padRuns(), 0, "held before the host heard the desk");
  for (const pad of [0, 1, 1, 1]) await t.play([0, 0, pad, 0]);
  assert.equal(t.padRuns(), 1);
  await t.play(REST);
  for (const pad of [1, 0]) await t.play([0, 0, pad, 0], {}, 25);
  await t.clock.advance(500);
  assert.equal(t.padRuns(), 2, "a press of one frame");

  for (const pad of [1, 2]) await t.play([0, 0, pad, 0], {}, 25);
  await t.clock.advance(500);
  const running = () => t.host.show.runs.list().map(({ key }) => key);
  assert.deepEqual([t.padRuns(), running()], [2, ["long"]]);
  await t.play([0, 0, 2, 255]);
  assert.deepEqual(running(), []);
  for (const pad of [0, 2]) await t.play([0, 0, pad, 200]);
  assert.deepEqual(running(), ["long"], "a held stop is no new press");
  await t.play([0, 0, 77, 0]);
  assert.equal(t.logged({ reason: "There is no pad 77" }).length, 1);
});

Deno.test("Blackout, the safety stop and a start win over a desk", async () => {
  await using t = await deskRig({ sacnPort: 0, upkeep: true });
  await t.play([255, 0, 0, 0, ...RED]);
  assert.equal(t.isBlackout(), true);
  await t.play([255, 0, 0, 0, ...BLUE]);
  await t.play([...REST, ...BLUE], {}, 1500);
  assert.deepEqual([t.isBlackout(), t.look(1)], [false, BLUE], "set in the dark");

  await t.post("/blackout");
  await t.play([0, 0, 1, 0, ...RED]);
  assert.deepEqual([t.isBlackout(), t.lights(1).brightness], [true, 0]);
  await t.post("/blackout", { on: false });

  await t.post("/safety-stop");
  const safe = t.look(1);
  await t.play([0, 9, 0, 255, ...BLUE]);
  assert.deepEqual(t.look(1), safe);
  await t.post("/safety-stop", { on: false });

  await t.post("/race/events", { type: "staging", startInMs: 2000 });
  for (let step = 1; step <= 15; step++) await t.play([0, step, 0, 0, step, 0, 0, 255], {}, 100);
  await t.clock.advance(1500);
  assert.deepEqual(t.look(1), [255, 0, 255, 0]);
});

Deno.test("The safety stop's pad holds it, as on the pit wall, also during a start", async () => {
  await using t = await deskRig({ sacnPort: 0 });
  await t.post("/scenes", { label: "Safety stop", actions: [] });
  placePad(t.host.repository, "safety_stop", 0);
  await t.post("/race/events", { type: "staging", startInMs: 5000 });
  for (const pad of [0, 1, 0]) await t.play([0, 0, pad, 0]);
  assert.equal(t.host.show.authority.latches.safetyStop, true);
});

Deno.test("Channel 1 takes back the desk's own blackout, also after a restart, and no other", async () => {
  await using t = await deskRig({ sacnPort: 0 });
  const UP = [255, 0, 0, 0];
  await t.post("/blackout");
  for (const channels of [REST, UP, REST]) await t.play(channels);
  assert.equal(t.isBlackout(), true, "the operator's came first");
  assert.equal(t.logged({ reason: "This blackout is not the desk's own to release" }).length, 1);
  await t.post("/blackout", { on: false });

  await t.play(UP);
  await t.post("/blackout");
  await t.play(REST);
  assert.equal(t.isBlackout(), true, "the operator's came second");
  await t.post("/blackout", { on: false });

  for (const channels of [UP, REST, UP, REST]) await t.play(channels, {}, 75);
  await t.clock.advance(1000);
  assert.equal(t.isBlackout(), false, "a double tap");

  await t.play(UP);
  await t.restart();
  for (const channels of [UP, REST]) await t.play(channels);
  assert.equal(t.isBlackout(), false);
});

Deno.test("A fader that moved before a start does not land on its green, and a later move waits", async () => {
  for (const movesOn of [false, true]) {
    await using t = await deskRig({ sacnPort: 0 });
    const GREEN = [255, 0, 255, 0];
    const startAt = t.clock.now() + 2000;
    await t.post("/race/events", { type: "staging", startInMs: 2000 });
    let level = 0;
    while (t.clock.now() < startAt) await t.play([...REST, ++level, 0, 0, 255], {}, 100);
    await t.clock.advance(100);
    await t.play([...REST, level += Number(movesOn), 0, 0, 255], {}, 550);
    assert.deepEqual(t.look(1), GREEN);
    await t.clock.advance(1000);
    assert.deepEqual(t.look(1), movesOn ? [level, 0, 0, 255] : GREEN);
  }
});

Deno.test("Overtaken, preview and foreign frames are left out", async () => {
  await using t = await deskRig();
  await t.play([...REST, ...RED], { sequence: 250 });
  const blue = [255, 0, 0, 0, ...BLUE];
  const headers = [
    { sequence: 250 },
    { sequence: 231 },
    { sequence: 251, options: 0x80 },
    { sequence: 252, universe: 2 },
    { sequence: 253, startCode: 0xdd },
  ];
  await t.deliver("sacn", ...headers.map((header) => sacn(blue, header)), artDmx(blue, {}));
  await t.deliver("artnet", artDmx(blue, { universe: 256 }), sacn(blue, {}), new Uint8Array());
  await t.clock.advance(500);
  assert.deepEqual([t.isBlackout(), t.look(1)], [false, RED]);
  await t.play([...REST, ...BLUE], { sequence: 3 });
  assert.deepEqual(t.look(1), BLUE, "past the wrap");
  await t.play([...REST, ...RED], { sequence: 239 });
  assert.deepEqual(t.look(1), RED, "a desk that restarted");

  const second = (look: number[], sequence: number) =>
    artDmx([...REST, ...REST, ...look], { sequence });
  await t.deliver("artnet", second(BLUE, 255), second(RED, 1), second(BLUE, 254));
  await t.clock.advance(1000);
  assert.deepEqual(t.look(2), RED);
});

Deno.test("The highest priority rules, equals merge, and a change of desks is no press", async () => {
  await using t = await deskRig({ sacnPort: 0 });
  const [main, backup] = [{ cid: 1, priority: 150 }, { cid: 2 }];
  await t.play([...REST, ...RED], main);
  for (const pad of [0, 1]) await t.play([0, 0, pad, 0, ...BLUE], backup);
  assert.deepEqual([t.look(1), t.padRuns()], [RED, 0]);
  const { desks } = (await t.get("/dmx")).dmx;
  assert.deepEqual(
    desks.map(({ name, state }: Record<string, string>) => `${name} ${state}`),
    ["Pult 1 ä in_control", "Pult 2 ä outranked"],
  );
  await t.play([...REST, ...RED], { cid: 1 });
  assert.deepEqual(t.look(1), [200, 255, 0, 255]);
  await t.play([255, 255, 255, 255], { cid: 1, options: 0x40 });
  assert.deepEqual([t.look(1), t.padRuns(), t.isBlackout()], [BLUE, 0, false]);

  await t.play([255, 0, 0, 0], main);
  for (let count = 0; count < 4; count++) await t.play([0, 0, 1, 0, ...BLUE], backup, 1000);
  assert.deepEqual([t.isBlackout(), t.padRuns()], [true, 0], "its blackout outlasts a lost desk");
});

Deno.test("A desk that vanishes leaves the lights, is logged, and returns without a press", async () => {
  await using t = await deskRig({ sacnPort: 0 });
  await t.play([...REST, ...RED]);
  await t.play([0, 0, 1, 0, ...RED]);
  t.takeFrames();
  await t.clock.advance(60_000);
  assert.equal((await t.get("/dmx")).dmx.desks[0].state, "gone");
  assert.equal(t.logged({ reason: "The desk has gone silent" }).length, 1);
  await t.play([0, 0, 1, 0, ...RED], { sequence: 1 });
  assert.deepEqual([t.takeFrames(), t.look(1)], [[], GREEN_PAD]);
  assert.equal((await t.get("/dmx")).dmx.desks[0].state, "in_control");
});

Deno.test("ArtPoll is answered with the universe, within a limit", async () => {
  await using t = await deskRig({ artnetPort: 0 });
  await t.put("/dmx", { artnet_universe: 0x1234 });
  await t.deliver("artnet", artPoll(0x20, 0, 0, 9, 0, 0), artPoll(0x20, 0, 0x20, 0, 0x10, 0));
  await t.deliver("artnet", ...Array.from({ length: 30 }, () => artPoll(0, 0)));
  await eventually(() => t.replies.length >= 10);
  const reply = t.replies[0]!;
  assert.equal(reply.toString("latin1", 0, 14), "Art-Net\0\0\x21\x7f\0\0\x01");
  assert.equal(reply.toString("latin1", 26, 35), "RaceLink\0");
  assert.deepEqual([18, 19, 190, 173, 174].map((at) => reply[at]), [0x12, 3, 4, 1, 0x80]);
  await t.put("/dmx", { artnet: false });
  assert.equal(t.replies.length, 10);
});

Deno.test("DMX is off until switched on, keeps its settings, and refuses what cannot be", async () => {
  await using t = await deskRig({});
  assert.deepEqual((await t.get("/dmx")).dmx.listening, []);
  const settings = { sacn: true, sacn_port: 0, sacn_universe: 7, start_address: 3, max_groups: 1 };
  await t.put("/dmx", settings);
  await t.restart();
  await t.play([255, 255, ...REST, ...RED, ...BLUE], { universe: 7 });
  assert.deepEqual([t.isBlackout(), t.look(1)], [false, RED]);
  assert.notDeepEqual(t.look(2), BLUE);

  const taken = createSocket("udp4");
  await new Promise<void>((resolve) => taken.bind(0, "127.0.0.1", resolve));
  const status = async () => ({ ...(await t.get("/dmx")).dmx, desks: [] });
  const before = await status();
  for (
    const [changes, code, field] of [
      [{ artnet: true, artnet_port: taken.address().port, sacn_universe: 8 }, 409, "artnet_port"],
      [{ start_address: 510 }, 400, "start_address"],
      [{ sacn_universe: 0 }, 400, "sacn_universe"],
      [{ senders: "desk" }, 400, "senders"],
    ] as const
  ) {
    const answer = await t.request("PUT", "/dmx", changes);
    assert.deepEqual([answer.status, answer.body.field], [code, field]);
  }
  taken.close();
  assert.deepEqual(await status(), before);

  await t.put("/dmx", { senders: ["127.0.0.2"] });
  await t.play([0, 0, 255, 0, 0, 0], { universe: 7 });
  assert.equal(t.isBlackout(), false);
  assert.equal(t.logged({ reason: "127.0.0.1 is not among the allowed senders" }).length, 1);
});

Deno.test("The QLC+ fixture names the groups and pads, as text", async () => {
  await using t = await deskRig({});
  await t.post("/scenes", { label: '<b> & "c"', actions: [] });
  const file: string = await t.get("/dmx/fixture.qxf");
  const channels = [...file.matchAll(/<Channel Number="\d+">(.*?)</g)].map(([, name]) => name);
  assert.deepEqual([channels.length, channels[2], channels[9]], [12, "Pad", "2 Group 2 red"]);
  assert.match(file, /Min="2" Max="2">&#60;b&#62; &#38; &#34;c&#34;</);
});
