import assert from "node:assert/strict";
import { ConfigOption, DeviceType } from "../../../protocol/constants.ts";
import {
  ALL,
  BLUE,
  colours,
  delay,
  GREEN,
  groups,
  play,
  RED,
  solid,
} from "../../support/lights.ts";
import { press } from "../../support/presses.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

async function litPads(t: TestHost) {
  const { pads } = await t.get("/pads");
  return pads.filter(({ lit }: { lit: boolean }) => lit).map(({ key }: { key: string }) => key);
}

Deno.test("A pad is lit for as long as its look is on some gate, also after a restart", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await t.post("/scenes", { label: "All", actions: [solid(ALL, BLUE)] });
  await t.post("/scenes", { label: "One", actions: [solid(groups(1), RED)] });
  assert.deepEqual(await litPads(t), []);
  for (const key of ["all", "one"]) await t.post(`/scenes/${key}/run`);
  await t.clock.advance(1000);
  await t.restart();
  assert.deepEqual(await litPads(t), ["all", "one"]);
  for (const latch of ["/blackout", "/safety-stop"]) {
    await t.post(latch);
    assert.deepEqual(await litPads(t), []);
    await t.post(latch, { on: false, resume: true });
    assert.deepEqual(await litPads(t), ["all", "one"]);
  }
  await play(t, [solid(groups(2), GREEN)]);
  assert.deepEqual(await litPads(t), ["one"]);
});

Deno.test("A script chooses and orders the pads, and a bad list changes nothing", async () => {
  await using t = await testHost();
  const keys = Array.from({ length: 25 }, (_, index) => `s${index}`);
  for (const label of keys) t.host.scenes.create({ label, actions: [] });
  const { pads } = await t.put("/pads", { pads: keys.slice(0, 10).reverse() });
  assert.deepEqual(pads.at(-1), { key: "s0", label: "s0", page: 2, lit: false, running: false });
  const refused = [[["s1", "nope"], "pads.1"], [["s1", "s1"], "pads.1"], [keys, "pads"], [
    7,
    "pads",
  ]];
  for (const [list, field] of refused) {
    assert.equal((await t.request("PUT", "/pads", { pads: list })).body.field, field);
  }
  assert.deepEqual((await t.get("/pads")).pads, pads);
});

Deno.test("Activity is told in sentences, by when each command was given", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  await t.post("/scenes", {
    label: "Slow",
    actions: [solid(ALL, BLUE), delay(30_000), solid(ALL, RED)],
  });
  await press(t, "/pads/slow/run");
  await t.post("/brightness", { value: 128 });
  await t.clock.advance(30_000);
  await press(t, "/blackout");
  await press(t, "/pads/slow/run");
  const html = await (await t.app.request("/racelink/ui/activity")).text();
  assert.deepEqual([...html.matchAll(/<p class="name">(.*?)</g)].map(([, words]) => words), [
    "An operator tried to run “Slow”.",
    "An operator switched blackout on.",
    "A script set the brightness to 50 %.",
    "An operator ran “Slow”.",
  ]);
});

Deno.test("Start race asks only when the track is not ready; the released route never does", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  assert.match((await press(t, "/race/start?ask")).html, /Not heard since.*Start anyway/s);
  assert.equal(t.host.race.state.phase, "ready");
  await press(t, "/race/start");
  assert.equal(t.host.race.state.phase, "racing");
  await t.post("/race/stop");
  await t.task("/status");
  await t.task("/devices/prepare");
  await press(t, "/race/start?ask");
  assert.equal(t.host.race.state.phase, "racing");
});

