// The messages follow FPVTrackside's source: ExternalData/ExtensionNotifier.cs and RemoteNotifier.cs.
import assert from "node:assert/strict";
import { raceRig } from "./support/race_rig.ts";

const PATH = "/racelink/api/race/trackside";
const CHANNELS = [[1, 5658, 255, 0, 255], [3, 5732, 255, 255, 0], [6, 5843, 0, 0, 255]].map((
  [number, frequency, colorR, colorG, colorB],
) => ({ band: "Raceband", number, frequency, colorR, colorG, colorB }));
const [KESTREL, MOTH, QUILL] = ["Kestrel", "Moth", "Quill"]
  .map((name, index) => ({ name, discordID: "1", channel: CHANNELS[index]! }));

async function trackside({ raceType = "Race", skewMs = -86_400_000 * 400 } = {}) {
  const rig = await raceRig();
  const sender = { skewMs, seq: 0 };
  const timeIn = (ms: number) => new Date(rig.clock.wallTime() + sender.skewMs + ms).toISOString();
  const deliver = async (method: string, body: object) => {
    const answer = await fetch(rig.url(PATH), { method, body: JSON.stringify(body) });
    assert.deepEqual([answer.status, await answer.text()], [200, ""]);
  };
  const send = (type: string, rest: object = {}) =>
    deliver("PUT", {
      type,
      ts: timeIn(0),
      seq: ++sender.seq,
      round: 1,
      race: 2,
      raceType,
      ...rest,
    });
  const cross = ({ name, channel }: typeof MOTH & object, lapNumber: number, rest: object = {}) =>
    send("DetectionExt", {
      detectionId: `${name} ${lapNumber}`,
      ...{ pilotName: name, channel, isLapEnd: true, valid: true, lapNumber, lapTimeSoFar: 12.345 },
      ...{ position: 2, raceFinishedForPilot: false, ...rest },
    });
  const load = async (pilots = [QUILL, KESTREL]) => {
    await send("Hello", { channelSettings: { channels: CHANNELS } });
    await send("RaceLoaded", { raceLength: 60, pilots });
    await rig.clock.advance(1000);
  };
  const race = async () => (await rig.get("/race")).race;
  return Object.assign(rig, { sender, timeIn, deliver, send, cross, load, race });
}

Deno.test("A race in extension mode lights the track, with green on time whatever its clock says", async () => {
  await using rig = await trackside();
  await rig.load();
  await rig.send("RaceStartAnnouncement", { delaySeconds: 5, expectedStart: rig.timeIn(1000) });
  await rig.clock.advance(3000);
  const [startAt, actualStart] = [rig.clock.now() + 1234, rig.timeIn(1234)];
  await rig.send("RacePreStart", { scheduledStart: actualStart });
  assert.deepEqual([(await rig.race()).hidden, (await rig.race()).startAt], [true, null]);
  await rig.clock.advance(1300);
  await rig.send("RaceStart", { actualStart });
  for (
    const step of [
      () => rig.cross(QUILL!, 1, { position: 1 }),
      () => rig.cross(QUILL!, 1),
      () => rig.cross(KESTREL!, 7, { valid: false }),
      () => rig.cross(KESTREL!, 8, { isLapEnd: false }),
      () => rig.cross(KESTREL!, 1),
      () => rig.send("RaceLoaded", { race: 1, pilots: [MOTH] }),
      () => rig.send("RaceResult", { race: 1, pilots: [{ pilot: MOTH, position: 1 }] }),
      () => rig.send("RaceTimesUp"),
      () => rig.send("StageRanking", { ranking: [] }),
    ]
  ) {
    await rig.clock.advance(2000);
    await step();
  }
  await rig.send("RaceResult", { pilots: [{ pilot: QUILL, position: 1, totalLaps: 1 }] });
  await rig.send("RaceEnd");
  await rig.clock.advance(6000);
  assert.ok(Math.abs(rig.seen().find(({ cue }) => cue === "start")!.at - startAt) < 5);
  assert.deepEqual(rig.cues(), [
    ...["idle", "red 0", "start", "leader", "start", "lap", "start", "time_up", "winner", "stop"],
  ]);
  assert.equal(rig.seen().at(-2)!.color, "0,0,255");
  const { source, heat, pilots, winner } = await rig.race();
  assert.deepEqual([source, heat, winner], ["trackside", "Round 1, race 2", 2]);
  assert.deepEqual(pilots[0], {
    ...{ seat: 0, callsign: "Kestrel", channel: "R1", color: "#ff00ff" },
    ...{ laps: 1, position: null, lastLapMs: 12_345, done: false },
  });
});

