import assert from "node:assert/strict";
import { addWifiGates } from "../../../model/wifi_gates.ts";
import { faultRig } from "../../../support/fault_rig.ts";
import {
  ALL,
  armed,
  BLUE,
  cascade,
  GREEN,
  groups,
  play,
  RED,
  solid,
  SYNC,
} from "../../../support/lights.ts";
import { lightsInMemory } from "../../../support/lights_in_memory.ts";
import { lookOf } from "../../../support/true_looks.ts";
import {
  assertAllAfter,
  assertGreenAt,
  assertMissed,
  race,
  stage,
  stageOnTimer,
} from "./support.ts";

Deno.test("A host frozen over the start sends no late green", async () => {
  for (const leadMs of [2000, 300, 100]) {
    await using t = await faultRig();
    await t.until(await stage(t) - leadMs);
    t.hostClock.freeze(8000);
    await t.clock.advance(8000);
    await assertMissed(t);
  }
});

Deno.test("A host that wakes in time still gives the green, within 250 ms", async () => {
  await using t = await faultRig();
  const startAt = await stage(t);
  await t.until(startAt - 500);
  t.hostClock.freeze(550);
  await assertGreenAt(t, startAt, 250);
  assert.equal((await t.get("/race")).race.missedStart, null);
});

Deno.test("A green that was on air when the host froze stands", async () => {
  for (const frozenMs of [3000, 8000]) {
    await using t = await faultRig();
    const startAt = await stage(t);
    await t.until(startAt - 20);
    t.hostClock.freeze(frozenMs);
    await assertAllAfter(t, frozenMs + 5000, "start");
    assert.equal((await t.get("/race")).race.missedStart, null);
  }
});

Deno.test("A timer that falls silent and aborts unheard gets no green", async () => {
  for (const leadMs of [2500, 1500]) {
    await using t = await faultRig({ timer: true });
    await t.until(stageOnTimer(t) - leadMs);
    t.timer.setReachable(false);
    t.timer.model.stop();
    await t.clock.advance(leadMs);
    await assertMissed(t, /timer/i);
  }
});

