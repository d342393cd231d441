// Finding the protocol extension, and using it between starts.
import assert from "node:assert/strict";
import type { Request } from "../../../protocol/requests.ts";
import { lapAirtime, pollSeconds } from "../../bench/extension.ts";
import { faultRig, type FirmwareMix } from "../../support/fault_rig.ts";
import { begin, cascade, groups, solid } from "../../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

const found = ({ host: { fleet } }: TestHost) =>
  fleet.devices.list().map((device) => fleet.extended.has(device));
const certainties = ({ host }: TestHost) =>
  host.fleet.devices.list().map((device) => host.show.believed.certainty(device));

function requestsOn({ track }: TestHost) {
  const requests: Request[] = [];
  track.airPackets.on(({ frame }) => frame && "request" in frame && requests.push(frame.request));
  return requests;
}

Deno.test("The host tells extended nodes from stock ones and from our older firmware, under loss", async () => {
  await using t = await testHost({
    nodes: nodesInGroups(4, 3).map((spec, index) => ({ ...spec, extended: index % 3 === 0 })),
    prepare: ({ nodes }) => nodes[1]!.buildId = 7,
    conditions: { loss: 0.1, corruption: 0.02 },
    upkeep: true,
  });
  await t.clock.advance(60_000);
  const expected = t.track.nodes.map(({ extension }) => extension !== undefined);
  assert.deepEqual(found(t), expected);
  const { devices } = await t.get("/devices");
  assert.deepEqual(devices.map((row: { extended: boolean }) => row.extended), expected);
  assert.ok(devices.every((row: { configByte: number }) => row.configByte < 0x80));
});

Deno.test("A stock track is sent no packet of the extension, all through a race", async () => {
  await using t = await faultRig();
  const requests = requestsOn(t);
  await t.report("staging", { startInMs: 3000 });
  await t.clock.advance(5000);
  await t.report("lap", { seat: 0, lap: 1 });
  await t.report("idle");
  await t.task("/status", {});
  await t.clock.advance(120_000);
  const isStock = (request: Request) =>
    request.op !== "EXTENSION" && !("flags" in request && request.flags & 0xc0);
  assert.ok(requests.length > 20 && requests.every(isStock));
});

Deno.test("A node that is discovered, rebooted or newly heard is known within a minute", async () => {
  await using t = await testHost({
    nodes: [{ group: 2, extended: true }],
    known: false,
    upkeep: true,
  });
  await t.clock.advance(20_000);
  await t.task("/discover", { discoveryGroup: 2 });
  const late = t.track.addNode({ extended: true });
  late.reboot();
  await t.clock.advance(60_000);
  assert.deepEqual(found(t), [true, true]);
  late.swapBattery();
  await t.clock.advance(60_000);
  const requests = requestsOn(t);
  assert.equal((await t.task("/status", {})).result.updated, 2);
  assert.deepEqual(requests.map(({ op }) => op), ["EXTENSION"]);
});

Deno.test("A node that is flashed with stock firmware gets stock packets again", async () => {
  await using t = await faultRig({ firmware: "extended" });
  const [old] = t.track.nodes;
  old!.switchOff();
  const stock = t.track.addNode({ mac: old!.mac });
  stock.reboot();
  await t.clock.advance(5000);
  await t.report("staging", { startInMs: 2000 });
  await t.clock.advance(4000);
  await t.report("lap", { seat: 0, lap: 1 });
  await t.clock.advance(300);
  assert.deepEqual(t.looks().slice(1), Array(8).fill("lap"));
});

Deno.test("A new host gives out the slots anew, and a deleted node's old one does no harm", async () => {
  await using t = await faultRig({ firmware: "extended" });
  t.host.fleet.forget(t.host.fleet.devices.list().slice(0, 2));
  await t.restart();
  await t.clock.advance(60_000);
  assert.deepEqual(certainties(t), Array(6).fill("confirmed"));
});

Deno.test("A roll call hears 200 extended nodes in 13 s at 5 % loss", async () => {
  const { heard, seconds } = await pollSeconds(true);
  assert.ok(heard === 200 && seconds <= 13, `${heard} in ${seconds} s`);
});

