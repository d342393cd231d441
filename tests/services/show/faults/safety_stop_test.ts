import assert from "node:assert/strict";
import { faultRig } from "../../../support/fault_rig.ts";
import {
  ALL,
  armed,
  BLUE,
  brightnesses,
  delay,
  groups,
  play,
  solid,
} from "../../../support/lights.ts";
import { nodesInGroups, testHost } from "../../../support/test_host.ts";
import { lookOf } from "../../../support/true_looks.ts";
import { wledPreset } from "../../../support/wled_cases.ts";
import { assertAll, assertAllAfter, assertGreenAt, loseNext, race, stage } from "./support.ts";

Deno.test("A safety stop pressed with the gateway unplugged shows within 2 s of the replug", async () => {
  await using t = await faultRig();
  await race(t);
  t.track.gateway().unplug();
  assert.equal((await t.request("POST", "/safety-stop")).status, 503);
  assert.equal((await t.get("/safety-stop")).on, true);
  await t.clock.advance(60_000);
  t.track.gateway().plugIn();
  await assertAllAfter(t, 2000, "safety");
});

Deno.test("A safety stop pressed under blackout shows at the release, with no green between", async () => {
  await using t = await faultRig();
  await race(t);
  await t.post("/blackout", { wait: true });
  await t.post("/safety-stop");
  await assertAllAfter(t, 5000, "dark");
  await t.post("/blackout", { on: false });
  await assertAllAfter(t, 2000, "safety");
  assert.deepEqual(t.greens, []);
});

Deno.test("The safety look is at least half bright, whatever the master brightness", async () => {
  await using t = await faultRig();
  await t.post("/brightness", { value: 0 });
  await t.post("/safety-stop");
  for (const value of [0, 20, 255, 0]) {
    await t.post("/brightness", { value });
    await assertAllAfter(t, 2000, "safety");
    assert.ok(Math.min(...brightnesses(t)) >= 127, `${brightnesses(t)} at ${value}`);
  }
});

Deno.test("A safety stop is repeated for a gate that lost its first packets", async () => {
  await using t = await faultRig();
  loseNext(t, 2, "CONTROL", 3);
  await t.post("/safety-stop");
  await assertAllAfter(t, 2000, "safety");
});

Deno.test("A safety stop names the gates that it has not reached, and reaches them later", async () => {
  await using t = await faultRig();
  const [deaf, off] = [t.track.nodes[1]!, t.track.nodes[6]!];
  loseNext(t, 1, "CONTROL", Infinity);
  off.switchOff();
  const answer = await t.post("/safety-stop", { wait: true });
  assert.partialDeepStrictEqual(answer, { on: true, checking: false });
  const addresses = (list: { addr: string }[]) => list.map(({ addr }) => addr);
  assert.deepEqual(addresses(answer.not_showing), [deaf.mac]);
  assert.deepEqual(addresses(answer.unconfirmed), [off.mac]);
  t.track.conditions.drop = () => false;
  off.switchOn();
  await assertAllAfter(t, 60_000, "safety");
  const later = await t.get("/safety-stop");
  assert.deepEqual([later.not_showing, later.unconfirmed], [[], []]);
});

Deno.test("A safety stop outlasts a crash, and shows on a gate that rebooted meanwhile", async () => {
  await using t = await faultRig();
  await t.post("/safety-stop");
  t.track.nodes[3]!.reboot();
  await t.crash(6000);
  await assertAllAfter(t, 6000, "safety");
});

Deno.test("Gates that the show's own safety scene leaves out get the built-in look", async () => {
  await using t = await faultRig();
  const actions = [solid(groups(1), BLUE)];
  await t.post("/scenes", { label: "Safety stop", playback: "precise", actions });
  await t.post("/safety-stop");
  await t.clock.advance(2000);
  assert.deepEqual(t.looks(), t.track.nodes.map(({ group }) => group > 1 ? "safety" : `${BLUE}`));
});

Deno.test("A plain release keeps the safety look until the next cue, also on a rebooted gate", async () => {
  await using t = await faultRig();
  await race(t);
  await t.post("/safety-stop");
  await t.post("/safety-stop", { on: false });
  t.track.nodes[0]!.reboot();
  await assertAllAfter(t, 60_000, "safety");
  await t.report("stop");
  await assertAllAfter(t, 1000, "stop");
  assert.deepEqual(t.greens, []);
});

Deno.test("A release that resumes shows the race's latest look, and no refused one", async () => {
  await using t = await faultRig();
  await race(t);
  await t.post("/safety-stop", { wait: true });
  await t.report("time_up");
  const pad = await t.request("POST", "/scenes/pad/run", { actions: [solid(ALL, BLUE)] });
  assert.equal(pad.status, 409);
  await assertAllAfter(t, 1000, "safety");
  await t.post("/safety-stop", { on: false, resume: true });
  await assertAllAfter(t, 1000, "time_up");
  assert.deepEqual(t.greens, []);
});

Deno.test("A timer's start stands if a latch is released before its instant", async () => {
  for (const path of ["/safety-stop", "/blackout"]) {
    await using t = await faultRig();
    const startAt = await stage(t, 10_000);
    await t.post(path);
    await t.clock.advance(3000);
    await t.post(path, { on: false });
    await t.until(startAt - 3500);
    assertAll(t, "staging");
    await assertGreenAt(t, startAt);
  }
});

Deno.test("A latch during staging calls a manual race off", async () => {
  for (const path of ["/safety-stop", "/blackout"]) {
    await using t = await faultRig();
    await t.post("/race/start", { delayMs: 5000, randomMs: 0 });
    await t.post(path);
    await t.post(path, { on: false, resume: true });
    await assertAllAfter(t, 10_000, "idle");
    assert.deepEqual([t.greens, (await t.get("/race")).race.phase], [[], "ready"]);
  }
});