Deno.test("Green is on time after a slow message, and after the sender's clock was set", async () => {
  for (const [delayMs, stepMs] of [[400, 0], [0, 3_600_000], [0, -3_600_000], [0, 700]] as const) {
    await using rig = await trackside();
    await rig.load();
    rig.sender.skewMs += stepMs;
    const startAt = rig.clock.now() + 2000;
    const message = { ts: rig.timeIn(0), scheduledStart: rig.timeIn(2000) };
    await rig.clock.advance(delayMs);
    await rig.send("RacePreStart", message);
    await rig.clock.advance(3000);
    rig.assertShownAt("start", startAt);
  }
});

Deno.test("A cancel takes the green back up to the last moment, and a late start gives none", async () => {
  for (const cancelAtMs of [1000, 1990]) {
    await using rig = await trackside();
    await rig.send("RacePreStart", { scheduledStart: rig.timeIn(2000) });
    await rig.clock.advance(cancelAtMs);
    await rig.send("RaceCancelled", { failure: false });
    await rig.clock.advance(2000);
    assert.equal(rig.cues().at(-1), "abort");
    assert.equal((await rig.race()).phase, "ready");
  }
  await using rig = await trackside();
  await rig.send("RaceStartAnnouncement");
  await rig.send("RaceStart", { actualStart: rig.timeIn(-1500) });
  await rig.clock.advance(2000);
  assert.ok(!rig.cues().includes("start"));
  assert.match((await rig.race()).missedStart, /too late/);
});

Deno.test("A staggered start gives each pilot their own go, on their group or in their colour", async () => {
  await using rig = await trackside({ raceType: "TimeTrial" });
  await rig.put("/race/settings", { seatGroups: [null, 3] });
  await rig.load([KESTREL, MOTH, QUILL]);
  await rig.send("RaceStart", { actualStart: rig.timeIn(0) });
  const shown = () => [1, 2].map((node) => rig.seen(node).at(-1)!.color);
  const [RED, GREEN] = ["255,0,0", "0,255,0"];
  const steps = [];
  await rig.clock.advance(2000);
  steps.push(shown());
  for (const [orderIndex, pilot] of [QUILL, MOTH, KESTREL].entries()) {
    await rig.send("PilotStaggeredStart", { pilot, orderIndex, totalPilots: 3, delaySeconds: 2 });
    await rig.clock.advance(200);
    steps.push(shown());
    await rig.cross(pilot!, 0);
    await rig.clock.advance(300);
    assert.deepEqual(shown(), steps.at(-1), "A lap flash would look like a go");
    await rig.clock.advance(1500);
    steps.push(shown());
  }
  assert.deepEqual(steps, [
    [RED, RED],
    ...[["0,0,255", RED], [RED, RED]],
    ...[[RED, GREEN], [RED, GREEN]],
    ...[["255,0,255", GREEN], [GREEN, GREEN]],
  ]);
});

Deno.test("Legacy mode runs a race too, and a lap that is sent twice counts once", async () => {
  await using rig = await trackside();
  const race = { Round: 1, Race: 1, Type: "Race", DateTime: "2026/05/03 9:04:05" };
  const channel = (Frequency: number) => ({
    ...{ ChannelBand: "Fatshark", ChannelNumber: 2, Frequency },
    ...{ ChannelColorR: 1, ChannelColorG: 2, ChannelColorB: 3 },
  });
  const Pilots = [{ Name: "Moth", ...channel(5800) }, { Name: "Kestrel", ...channel(5760) }];
  const lap = { PilotName: "Moth", ...channel(5800), IsLapEnd: true, Position: 1 };
  for (
    const body of [
      { ...race, Pilots },
      { ...race, State: "Arm" },
      { ...race, State: "Start" },
      { ...lap, LapNumber: 1, Time: 10 },
      { ...lap, LapNumber: 1, Time: 10 },
      { Name: "Kestrel", CrashedOut: true },
      { ...lap, LapNumber: 2, Time: 21.5, IsRaceEnd: true },
      { ...race, State: "End" },
    ]
  ) {
    await rig.deliver("POST", body);
    await rig.clock.advance(4000);
  }
  assert.deepEqual(rig.cues(), [
    ...["idle", "red 0", "start", "leader", "start", "winner", "pilot_done", "winner", "stop"],
  ]);
  const { callsign, channel: label, laps, lastLapMs, done } = (await rig.race()).pilots[1];
  assert.deepEqual([callsign, label, laps, lastLapMs, done], ["Moth", "F2", 2, 11_500, true]);
});