Deno.test("Blackout waits only for the reply on air, and collides with none", async () => {
  for (const afterMs of [300, 315, 330, 345]) {
    await using t = await testHost({
      nodes: nodesInGroups(4, 5).map((spec) => ({ ...spec, extended: true })),
      upkeep: true,
    });
    await t.clock.advance(20_000);
    await t.post("/status", {});
    await t.clock.advance(afterMs);
    const from = t.clock.now();
    const darkAt: number[] = [];
    t.track.lightChanges.on(({ at }) => darkAt.push(at - from));
    await t.post("/blackout", {});
    assert.ok(darkAt.length === 20 && Math.max(...darkAt) < 130, `${darkAt}`);
    assert.equal((await t.taskEnd()).result.updated, 20);
  }
});

Deno.test("Digests confirm looks and find a wrong colour in 30 s, at no cost in airtime", async () => {
  await using t = await faultRig({ firmware: "mixed" });
  await t.clock.advance(30_000);
  const expected = t.track.nodes.map(({ extension }) => extension ? "confirmed" : "assumed");
  assert.deepEqual(certainties(t), expected);
  const requests = requestsOn(t);
  await t.clock.advance(280_000);
  assert.equal(requests.filter(({ op }) => op === "SYNC").length, 10);
  assert.deepEqual(requests.filter(({ op }) => op === "EXTENSION"), []);

  for (const change of [{ color1: [0, 110, 254] }, { color2: [9, 9, 9] }, { speed: 61 }] as const) {
    t.track.nodes[2]!.changeLocally(change);
    await t.clock.advance(30_000);
    assert.deepEqual(t.looks(), Array(8).fill("idle"));
  }
  await t.post("/scenes/pad/run", { actions: [solid(groups(3), [1, 2, 3])] });
  assert.deepEqual(certainties(t).slice(2, 4), ["assumed", "confirmed"]);
});

Deno.test("A node that misses a check soon gets another, and answers twice, unless heats need the air", async () => {
  await using t = await faultRig({ firmware: "extended" });
  await t.clock.advance(900_000);
  const checks: { at: number; replies: number }[] = [];
  t.track.airPackets.on(({ frame, endedAt: at }) => {
    if ("request" in frame! && frame.request.op === "SYNC") checks.push({ at, replies: 0 });
    else if ("reply" in frame! && checks[0]) checks.at(-1)!.replies++;
  });
  const missOne = async () => {
    checks.length = 0;
    t.track.conditions.drop = (_, mac) => checks.length === 1 && mac === t.track.nodes[0]!.mac;
    await t.clock.until(() => checks.length === 3);
    const [missed, next] = checks;
    return [Math.round((next!.at - missed!.at) / 1000), missed!.replies, next!.replies];
  };
  assert.deepEqual(await missOne(), [13, 7, 16]);
  await t.report("staging", { startInMs: 2000 });
  await t.clock.advance(5000);
  await t.report("stop");
  await t.clock.advance(40_000);
  assert.deepEqual(await missOne(), [28, 14, 16]);
});

Deno.test("No check takes a node over its own duty limit", async () => {
  await using t = await faultRig({ firmware: "extended" });
  await t.post("/airtime", { duty_percent: 0.1 });
  await t.clock.advance(5000);
  const requests = requestsOn(t);
  await t.clock.advance(60_000);
  const flags = requests.flatMap((each) => each.op === "SYNC" ? each.flags : []);
  assert.deepEqual(new Set(flags), new Set([0]));
});

Deno.test("A node that falls silent is no longer taken for confirmed, and goes offline", async () => {
  await using t = await faultRig({ firmware: "extended" });
  await t.clock.advance(30_000);
  t.track.nodes[0]!.switchOff();
  await t.clock.advance(180_000);
  assert.equal(t.host.fleet.telemetry.presence(t.host.fleet.devices.list()[0]!), "offline");
  assert.deepEqual(certainties(t).slice(0, 2), ["assumed", "confirmed"]);
});

Deno.test("No node is asked for its digest during a heat", async () => {
  await using t = await faultRig({ firmware: "extended" });
  await t.report("staging", { startInMs: 3000 });
  let replies = 0;
  t.track.airPackets.on(({ frame }) => replies += Number("reply" in frame!));
  await t.clock.advance(120_000);
  assert.equal(replies, 0);
});