Deno.test("Ordering shows each of 30 gates its own sign, and leaves the lasting look", async () => {
  const block = { type: DeviceType.NODE_WLED_STARTBLOCK_REV3 };
  const newGates = Array.from({ length: 28 }, () => ({}));
  await using t = await testHost({ nodes: [...nodesInGroups(2), ...newGates, block] });
  const { fleet, scenes } = t.host;
  await t.task("/groups/force");
  await play(t, [solid(ALL, BLUE)]);
  const gates = t.track.nodes.slice(0, 30);
  const { html } = await press(t, "/gate-order/ask");
  const signs = gates.map(({ lights: { segment: { mode, color1, color2 } } }) =>
    String([color1, mode ? color2 : ""])
  );
  assert.equal(new Set(signs).size, 30);

  const ids = /name="order" value="(.*?)"/.exec(html)![1]!.split(",");
  assert.equal((await press(t, "/gate-order", { order: ids.slice(1).join() })).status, 409);
  assert.equal(fleet.groups.list().length, 3);
  await press(t, "/gate-order", { order: ids.toReversed().join() });
  await t.clock.advance(35_000);
  assert.deepEqual(t.track.nodes.map(({ group }) => group), [...gates.map((_, n) => 30 - n), 31]);
  assert.deepEqual(colours(t), t.track.nodes.map(() => BLUE));
  assert.equal(fleet.devices.get(gates[29]!.mac).name, "Gate 1");

  await press(t, "/checklist/starter-show");
  assert.deepEqual(scenes.usingGroup(30).map(({ key }) => key), ["finish"]);
  assert.deepEqual(scenes.usingGroup(31).map(({ key }) => key), ["staging"]);
  assert.equal((await press(t, "/checklist/starter-show")).status, 409);
});

Deno.test("A group's look becomes a preset at full master brightness, unless it has none", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1, 3) });
  const route = `/groups/${t.host.fleet.groups.get(1).uid}/preset`;
  assert.match((await press(t, route)).error, /no look yet/);
  await play(t, [solid(ALL, BLUE), solid({ kind: "device", value: t.track.nodes[0]!.mac }, RED)]);
  await t.post("/brightness", { value: 64 });
  await press(t, route);
  const { color1, brightness } = t.host.presets.list()[0]!.params;
  assert.deepEqual([color1, brightness], [BLUE, 200]);
  await t.post("/blackout");
  assert.equal((await press(t, route)).status, 409);
});

Deno.test("A node's brightness after boot is set and shown in percent", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const node = t.track.nodes[0]!;
  const { html } = await press(t, `/device/${node.mac}/options/wled_briS`, { percent: "40" });
  assert.equal(node.options.get(ConfigOption.DEFAULT_BRIGHTNESS), 102);
  assert.match(html, /On the node: 40 %/);
});

Deno.test("The green light is listed after the red steps, though it is ordered before them", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  await t.post("/race/start", { tones: 2, delayMs: 1000, randomMs: 0 });
  await t.clock.advance(5000);
  const html = await (await t.app.request("/racelink/ui/activity")).text();
  const shown = [...html.matchAll(/The race showed “(.*?)”/g)].map(([, cue]) => cue);
  assert.deepEqual(shown.slice(0, 3), ["Green light", "Staging 3", "Staging 2"]);
});

Deno.test("A green that a false start called off is not listed as shown", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  await t.post("/race/start", { tones: 2, delayMs: 5000, randomMs: 0 });
  await t.clock.advance(3000);
  await press(t, "/race/false-start");
  await t.clock.advance(5000);
  const html = await (await t.app.request("/racelink/ui/activity")).text();
  assert.deepEqual(html.match(/\w+ “Green light”/g), ["cued “Green light”"]);
});

Deno.test("The race strip says how a race was called off, until the next one", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const status = async () =>
    (await (await t.app.request("/racelink/")).text())
      .match(/class="strip".*?role="status">.*?<\/svg>([^<]+)/s)?.[1];
  assert.equal(await status(), "Standing by");
  for (
    const [afterMs, path, word] of [
      [1000, "/race/false-start", "False start"],
      [5000, "/race/false-start", "False start"],
      [1000, "/race/stop", "Aborted"],
    ] as const
  ) {
    await t.post("/race/start", { tones: 2, delayMs: 1000, randomMs: 0 });
    assert.equal(await status(), "Staging");
    await t.clock.advance(afterMs);
    await press(t, path);
    await t.clock.advance(6000);
    assert.equal(await status(), word);
  }
  await t.post("/race/events", { type: "idle" });
  assert.equal(await status(), "Standing by");
});
