import assert from "node:assert/strict";
import { type FaultRig, faultRig } from "../../../support/fault_rig.ts";
import { ALL, BLUE, cascade, delay, groups, play, RED, solid } from "../../../support/lights.ts";
import { assertAllAfter, assertGreenAt, loseNext, race, spendAirtime, stage } from "./support.ts";

Deno.test("A gateway that was out when the race stopped shows the stop on its return", async () => {
  await using t = await faultRig({ gateways: 2 });
  await race(t);
  t.track.gateways[1]!.unplug();
  await t.report("stop");
  await t.clock.advance(10_000);
  t.track.gateways[1]!.plugIn();
  await assertAllAfter(t, 2000, "stop");
});

/** Gate 2 misses the packet that ends a cascade's offset mode, with no airtime to spare. */
async function loseOffset(t: FaultRig) {
  await play(t, cascade(BLUE));
  await t.clock.advance(10_000);
  await spendAirtime(t, 0.95);
  loseNext(t, 2, "OFFSET");
  await play(t, [solid(ALL, RED)], { playback: "precise" });
  assert.notEqual(t.looks()[2], `${RED}`);
}

Deno.test("A lost OFFSET after a cascade keeps no gate from red and green", async () => {
  await using t = await faultRig();
  await loseOffset(t);
  const startAt = await stage(t);
  await assertAllAfter(t, 2500, "staging");
  await assertGreenAt(t, startAt);
});

Deno.test("A lost OFFSET after a cascade keeps no gate from the stop or the safety look", async () => {
  for (const look of ["stop", "safety"]) {
    await using t = await faultRig();
    await race(t);
    await loseOffset(t);
    await t.post(look === "stop" ? "/race/stop" : "/safety-stop");
    await assertAllAfter(t, 2000, look);
  }
});

const RENUMBERINGS = [["/groups/resort", { order: [0, 3, 1, 2, 4] }], ["/groups/delete", {
  id: 1,
}]] as const;

Deno.test("Reordering or deleting a group leaves a repeating scene on its own gates", async () => {
  for (const [path, body] of RENUMBERINGS) {
    await using t = await faultRig();
    const actions = [solid(groups(2), RED), delay(500), solid(groups(2), BLUE), delay(500)];
    await t.post("/scenes/pad/run", { actions, playback: "precise", repeat: true });
    await t.post(path, body);
    await t.clock.advance(15_000);
    const seen = t.track.nodes.map(() => new Set());
    for (let sample = 0; sample < 10; sample++) {
      await t.clock.advance(200);
      t.looks().forEach((look, gate) => seen[gate]!.add(look));
    }
    assert.deepEqual(
      seen,
      seen.map((_, gate) => new Set(gate % 4 === 1 ? [`${RED}`, `${BLUE}`] : ["idle"])),
    );
  }
});

Deno.test("Reordering or deleting a group leaves the start on its own gates", async () => {
  for (const [path, body] of RENUMBERINGS) {
    await using t = await faultRig();
    await t.put("/race/cues/start", { groups: [2] });
    const startAt = await stage(t, 8000);
    await t.request("POST", path, body);
    await t.until(startAt + 5000);
    assert.deepEqual(t.greens.map(({ gate }) => gate), [1, 5]);
  }
});

Deno.test("An operator's look that could not be sent is shown when the gateway returns", async () => {
  await using t = await faultRig();
  t.track.gateway().unplug();
  const { body } = await t.request("POST", "/scenes/pad/run", { actions: [solid(ALL, BLUE)] });
  assert.equal(body.ok, false);
  t.track.gateway().plugIn();
  await assertAllAfter(t, 2000, `${BLUE}`);
});

Deno.test("A crash while racing keeps the green and the race", async () => {
  await using t = await faultRig();
  await race(t);
  t.track.nodes[1]!.reboot();
  await t.crash(6000);
  await assertAllAfter(t, 6000, "start");
  assert.equal((await t.get("/race")).race.phase, "racing");
  await t.post("/race/stop");
  await assertAllAfter(t, 1000, "stop");
});

