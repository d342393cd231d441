import assert from "node:assert/strict";
import { BUILT_IN_CUES } from "../../../services/race/cue_looks.ts";
import { CUE_NAMES } from "../../../services/race/settings.ts";
import { DEFAULT_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import { eventually } from "../../support/eventually.ts";
import { raceRig, solid } from "./support/race_rig.ts";
import { readRecording } from "./support/recording.ts";
import { ScriptedTimer } from "./support/scripted_timer.ts";

const PILOTS = ["#ff0000", "#0000ff", "#ffff00", "#00ffff"]
  .map((color, seat) => ({ callsign: `Pilot ${seat}`, color }));

async function racing() {
  const rig = await raceRig();
  await rig.report("heat", { pilots: PILOTS });
  await rig.report("start");
  await rig.clock.advance(2000);
  const before = rig.seen().length;
  const since = () => rig.seen().slice(before).map(({ cue, color }) => `${cue} ${color}`);
  return Object.assign(rig, { since });
}

Deno.test("No two built-in looks share a pattern", () => {
  assert.equal(
    new Set(CUE_NAMES.map((name) => BUILT_IN_CUES[name].look.mode)).size,
    CUE_NAMES.length,
  );
});

Deno.test("With nothing set up but the timer's address, the recorded race lights the whole track", async () => {
  const { messages, offsetMs, expected } = readRecording();
  await using rig = await raceRig({ nodes: [{ group: 1 }, { type: 50, group: 1 }], upkeep: true });
  const timer = new ScriptedTimer(rig.clock, offsetMs);
  try {
    await rig.put("/race/settings", { url: timer.url });
    await eventually(() => rig.host.race.link.state === "connected");
    await timer.play(messages);
    await timer.pass(3000);
  } finally {
    await rig.put("/race/settings", { url: null });
    await timer.close();
  }
  const first = (cue: string) => rig.seen().find((change) => change.cue === cue)!.at / 1000;
  const instants = [...expected.staging_tone_t as number[], expected.start_t as number];
  ["red 1", "red 2", "red 3", "start"].forEach((cue, index) => {
    assert.ok(Math.abs(first(cue) - instants[index]!) < 0.005, `${cue} at ${first(cue)}`);
  });
  assert.deepEqual([...new Set(rig.cues())], [
    ...["idle", "red 0", "red 1", "red 2", "red 3", "start", "leader", "lap"],
    ...["time_up", "pilot_done", "winner", "stop"],
  ]);
  assert.equal(rig.seen().find(({ cue }) => cue === "winner")!.color, "255,85,0");
  assert.equal(rig.cues().at(-1), "idle");
  assert.deepEqual(rig.host.fleet.startBlocks.heat[0], {
    slot: 1,
    callsign: "Bramble",
    channel: "R1",
  });
  assert.deepEqual((await rig.get("/scenes")).scenes, []);
  const { measuredMs, estimateMs } = (await rig.get("/race")).airtime;
  assert.ok(
    measuredMs > estimateMs / 3 && measuredMs < estimateMs,
    `${measuredMs} of ${estimateMs}`,
  );
});

Deno.test("A lap shows in its pilot's colour, falls back to green, and costs what is shown", async () => {
  await using rig = await racing();
  const usedMs = () => rig.host.radios.airtime()[0]!.usedMs;
  const before = usedMs();
  await rig.report("lap", { seat: 1 });
  await rig.clock.advance(2000);
  assert.deepEqual(rig.since(), ["lap 0,0,255", "start 0,255,0"]);
  const { perLapMs } = (await rig.get("/race")).airtime;
  assert.ok(Math.abs(usedMs() - before - perLapMs) < 20, `${usedMs() - before} for ${perLapMs}`);
});

Deno.test("A burst of laps is one cue, and a new leader outranks them", async () => {
  await using rig = await racing();
  for (const seat of [0, 1, 2, 3]) await rig.report("lap", { seat });
  await rig.clock.advance(2000);
  for (const [type, seat] of [["lap", 0], ["leader", 0], ["lap", 1]] as const) {
    await rig.report(type, { seat });
  }
  await rig.clock.advance(3000);
  const green = "start 0,255,0";
  assert.deepEqual(rig.since(), ["lap 0,255,255", green, "leader 255,0,0", green]);
  const { shortCues, race } = await rig.get("/race");
  assert.deepEqual(shortCues, { shown: 2, merged: 4, stale: 1, airtime: 0, refused: 0 });
  assert.deepEqual(race.pilots.map(({ laps }: { laps: number }) => laps), [2, 2, 1, 1]);
});

Deno.test("When airtime runs short laps give way first, then leaders, and never the stop", async () => {
  await using rig = await racing();
  const { budget } = rig.host.radios.get(DEFAULT_NETWORK_ID);
  for (const addedMs of [29_000, 4000]) {
    budget.add(addedMs);
    for (const type of ["lap", "leader"]) {
      await rig.report(type, { seat: 0 });
      await rig.clock.advance(2000);
    }
  }
  await rig.report("stop");
  await rig.clock.advance(500);
  assert.deepEqual(rig.since(), ["leader 255,0,0", "start 0,255,0", "stop 255,0,0"]);
});

Deno.test("A cue can be switched off, limited to groups, or bound to a scene in the pilot's colour", async () => {
  await using rig = await racing();
  const scene = await rig.addScene("Mine", [solid("pilot")]);
  await rig.put("/race/cues/leader", { enabled: false });
  await rig.put("/race/cues/lap", { scene, groups: [1] });
  await rig.put("/race/cues/stop", { groups: [2] });
  for (const type of ["leader", "lap", "stop"]) {
    await rig.report(type, { seat: 2 });
    await rig.clock.advance(2000);
  }
  assert.deepEqual(rig.since(), ["other 255,255,0", "start 0,255,0"]);
  assert.deepEqual([rig.cues(1).slice(-2), rig.cues(2).at(-1)], [["start", "stop"], "start"]);
});

Deno.test("Seats with their own groups show their laps at once, and wait in their pilots' colours", async () => {
  await using rig = await racing();
  await rig.put("/race/settings", { seatGroups: [2, 3] });
  for (const seat of [0, 1]) await rig.report("lap", { seat });
  await rig.clock.advance(300);
  const shown = () =>
    [0, 1, 2].map((node) => rig.seen(node).at(-1)!).map((s) => `${s.cue} ${s.color}`);
  assert.deepEqual(shown(), ["start 0,255,0", "lap 255,0,0", "lap 0,0,255"]);
  await rig.report("idle");
  await rig.clock.advance(2000);
  assert.deepEqual(shown(), ["idle 0,110,255", "idle 255,0,0", "idle 0,0,255"]);
});

Deno.test("Cues follow renumbered groups, and say so when their scene or groups are deleted", async () => {
  await using rig = await raceRig();
  const scene = await rig.addScene("Mine", [solid([9, 9, 9])]);
  await rig.put("/race/cues/stop", { scene, groups: [3] });
  await rig.put("/race/cues/idle", { groups: [1] });
  await rig.post("/groups/delete", { id: 1 });
  await rig.request("DELETE", `/scenes/${scene}`);
  await rig.clock.advance(5000);
  await rig.restart();
  const { cues } = await rig.get("/race/cues");
  assert.match(cues[0].problem, /groups are gone/);
  assert.deepEqual([cues.at(-1).groups, /scene is gone/.test(cues.at(-1).problem)], [[2], true]);
  for (const type of ["stop", "idle"]) {
    await rig.report(type);
    await rig.clock.advance(1000);
  }
  assert.deepEqual([0, 1, 2].map((node) => rig.cues(node).filter((cue) => cue !== "other")), [
    [],
    [],
    ["stop"],
  ]);
});

Deno.test("Every cue can be tried, after which the look underneath returns", async () => {
  await using rig = await raceRig();
  await rig.post("/scenes/x/run", { actions: [solid([1, 2, 3])] });
  for (const name of CUE_NAMES) {
    await rig.post(`/race/cues/${name}/try`);
    assert.equal(rig.cues().at(-1), name === "staging" ? "red 3" : name);
    await rig.clock.advance(3000);
    assert.equal(rig.seen().at(-1)!.color, "1,2,3", name);
  }
});

Deno.test("The idle look after an abort does not replace what the operator showed since", async () => {
  await using rig = await raceRig();
  await rig.post("/race/false-start");
  await rig.post("/scenes/x/run", { actions: [solid([1, 2, 3])] });
  await rig.clock.advance(6000);
  assert.equal(rig.seen().at(-1)!.color, "1,2,3");
});

Deno.test("A lap that the radio has no room for is withdrawn, not shown late", async () => {
  await using rig = await racing();
  const [from, owner] = [rig.clock.now(), { order: 0, repeats: false }];
  const { scheduler } = rig.host.radios.get(DEFAULT_NETWORK_ID);
  const release = scheduler.reserve({ from, to: from + 3000, priority: "cue", owner });
  await rig.report("lap", { seat: 0 });
  await rig.clock.advance(5000);
  release();
  assert.deepEqual(rig.since(), []);
});

Deno.test("A stop that met a blackout or no gateway is shown afterwards, with no green before it", async () => {
  for (const obstacle of ["blackout", "gateway"]) {
    await using rig = await racing();
    const gateway = rig.track.gateway();
    if (obstacle === "gateway") gateway.unplug();
    else await rig.post("/blackout");
    await rig.clock.advance(1000);
    await rig.report("stop");
    await rig.clock.advance(5000);
    if (obstacle === "gateway") gateway.plugIn();
    else await rig.post("/blackout", { on: false });
    await rig.clock.advance(30_000);
    assert.deepEqual(rig.since().filter((look) => !look.startsWith("dark")), ["stop 255,0,0"]);
  }
});

Deno.test("On gates that have had no look yet, a trial and a short cue fall back to idle", async () => {
  for (const [path, body] of [["cues/abort/try", {}], ["events", { type: "lap", seat: 0 }]]) {
    await using rig = await raceRig();
    await rig.post(`/race/${path}`, body as object);
    await rig.clock.advance(4000);
    assert.deepEqual(rig.cues().slice(1), ["idle"]);
  }
});

Deno.test("The winner's own finish does not cut a scene bound to the winner short", async () => {
  await using rig = await raceRig();
  const wait = { kind: "delay", duration_ms: 1500 };
  const scene = await rig.addScene("Win", [solid([1, 1, 1]), wait, solid([2, 2, 2])]);
  await rig.put("/race/cues/winner", { scene });
  await rig.report("start");
  for (const type of ["winner", "pilot_done"]) await rig.report(type, { seat: 0 });
  await rig.clock.advance(6000);
  assert.equal(rig.seen().at(-1)!.color, "2,2,2");
});

Deno.test("A repeating scene of a lasting cue goes on after a lap, but not after Stop", async () => {
  for (const cue of ["start", "time_up"]) {
    await using rig = await raceRig();
    const wait = { kind: "delay", duration_ms: 400 };
    const scene = await rig.addScene("Loop", [solid([1, 1, 1]), wait], { repeat: true });
    await rig.put(`/race/cues/${cue}`, { scene });
    const running = async () => (await rig.get("/show")).running.length;
    await rig.stage(1000, { raceSeconds: cue === "time_up" ? 1 : 0 });
    await rig.clock.advance(3500);
    await rig.report("lap", { seat: 0 });
    await rig.clock.advance(400);
    assert.deepEqual([rig.cues().at(-1), await running()], ["lap", 0]);
    await rig.clock.advance(1000);
    assert.deepEqual([rig.seen().at(-1)!.color, await running()], ["1,1,1", 1]);
    await rig.report("lap", { seat: 1 });
    await rig.clock.advance(400);
    await rig.post("/scenes/stop");
    await rig.clock.advance(1000);
    assert.equal(await running(), 0);
  }
});