Deno.test("A race and its seats outlast our restart, but not FPVTrackside's", async () => {
  await using rig = await trackside();
  await rig.load();
  await rig.send("RaceStart", { actualStart: rig.timeIn(0) });
  await rig.clock.advance(2000);
  await rig.restart();
  await rig.cross(QUILL!, 1);
  const { phase, pilots } = await rig.race();
  assert.deepEqual([phase, pilots.length, pilots[0].seat, pilots[0].laps], ["racing", 1, 2, 1]);
  await rig.send("Hello");
  await rig.clock.advance(3000);
  assert.deepEqual([(await rig.race()).phase, rig.cues().at(-1)], ["ready", "idle"]);
});

Deno.test("From another machine the address's key opens this route alone, and is never logged", async () => {
  await using rig = await trackside();
  const statusOf = async (method: string, path: string, body = '{"type":"Hello"}') => {
    const headers = { "x-forwarded-for": "192.0.2.9" };
    const answer = await fetch(rig.url(path), {
      method,
      headers,
      ...(method !== "GET" && { body }),
    });
    await answer.body?.cancel();
    return answer.status;
  };
  assert.equal(await statusOf("PUT", `${PATH}?key=`), 401);
  const { url } = await rig.get("/race/trackside");
  const { search } = new URL(url);
  assert.ok((await (await fetch(rig.url("/racelink/ui/race/trackside"))).text()).includes(url));
  await rig.restart();
  assert.deepEqual([
    await statusOf("PUT", PATH + search),
    await statusOf("POST", PATH + search),
    await statusOf("PUT", PATH + search, '{"type":"RacePreStart"}'),
    await statusOf("PUT", PATH),
    await statusOf("PUT", `${PATH}${search}0`),
    await statusOf("GET", PATH + search),
    await statusOf("POST", `/racelink/api/blackout${search}`),
  ], [200, 200, 400, 401, 401, 401, 401]);
  const { token } = await rig.post("/access/tokens", { name: "Tablet", role: "run" });
  const headers = { authorization: `Bearer ${token}` };
  const others = [
    await (await fetch(rig.url("/racelink/ui/race/trackside"), { headers })).text(),
    await (await fetch(rig.url("/racelink/api/backup"))).text(),
    ...rig.logLines,
  ];
  assert.ok(!others.join().includes(search.slice("?key=".length)));
  rig.host.race.trackside.renewKey();
  assert.equal(await statusOf("PUT", PATH + search), 401);
});

Deno.test("A winner named before time up returns after the flag", async () => {
  await using rig = await trackside();
  await rig.load();
  await rig.send("RaceStart", { actualStart: rig.timeIn(0) });
  await rig.clock.advance(2000);
  await rig.cross(QUILL!, 3, { position: 1, raceFinishedForPilot: true });
  await rig.send("RaceTimesUp");
  await rig.clock.advance(10_000);
  assert.deepEqual(rig.cues().slice(-3), ["winner", "time_up", "winner"]);
});

Deno.test("A false start during the spoken call holds for that race, and not for the next try", async () => {
  await using rig = await trackside();
  const start = async () => {
    await rig.send("RacePreStart", { scheduledStart: rig.timeIn(1500) });
    await rig.clock.advance(1510);
    await rig.send("RaceStart", { actualStart: rig.timeIn(-10) });
    await rig.clock.advance(5000);
    await rig.send("RaceEnd");
  };
  await rig.send("RaceStartAnnouncement");
  await rig.clock.advance(1000);
  await rig.post("/race/false-start");
  await start();
  assert.deepEqual(rig.cues(), ["red 0", "abort", "idle"]);
  await start();
  assert.deepEqual(rig.cues().slice(3), ["red 0", "start"]);
});

Deno.test("A staggered start goes on after a restart", async () => {
  await using rig = await trackside({ raceType: "TimeTrial" });
  await rig.put("/race/settings", { seatGroups: [1, 2, 3] });
  await rig.load([KESTREL, MOTH, QUILL]);
  await rig.send("RaceStart", { actualStart: rig.timeIn(0) });
  const greens = () => [0, 1, 2].map((node) => rig.cues(node).at(-1) === "start");
  for (const [orderIndex, pilot] of [KESTREL, MOTH, QUILL].entries()) {
    await rig.clock.advance(1000);
    await rig.send("PilotStaggeredStart", { pilot, orderIndex, totalPilots: 3, delaySeconds: 2 });
    await rig.clock.advance(1000);
    if (orderIndex === 0) await rig.restart();
    assert.deepEqual(greens(), [0, 1, 2].map((node) => node <= orderIndex));
  }
  assert.deepEqual(rig.cues(), ["idle", "red 0", "start"]);
});