Deno.test("A safety stop reaches gates that were never discovered, once their gateway is back", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2), known: false });
  t.track.gateway().unplug();
  await t.request("POST", "/safety-stop", {});
  t.track.gateway().plugIn();
  await t.clock.advance(2000);
  assert.deepEqual(t.track.nodes.map(({ lights }) => lookOf(lights)), ["safety", "safety"]);
});

Deno.test("The safety look's copies leave the air to a gate that is deaf until it has replied", async () => {
  for (let seed = 1; seed <= 6; seed++) {
    await using t = await faultRig({ seed });
    await play(t, [wledPreset(groups(4), 1)]);
    await t.clock.advance(5000);
    await t.post("/status");
    await t.clock.advance(110);
    const pressedAt = t.clock.now();
    await t.post("/safety-stop");
    await t.until(pressedAt + 2000);
    assertAll(t, "safety");
  }
});

Deno.test("Ending a playlist for a safety stop lights no old green on a gate that lost its look", async () => {
  await using t = await faultRig();
  await play(t, [wledPreset(ALL, 1)]);
  await race(t);
  await t.post("/blackout");
  await t.restart();
  await t.post("/safety-stop");
  await t.clock.advance(5000);
  loseNext(t, 0, "CONTROL", 4);
  await t.post("/blackout", { on: false });
  await assertAllAfter(t, 2000, "safety");
  assert.deepEqual(t.greens, []);
});

Deno.test("Dead gates are named while they are still being asked", async () => {
  await using t = await faultRig();
  const dead = t.track.nodes.slice(4);
  for (const node of dead) node.switchOff();
  await t.post("/safety-stop");
  await t.clock.advance(8000);
  const { checking, unconfirmed } = await t.get("/safety-stop");
  assert.equal(checking, true);
  assert.deepEqual(unconfirmed.map(({ addr }) => addr).sort(), dead.map(({ mac }) => mac));
});

Deno.test("A safety scene that opens with a cascade leaves no gate green until its turn", async () => {
  const offset = { mode: "linear", base_ms: 0, step_ms: 1000 };
  const wave = { kind: "offset_group", target: ALL, offset, actions: [armed(ALL, BLUE)] };
  for (const playback of ["classic", "precise"]) {
    await using t = await faultRig();
    await t.post("/scenes", { label: "safety_stop", playback, actions: [wave, { kind: "sync" }] });
    await race(t);
    await t.post("/safety-stop");
    assertAll(t, "safety");
    await assertAllAfter(t, 6000, `${BLUE}`);
  }
});

Deno.test("A safety scene that arms, waits and then fires leaves no gate green meanwhile", async () => {
  await using t = await faultRig();
  const actions = [armed(ALL, BLUE), delay(3000), { kind: "sync" }];
  await t.post("/scenes", { label: "safety_stop", actions });
  await race(t);
  loseNext(t, 3, "CONTROL", 4);
  await t.post("/safety-stop");
  await assertAllAfter(t, 1000, "safety");
  await assertAllAfter(t, 6000, `${BLUE}`);
});

Deno.test("Gates count as unconfirmed while their gateway is away, and only while they are silent", async () => {
  await using t = await faultRig({ gateways: 2 });
  const macs = t.track.nodes.map(({ mac }) => mac);
  const unconfirmed = async () =>
    (await t.get("/safety-stop")).unconfirmed.map(({ addr }: { addr: string }) => addr);
  await race(t);
  t.track.conditions.drop = (_, listener) => listener === macs[0];
  await t.post("/safety-stop", { wait: true });
  assert.deepEqual(await unconfirmed(), [macs[0]]);
  t.track.conditions.drop = () => false;
  await assertAllAfter(t, 40_000, "safety");
  assert.deepEqual(await unconfirmed(), []);
  t.track.gateways[1]!.unplug();
  await t.clock.advance(1000);
  assert.deepEqual(await unconfirmed(), macs.slice(4));
});

Deno.test("A safety stop during a staging with no instant names the gate that it has not reached", async () => {
  await using t = await faultRig();
  await t.report("staging");
  t.track.nodes[3]!.switchOff();
  await t.post("/safety-stop");
  await t.clock.advance(25_000);
  const { unconfirmed } = await t.get("/safety-stop");
  assert.deepEqual(unconfirmed.map(({ addr }) => addr), [t.track.nodes[3]!.mac]);
});

Deno.test("A latch's check deafens no gate for a start that follows its release at once", async () => {
  for (let heldMs = 2800; heldMs < 7000; heldMs += 600) {
    await using t = await faultRig();
    await t.report("staging");
    await t.post("/safety-stop");
    await t.clock.advance(heldMs);
    await t.post("/safety-stop", { on: false, resume: true });
    const startAt = t.clock.now();
    await t.report("start");
    await assertGreenAt(t, startAt, 200);
  }
});

Deno.test("A check that waits for a staging does not take the gates from the check after it", async () => {
  await using t = await faultRig();
  await t.post("/safety-stop", { wait: true });
  await t.report("staging");
  t.track.nodes[2]!.switchOff();
  t.track.nodes[2]!.switchOn();
  await t.clock.advance(3500);
  t.track.nodes[3]!.switchOff();
  await t.post("/safety-stop");
  await t.clock.advance(25_000);
  const { unconfirmed } = await t.get("/safety-stop");
  assert.deepEqual(unconfirmed.map(({ addr }) => addr), [t.track.nodes[3]!.mac]);
});