Deno.test("A lap cue is one packet where every gate that it is for has the extension", async () => {
  assert.equal((await lapAirtime({ firmware: "extended" })).packets, 1);
  assert.equal((await lapAirtime({ firmware: "mixed", groups: [3, 4] })).packets, 1);
  const [mixed, stock] = [
    await lapAirtime({ firmware: "mixed" }),
    await lapAirtime({ firmware: "stock" }),
  ];
  assert.equal(mixed.ms, stock.ms);
});

Deno.test("The airtime budget prices flashes and notices as they are sent", async () => {
  const priced = async (firmware: FirmwareMix) => {
    await using t = await faultRig({ firmware });
    return t.host.race.airtime();
  };
  const [stock, mixed, extended] = [
    await priced("stock"),
    await priced("mixed"),
    await priced("extended"),
  ];
  const sent = await lapAirtime({ firmware: "extended" });
  assert.deepEqual([extended.perLapMs, mixed.perLapMs], [Math.round(sent.ms), stock.perLapMs]);
  assert.ok(Math.abs(mixed.everyCueMs - stock.everyCueMs - sent.noticeMs) <= 1);
});

Deno.test("A flash ends by itself without the host, and gives way to blackout and to a new look", async () => {
  await using t = await faultRig({ firmware: "extended" });
  await t.post("/airtime", { duty_percent: 10 });
  await t.report("staging", { startInMs: 2000 });
  const lap = async (lap: number) => {
    await t.clock.advance(5000);
    await t.report("lap", { seat: 0, lap });
    await t.clock.advance(300);
    assert.deepEqual(t.looks(), Array(8).fill("lap"));
  };
  const after = async (ms: number) => (await t.clock.advance(ms), [...new Set(t.looks())]);
  await lap(1);
  t.track.conditions.loss = 1;
  assert.deepEqual([await after(400), await after(150)], [["lap"], ["start"]]);
  t.track.conditions.loss = 0;
  await lap(2);
  await t.post("/blackout", {});
  assert.deepEqual([await after(0), await after(1000)], [["dark"], ["dark"]]);
  await t.post("/blackout", { on: false });
  assert.deepEqual(await after(100), ["start"]);
  await lap(3);
  await t.report("stop");
  assert.deepEqual([await after(200), await after(600)], [["stop"], ["stop"]]);
});

Deno.test("A flash does not return to a green that a cascade is about to replace", async () => {
  for (const [lapAtMs, missesOffset] of [[-300, false], [-300, true], [250, false]] as const) {
    await using t = await faultRig({ firmware: "extended" });
    await t.report("staging", { startInMs: 2000 });
    await t.clock.advance(5000);
    t.track.conditions.drop = (frame) =>
      missesOffset && "request" in frame && frame.request.op === "OFFSET";
    t.greens.length = 0;
    t.clock.after(300 + lapAtMs, () => t.host.race.report({ type: "lap", seat: 0, lap: 1 }));
    await t.clock.advance(300);
    begin(t, "cascade", cascade([9, 9, 9], 400), { playback: "precise" });
    await t.clock.advance(1000);
    t.track.conditions.drop = () => false;
    await t.clock.advance(5000);
    assert.deepEqual([t.greens, t.looks()], [[], Array(8).fill("9,9,9")], `${lapAtMs}`);
  }
});

Deno.test("Several groups get their colours in one packet, unless one has a stock node", async () => {
  await using t = await faultRig({ firmware: "mixed" });
  const requests = requestsOn(t);
  const paint = async (...ids: number[]) => {
    requests.length = 0;
    const actions = ids.map((id) => solid(groups(id), [id, 9, ids[0]!]));
    await t.post("/scenes/pad/run", { actions, playback: "precise" });
    const first = requests.map(({ op }) => op);
    for (const id of ids) assert.equal(t.looks()[id - 1], `${id},9,${ids[0]}`);
    await t.clock.advance(4000);
    return [first, requests.filter(({ op }) => op === "EXTENSION").length];
  };
  assert.deepEqual(await paint(3, 4), [["EXTENSION"], 2]);
  assert.deepEqual(await paint(2, 3), [["CONTROL", "CONTROL", "SYNC"], 0]);
});
