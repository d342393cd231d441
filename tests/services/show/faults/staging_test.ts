import assert from "node:assert/strict";
import { addWifiGates } from "../../../model/wifi_gates.ts";
import { lightsInMemory } from "../../../support/lights_in_memory.ts";
import { faultRig } from "../../../support/fault_rig.ts";
import {
  ALL,
  armed,
  BLUE,
  brightnesses,
  GREEN,
  groups,
  play,
  solid,
  SYNC,
} from "../../../support/lights.ts";
import {
  assertAll,
  assertAllAfter,
  assertGreenAt,
  loseNext,
  stage,
  stageOnTimer,
} from "./support.ts";

Deno.test("With no instant named, a start after a false start gives no green", async () => {
  await using t = await faultRig();
  await t.report("staging");
  await t.post("/race/false-start");
  await t.clock.advance(1000);
  await t.report("start");
  await assertAllAfter(t, 6000, "idle");
  assert.deepEqual(t.greens, []);
});

Deno.test("With no instant named, a pad cannot light green", async () => {
  await using t = await faultRig();
  await t.report("staging");
  await t.clock.advance(5000);
  const pad = await t.request("POST", "/scenes/pad/run", { actions: [solid(ALL, GREEN)] });
  assert.equal(pad.status, 409);
  await assertAllAfter(t, 1000, "staging");
});

Deno.test("With no instant named, a roll call does not make the green late", async () => {
  await using t = await faultRig();
  await t.report("staging");
  await t.clock.advance(2000);
  await t.request("POST", "/status", {});
  await t.clock.advance(60);
  const startAt = t.clock.now();
  await t.report("start");
  await assertGreenAt(t, startAt, 70);
});

Deno.test("A gate that reboots during staging loses its boot colour before the start", async () => {
  for (const startInMs of [6000, undefined]) {
    await using t = await faultRig();
    const startAt = t.clock.now() + 6000;
    await t.report("staging", { startInMs });
    await t.clock.advance(1000);
    t.track.nodes[5]!.reboot();
    await assertAllAfter(t, 2500, "staging");
    await t.until(startAt - (startInMs ? 500 : 0));
    if (!startInMs) await t.report("start");
    await assertGreenAt(t, startAt, startInMs ? 5 : 70);
  }
});

Deno.test("A classic scene bound to the start is timed by its first light", async () => {
  await using t = await faultRig();
  const arms = [1, 2, 3, 4].map((id) => solid(groups(id), GREEN, { arm_on_sync: true }));
  const { scene } = await t.post("/scenes", {
    label: "Go",
    playback: "classic",
    actions: [...arms, SYNC],
  });
  await t.put("/race/cues/start", { scene: scene.key });
  await assertGreenAt(t, await stage(t));
});

Deno.test("Brightness can be raised during staging, and the green is on time and bright", async () => {
  await using t = await faultRig();
  await t.post("/brightness", { value: 0 });
  const startAt = await stage(t, 6000);
  await t.clock.advance(1000);
  await t.post("/brightness", { value: 255 });
  await assertAllAfter(t, 1000, "staging");
  await assertGreenAt(t, startAt);
  assert.deepEqual(new Set(brightnesses(t)), new Set([255]));
});

Deno.test("An arm that a gate kept unseen is not fired by the start's trigger", async () => {
  await using t = await faultRig();
  await t.put("/race/cues/start", { groups: [1, 2, 3] });
  await t.put("/race/cues/staging", { groups: [1, 2, 3] });
  await play(t, [armed(groups(4), GREEN)]);
  t.track.nodes[3]!.loss = 1;
  await play(t, [solid(ALL, BLUE)]);
  await t.clock.advance(10_000);
  t.track.nodes[3]!.loss = 0;
  await t.until(await stage(t) + 1000);
  assert.deepEqual(t.greens.filter(({ gate }) => gate % 4 === 3), []);
});

Deno.test("A gate that loses the first two greens is green within 200 ms", async () => {
  await using t = await faultRig();
  const startAt = await stage(t);
  await t.until(startAt - 100);
  loseNext(t, 4, "CONTROL", 2);
  await assertGreenAt(t, startAt, 200);
});

Deno.test("Once given, the green reaches gates whose gateway or battery comes back", async () => {
  await using t = await faultRig({ gateways: 2 });
  const startAt = await stage(t);
  await t.until(startAt - 500);
  t.track.gateways[1]!.unplug();
  t.track.nodes[0]!.switchOff();
  await t.until(startAt + 3000);
  assert.equal((await t.get("/race")).race.missedStart, null);
  t.track.gateways[1]!.plugIn();
  t.track.nodes[0]!.switchOn();
  await t.clock.advance(3000);
  assertAll(t, "start");
});

Deno.test("A false start stands although the timer's link is made anew during that staging", async () => {
  for (const isBeforeSleep of [true, false]) {
    await using t = await faultRig({ timer: true });
    const startAt = stageOnTimer(t, 8000);
    await t.clock.advance(1000);
    if (isBeforeSleep) await t.post("/race/false-start");
    t.hostClock.sleep(3000);
    await t.clock.advance(3150);
    if (!isBeforeSleep) await t.post("/race/false-start");
    await t.until(startAt + 2000);
    assert.deepEqual(t.greens, []);
    t.timer.model.stop();
    t.timer.model.save();
    await t.clock.advance(5000);
    await assertGreenAt(t, stageOnTimer(t));
  }
});

Deno.test("Gates that have yet to learn their group's number get a start on some groups", async () => {
  await using t = await faultRig();
  await t.put("/race/cues/start", { groups: [1, 2, 3] });
  t.track.conditions.drop = (frame) => "request" in frame && frame.request.op === "SET_GROUP";
  await t.post("/groups/resort", { order: [0, 4, 1, 2, 3] });
  const startAt = await stage(t, 6000);
  await t.until(startAt + 5);
  assert.deepEqual(t.greens.map(({ gate }) => gate).sort(), [0, 1, 2, 4, 5, 6]);
});

Deno.test("A false start stands although another timer, with a finished race, is heard again", async () => {
  await using t = await faultRig({ timer: true });
  await t.until(stageOnTimer(t) + 3000);
  t.timer.model.stop();
  await t.clock.advance(1000);
  await t.report("staging");
  await t.post("/race/false-start");
  t.greens.length = 0;
  t.hostClock.sleep(3000);
  await t.clock.advance(5000);
  await t.report("start");
  await t.clock.advance(1000);
  assert.deepEqual(t.greens, []);
});

Deno.test("A red that is cut short among the green's arms leaves no gate red for the race", async () => {
  await using t = await faultRig({ firmware: "extended" });
  await using wifi = lightsInMemory();
  await addWifiGates(t, wifi);
  for (const cue of ["staging", "start"]) await t.put(`/race/cues/${cue}`, { groups: [1, 2, 3] });
  await t.post("/blackout");
  await t.clock.advance(1100);
  const startAt = await stage(t, 900, { tones: 0 });
  await t.clock.advance(30);
  await t.post("/blackout", { on: false });
  await t.until(startAt + 3000);
  assert.deepEqual(t.looks().slice(0, 4), ["start", "start", "start", "idle"]);
});