Deno.test("A restart during a short cue or the abort look leaves neither on", async () => {
  await using t = await faultRig();
  await race(t);
  await t.report("pilot_done", { seat: 0 });
  await assertAllAfter(t, 500, "pilot_done");
  await t.crash();
  await assertAllAfter(t, 3000, "start");
  await t.post("/race/false-start");
  await assertAllAfter(t, 2000, "abort");
  await t.crash();
  await assertAllAfter(t, 5000, "idle");
});

Deno.test("A race outlasts a restart after the date was set", async () => {
  for (const [how, ms] of [["restart", 0], ["crash", 1500]] as const) {
    await using t = await faultRig();
    await race(t);
    t.hostClock.jump(3_600_000);
    await t.clock.advance(ms);
    await t[how]();
    await assertAllAfter(t, 3000, "start");
    assert.equal((await t.get("/race")).race.phase, "racing");
  }
});

Deno.test("An idle look that was waiting at staging still reaches the gates outside the start", async () => {
  await using t = await faultRig();
  await race(t);
  for (const cue of ["staging", "start"]) await t.put(`/race/cues/${cue}`, { groups: [1, 2, 3] });
  await t.report("stop");
  await t.report("idle");
  await t.until(await stage(t) + 2000);
  assert.deepEqual(t.looks().slice(0, 4), ["start", "start", "start", "idle"]);
});

Deno.test("Groups that were reordered with the gateway out are sent when it is back", async () => {
  await using t = await faultRig();
  t.track.gateway().unplug();
  await t.clock.advance(1000);
  await t.post("/groups/resort", { order: [0, 4, 1, 2, 3] });
  t.track.gateway().plugIn();
  await t.clock.advance(8000);
  assert.deepEqual(t.track.nodes.slice(0, 4).map(({ group }) => group), [2, 3, 4, 1]);
});

Deno.test("A new effect is sent whole to a gate that rebooted before the host did", async () => {
  await using t = await faultRig();
  await race(t);
  t.track.nodes[3]!.switchOff();
  t.track.nodes[3]!.switchOn();
  await t.clock.advance(4000);
  await t.restart();
  await t.clock.advance(5000);
  // Stopped while its packet waits behind another, the abort leaves its look to the reconciler.
  void t.host.show.fireArmed("api");
  await t.post("/race/false-start");
  await t.post("/scenes/stop");
  await assertAllAfter(t, 1500, "abort");
});

Deno.test("A cascade that begins just as the abort look runs out is not lost", async () => {
  await using t = await faultRig();
  await stage(t);
  await t.post("/race/false-start");
  await t.clock.advance(3990);
  await play(t, cascade(BLUE));
  await assertAllAfter(t, 600, `${BLUE}`);
  await assertAllAfter(t, 10_000, `${BLUE}`);
});

Deno.test("Green and its race outlast a crash 0.3 s after the start, however busy the air", async () => {
  for (const isHeld of [false, true]) {
    await using t = await faultRig({ gateways: 2 });
    const startAt = await stage(t);
    await t.until(startAt + 10);
    if (isHeld) t.host.show.holdSafety("api");
    await t.until(startAt + 300);
    await t.crash();
    await t.clock.advance(2000);
    await t.post("/safety-stop", { on: false, resume: true });
    await assertAllAfter(t, 3000, "start");
    await t.post("/race/stop");
    await assertAllAfter(t, 1000, "stop");
  }
});

Deno.test("A gate that takes staging's red by its old group number is put right during staging", async () => {
  await using t = await faultRig();
  for (const cue of ["staging", "start"]) await t.put(`/race/cues/${cue}`, { groups: [4] });
  await t.post("/groups/resort", { order: [0, 4, 1, 2, 3] });
  await t.until(await stage(t, 9000, { tones: 0 }) - 4000);
  assert.deepEqual(t.looks().slice(4), ["idle", "idle", "idle", "staging"]);
});

Deno.test("Of two cascades played with the gateway out, the second shows on its return", async () => {
  await using t = await faultRig();
  t.track.gateway().unplug();
  for (const colour of [RED, BLUE]) {
    await t.clock.advance(300);
    await t.request("POST", "/scenes/wave/run", { actions: cascade(colour), playback: "precise" });
  }
  t.track.gateway().plugIn();
  await assertAllAfter(t, 3000, `${BLUE}`);
});
