import assert from "node:assert/strict";
import { eventually } from "../../support/eventually.ts";
import * as rh from "../../services/race/support/payloads.ts";
import { raceRig, solid } from "../../services/race/support/race_rig.ts";
import { ScriptedTimer } from "../../services/race/support/scripted_timer.ts";

const pilotsOf = (...callsigns: string[]) =>
  callsigns.map((callsign, seat) => ({ callsign, channel: `R${seat + 1}` }));

Deno.test("Start blocks show a typed heat, get only changed slots, and keep it over a restart", async () => {
  await using rig = await raceRig({ nodes: [{ type: 50, group: 1, options: { 0x8c: 4 } }] });
  const block = rig.track.nodes[0]!;
  await rig.task("/specials/config", { mac: block.mac, key: "startblock_slots", value: 4 });
  const { heat } = await rig.post("/race/heats", {
    pilots: pilotsOf("Jürgen", "Сокол", "", "Moth"),
  });
  await rig.clock.advance(15_000);
  const { redraws } = block.display!;
  await rig.post(`/race/heats/${heat.id}/select`);
  await rig.clock.advance(15_000);
  const names = () => block.display!.rows.map((row) => `${row?.channel} ${row?.name}`);
  assert.deepEqual(names(), ["R1 JUERGEN", "R2 SOKOL", "-- ", "R4 MOTH"]);
  assert.equal(block.display!.redraws, redraws + 1);

  rig.takeFrames();
  await rig.put(`/race/heats/${heat.id}`, { pilots: pilotsOf("Jürgen", "Сокол", "Nova", "Moth") });
  await rig.clock.advance(15_000);
  assert.equal(rig.takeFrames().length, 1);
  assert.equal(names()[2], "R3 NOVA");

  await rig.restart();
  const { race } = await rig.get("/race");
  assert.deepEqual([race.heat, race.pilots.length], ["Heat 1", 4]);
  const action = { kind: "startblock", target: { kind: "device", value: block.mac } };
  await rig.post("/scenes/x/run", { actions: [action] });
  assert.ok(rig.takeFrames().some((frame) => frame.endsWith("4E4F5641")), "the action sends NOVA");
});

Deno.test("Another timer can run a whole race, even one that never announces its start", async () => {
  await using rig = await raceRig();
  await rig.report("heat", { name: "Final", pilots: pilotsOf("Kestrel", "Moth") });
  await rig.clock.advance(500);
  await rig.report("staging", { raceSeconds: 5 });
  await rig.clock.advance(20_000);
  await rig.report("start");
  await rig.clock.advance(6000);
  const { race } = await rig.report("winner", { seat: "1" });
  assert.deepEqual([race.phase, race.timeUp, race.winner], ["racing", true, 1]);
  await rig.clock.advance(500);
  assert.deepEqual(rig.cues(), ["idle", "red 0", "start", "time_up", "winner"]);
  const { type, callsign, color } = (await rig.get("/race/events")).events.at(-1);
  assert.deepEqual([type, callsign, color], ["winner", "Moth", "#ff5500"]);
});

Deno.test("While RotorHazard races nothing else can start one, and a false start mutes its cues", async () => {
  await using rig = await raceRig();
  const timer = new ScriptedTimer(rig.clock);
  try {
    timer.snapshot = { race_status: rh.status(rh.READY) };
    await rig.put("/race/settings", { url: timer.url });
    await eventually(() => rig.host.race.link.state === "connected");
    await timer.pass(500, 60);
    await timer.send("stage_ready", rh.stageReady(timer.secondsIn(900), timer.secondsIn(3000), 1));
    for (const path of ["/race/start", "/race/stop", "/race/events", "/race/cues/lap/try"]) {
      assert.equal((await rig.request("POST", path, { type: "start" })).status, 409, path);
    }
    await timer.pass(1000);
    await rig.post("/race/false-start");
    await timer.pass(2500);
    await timer.send("race_status", rh.status(rh.RACING));
    await timer.send("current_laps", rh.laps([[0]]));
    await timer.pass(2000);
    assert.deepEqual(rig.cues(), ["red 0", "red 3", "abort", "idle"]);
  } finally {
    await rig.put("/race/settings", { url: "" });
    await timer.close();
  }
  assert.equal((await rig.get("/race")).race.phase, "ready");
});

Deno.test("The timetable runs its scene through the show, after the race and only once", async () => {
  await using rig = await raceRig();
  const scene = await rig.addScene("Dusk", [solid([7, 7, 7])]);
  await rig.put("/timetable/zone", { timeZone: "asia/tokyo" });
  const { entry } = await rig.post("/timetable", { scene, time: "21:01" });
  await rig.report("start");
  await rig.clock.advance(120_000);
  assert.equal((await rig.get("/timetable")).entries[0].waitingForRace, true);
  await rig.report("stop");
  await rig.clock.advance(20_000);
  await rig.restart();
  await rig.clock.advance(20_000);
  assert.deepEqual(rig.seen().map(({ color }) => color), ["0,255,0", "255,0,0", "7,7,7"]);
  assert.equal(
    rig.host.show.activity.list().filter(({ source }) => source === "timetable").length,
    1,
  );
  assert.equal((await rig.request("DELETE", `/timetable/${entry.id}`)).status, 200);
  assert.deepEqual(await rig.get("/timetable"), { ok: true, timeZone: "Asia/Tokyo", entries: [] });
});

Deno.test("Bad input is refused with its field, and changes nothing", async () => {
  await using rig = await raceRig();
  const before = [await rig.get("/race"), await rig.get("/race/cues")];
  const refusals: [string, string, object, string][] = [
    ["POST", "/race/events", { type: "liftoff" }, "type"],
    ["POST", "/race/events", { type: "lap" }, "seat"],
    ["POST", "/race/events", { type: "lap", seat: 16 }, "seat"],
    ["POST", "/race/events", { type: "staging", startAt: 5 }, "startAt"],
    ["POST", "/race/heats", { pilots: [{ callsign: "A", color: "red" }] }, "pilots.0.color"],
    ["POST", "/race/heats", { pilots: [{ callsign: "A", seat: 1 }, { callsign: "B" }] }, "pilots"],
    ["POST", "/race/start", { randomMs: -1 }, "randomMs"],
    ["PUT", "/race/settings", { trimMs: 20, url: "ftp://timer" }, "url"],
    ["PUT", "/race/settings", { trimMs: 20, seatGroups: [9] }, "seatGroups"],
    ["PUT", "/race/settings", { trimMs: 501 }, "trimMs"],
    ["PUT", "/race/cues/lap", { enabled: false, scene: "nothing" }, "scene"],
    ["PUT", "/race/cues/lap", { enabled: false, groups: [9] }, "groups"],
  ];
  for (const [method, path, body, field] of refusals) {
    const answer = await rig.request(method, path, body);
    assert.deepEqual([answer.status, answer.body.field], [400, field], JSON.stringify(body));
  }
  for (const path of ["/race/cues/nothing/try", "/race/heats/1/select"]) {
    assert.equal((await rig.request("POST", path)).status, 404);
  }
  assert.deepEqual([await rig.get("/race"), await rig.get("/race/cues")], before);
});