Deno.test("A gateway out at the instant misses the start, and calls a manual race off", async () => {
  await using t = await faultRig();
  await t.post("/race/start", { randomMs: 0 });
  await t.clock.advance(3000);
  t.track.gateway().unplug();
  await t.clock.advance(3000);
  t.track.gateway().plugIn();
  await assertMissed(t, /gateway/i);
  const { phase, missedStart } = (await t.get("/race")).race;
  assert.equal(phase, "ready");
  const pitWall = await (await fetch(t.url("/racelink/"))).text();
  assert.ok(pitWall.includes(missedStart.split(/['"&<]/)[0]), "the pit wall says why");
});

Deno.test("Blackout over the start leaves the gates idle, not red", async () => {
  await using t = await faultRig();
  const startAt = await stage(t);
  await t.until(startAt - 1000);
  await t.post("/blackout");
  await t.until(startAt + 5000);
  await t.post("/blackout", { on: false });
  await assertMissed(t, /blackout/i);
});

Deno.test("A restart or a crash during staging leaves the gates idle, not red", async () => {
  for (const how of ["restart", "crash"] as const) {
    await using t = await faultRig();
    await t.until(await stage(t) - 1500);
    await t[how]();
    await assertAllAfter(t, 5000, "idle");
    assert.deepEqual(t.greens, []);
  }
});

Deno.test("A show switch during staging leaves no red behind", async () => {
  await using t = await faultRig();
  const { show } = await t.post("/shows", { name: "Other" });
  const startAt = await stage(t);
  await t.request("POST", `/shows/${show.id}/switch`);
  await assertGreenAt(t, startAt);
});

Deno.test("A green that failed is not left armed for a later scene to fire", async () => {
  await using t = await faultRig();
  await t.put("/race/cues/start", { groups: [1, 2, 3] });
  const startAt = await stage(t, 6000, { hidden: true });
  await t.clock.until(() => t.track.nodes.some(({ lights }) => lights.armed));
  t.track.gateway().unplug();
  await t.until(startAt + 1000);
  t.track.gateway().plugIn();
  await t.clock.until(() => t.host.gateways.snapshot().ready);
  assert.equal((await play(t, [armed(groups(4), BLUE), SYNC])).ok, true);
  await t.post("/show/sync");
  await t.clock.advance(5000);
  assert.deepEqual(t.greens, []);
});

Deno.test("A sleep during staging misses a start that no timer can confirm", async () => {
  await using t = await faultRig();
  await t.until(await stage(t) - 2000);
  t.hostClock.sleep(60_000);
  await t.clock.advance(63_000);
  await assertMissed(t, /clock/i);
});

Deno.test("After a sleep or a jump of the date, RotorHazard's start is still on time", async () => {
  for (const fault of ["sleep", "jump"] as const) {
    for (const isStaging of [false, true]) {
      await using t = await faultRig({ timer: true });
      const startAt = isStaging ? stageOnTimer(t, 8000) : undefined;
      await t.clock.advance(500);
      t.hostClock[fault](3000);
      await t.clock.advance(5000);
      await assertGreenAt(t, startAt ?? stageOnTimer(t));
    }
  }
});

Deno.test("A crash during staging does not bring the last race's green back", async () => {
  await using t = await faultRig();
  await race(t);
  await t.post("/race/stop");
  await t.post("/race/start", { tones: 3, delayMs: 1000, randomMs: 0 });
  await t.clock.advance(3500);
  await t.crash();
  await assertMissed(t, /restarted/);
});

Deno.test("A gateway that is back just before the instant is not early with the green", async () => {
  await using t = await faultRig({ gateways: 2 });
  const gateway = t.track.gateways[1]!;
  gateway.unplug();
  await t.clock.advance(100);
  gateway.plugIn();
  await t.clock.until(() => gateway.port.isOpen);
  // The host looks for ports every half second.
  const startAt = await stage(t, 4350);
  await t.clock.advance(3200);
  gateway.unplug();
  await t.clock.advance(600);
  gateway.plugIn();
  await assertGreenAt(t, startAt, 10);
});

Deno.test("A WiFi light shows no green of a start that was missed", async () => {
  await using wifi = lightsInMemory();
  await using t = await faultRig();
  const [, gate] = await addWifiGates(t, wifi);
  const shown = new Set();
  gate!.lightChanged.on(({ lights }) => shown.add(lookOf(lights)));
  await t.put("/race/cues/start", { groups: [2, 3, 4] });
  await t.post("/blackout");
  await t.until(await stage(t) - 20);
  await t.post("/blackout", { on: false });
  await assertMissed(t);
  assert.ok(!shown.has("start"));
});

Deno.test("A trigger that only lights outside the start have taken is no green", async () => {
  await using wifi = lightsInMemory();
  await using t = await faultRig();
  await addWifiGates(t, wifi);
  await t.put("/race/cues/start", { groups: [2, 3] });
  await t.put("/race/cues/staging", { groups: [2, 3] });
  const startAt = await stage(t);
  await t.until(startAt - 80);
  t.track.gateway().unplug();
  await t.until(startAt + 2000);
  t.track.gateway().plugIn();
  await assertMissed(t, /gateway/);
});

Deno.test("After a sleep over the start, the lights take commands again", async () => {
  for (const firmware of ["stock", "extended"] as const) {
    for (const leadMs of [2000, 200, 30]) {
      await using t = await faultRig({ firmware });
      await t.until(await stage(t) - leadMs);
      t.hostClock.sleep(8000);
      await t.clock.advance(8500);
      await play(t, [solid(ALL, BLUE)]);
      await assertAllAfter(t, 1000, `${BLUE}`);
    }
  }
});

Deno.test("A missed start that is pinned to one track leaves the other's look alone", async () => {
  await using t = await faultRig({ gateways: 2 });
  const { networks: [{ id }] } = await t.get("/networks");
  const network_scope = { mode: "explicit", network_ids: [id] };
  for (const [cue, colour] of [["staging", RED], ["start", GREEN]] as const) {
    const body = { label: cue, actions: [solid(ALL, colour)], network_scope };
    await t.put(`/race/cues/${cue}`, { scene: (await t.post("/scenes", body)).scene.key });
  }
  await t.put("/race/cues/idle", { enabled: false });
  await play(t, [solid(ALL, BLUE)]);
  await t.until(await stage(t) - 1000);
  t.track.gateway().unplug();
  await t.clock.advance(2000);
  t.track.gateway().plugIn();
  await t.clock.advance(3000);
  assert.deepEqual(t.looks().slice(3, 5), ["idle", `${BLUE}`]);
  assert.match((await t.get("/race")).race.missedStart, /No gateway/);
});

Deno.test("A sleep while the green's arms go out ends the start on waking", async () => {
  await using t = await faultRig();
  await t.put("/race/cues/start", { groups: [1, 2, 3] });
  await t.until(await stage(t) - 450);
  t.hostClock.sleep(8000);
  await t.clock.advance(8100);
  assert.match((await t.get("/race")).race.missedStart, /slept/);
  assert.deepEqual(t.greens, []);
});

Deno.test("A green that is on air when the computer falls asleep stays, under RotorHazard", async () => {
  await using t = await faultRig({ timer: true });
  const startAt = stageOnTimer(t);
  await t.until(startAt - 30);
  t.hostClock.sleep(3000);
  await assertGreenAt(t, startAt);
  await assertAllAfter(t, 10_000, "start");
  assert.equal((await t.get("/race")).race.phase, "racing");
});

Deno.test("A start whose groups have been deleted or emptied is missed, not left red", async () => {
  for (const how of ["deleted", "emptied"]) {
    await using t = await faultRig();
    await t.put("/race/cues/start", { groups: [4] });
    const macs = t.track.nodes.filter(({ group }) => group === 4).map(({ mac }) => mac);
    if (how === "deleted") await t.post("/groups/delete", { id: 4 });
    else await t.post("/devices/update-meta", { macs, groupId: 1 });
    await t.taskEnd();
    await t.until(await stage(t));
    await assertMissed(t, /no gates/);
  }
});

async function rigStartingOnThreeGroups(gateways: number) {
  const t = await faultRig({ gateways });
  for (const cue of ["staging", "start"]) await t.put(`/race/cues/${cue}`, { groups: [1, 2, 3] });
  return t;
}

Deno.test("A host that wakes with no time left to arm several groups gives the green unarmed", async () => {
  await using t = await rigStartingOnThreeGroups(1);
  const startAt = await stage(t);
  await t.until(startAt - 700);
  t.hostClock.freeze(700);
  await t.until(startAt + 250);
  assert.deepEqual(t.looks().slice(0, 4), ["start", "start", "start", "idle"]);
  assert.equal((await t.get("/race")).race.missedStart, null);
});

Deno.test("The last race's copies do not get between the arms of a start with no countdown", async () => {
  await using t = await rigStartingOnThreeGroups(2);
  await t.until(await stage(t) + 5000);
  await t.report("stop");
  await t.report("staging");
  await t.report("start");
  await t.clock.advance(1000);
  assert.deepEqual(t.looks().slice(0, 4), ["start", "start", "start", "stop"]);
  const turnedAt = t.greens.slice(-6).map(({ at }) => at);
  assert.ok(Math.max(...turnedAt) - Math.min(...turnedAt) < 10, `${turnedAt}`);
});

Deno.test("False start after a start that was withheld keeps the timer's own start from giving green", async () => {
  await using t = await faultRig();
  await stage(t);
  t.hostClock.jump(5000);
  await t.clock.advance(1000);
  await t.post("/race/false-start");
  await t.report("start");
  await assertAllAfter(t, 6000, "idle");
  assert.deepEqual(t.greens, []);
});

Deno.test("A trigger whose arms a brief safety stop took back does not pass for the green", async () => {
  for (const releasedMs of [-10, 15, 60]) {
    await using t = await rigStartingOnThreeGroups(2);
    const startAt = await stage(t);
    await t.until(startAt - 70);
    t.host.show.holdSafety("api");
    await t.until(startAt + releasedMs);
    await t.post("/safety-stop", { on: false, resume: true });
    await t.clock.advance(1000);
    const isMissed = (await t.get("/race")).race.missedStart !== null;
    assert.equal(isMissed, t.greens.length === 0);
    assert.ok(isMissed || t.greens[0]!.at <= startAt + 250, `${t.greens[0]?.at} for ${startAt}`);
  }
});

Deno.test("A green that one gateway gives during a freeze reaches the other's gates afterwards", async () => {
  await using t = await faultRig({ gateways: 2, firmware: "extended" });
  for (const cue of ["staging", "start"]) await t.put(`/race/cues/${cue}`, { groups: [1, 2, 3] });
  await play(t, cascade(BLUE));
  await t.clock.advance(4600);
  const startAt = await stage(t, 2500, { hidden: true });
  await t.until(startAt - 300);
  t.hostClock.freeze(8000);
  await t.until(startAt + 100);
  assert.deepEqual(t.greens.map(({ gate }) => gate), [0, 1, 2]);
  await t.clock.advance(9000);
  assert.deepEqual(t.looks().slice(4, 7), ["start", "start", "start"]);
});

Deno.test("Gates still in offset mode when a blackout ends just before the start get their green", async () => {
  for (const beforeMs of [300, 70]) {
    await using t = await faultRig({ firmware: "mixed" });
    for (const cue of ["staging", "start"]) await t.put(`/race/cues/${cue}`, { groups: [1, 2, 3] });
    await play(t, cascade(BLUE));
    await t.clock.advance(8000);
    await t.post("/blackout");
    const startAt = await stage(t, 6000);
    await t.until(startAt - beforeMs);
    void t.host.show.setBlackout(false, "api");
    await t.until(startAt + 250);
    assert.deepEqual(t.looks().slice(0, 3), ["start", "start", "start"], `${beforeMs}`);
    await t.clock.advance(3000);
  }
});

Deno.test("A restart does not forget why the start was missed", async () => {
  await using t = await faultRig();
  await t.post("/blackout");
  await t.until(await stage(t) + 2000);
  await t.post("/blackout", { on: false });
  await t.restart();
  await assertMissed(t, /Blackout/);
});

Deno.test("A restart over the timer's start still says why it was missed once the timer is back", async () => {
  await using t = await faultRig({ timer: true });
  await t.until(stageOnTimer(t) - 1000);
  await t.restart(() => t.clock.advance(3000));
  await assertMissed(t, /restarted/);
  assert.equal((await t.get("/race")).race.phase, "racing");
});
