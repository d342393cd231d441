import assert from "node:assert/strict";
import { SILENCE_MS } from "../../../services/live/sources.ts";
import { begin, BLUE, delay, GREEN, groups, RED, solid } from "../../support/lights.ts";
import { eventually } from "../../support/eventually.ts";
import { needs } from "../../support/needs.ts";
import { mosquitto, observer } from "../control/brokers.ts";
import { liveRig } from "./rig.ts";

const OFF = [0, 0, 0];
const times = (count: number, color: number[]) => Array.from({ length: count }, () => color);
const live = (source: string, target: object = groups(2)) => ({
  kind: "live",
  target,
  params: { source },
});

Deno.test("A raw frame is stretched to the strip, costs no airtime, and gives way to the look underneath", async () => {
  await using rig = await liveRig();
  const { t } = rig;
  t.takeFrames();
  await rig.give("frames");
  assert.deepEqual([rig.states(), rig.pixels()], [["waiting"], null]);
  assert.equal((await rig.frame("ff000000ff00")).showing, 1);
  await rig.shows([...times(3, RED), ...times(3, GREEN)]);
  await rig.give("frames", { reverse: true });
  await rig.shows([...times(3, GREEN), ...times(3, RED)]);
  await rig.frame([BLUE], "another");
  await t.post("/live/frames/raw?feed=other,main", Uint8Array.of(9, 9, 9, 0, 0, 0));
  await rig.shows(times(6, OFF));
  assert.deepEqual(t.takeFrames(), []);

  await t.clock.advance(SILENCE_MS + 50);
  await rig.showsOwn(BLUE);
  assert.equal(rig.light.model.state().bri, 200);
  await rig.frame([RED]);
  await rig.shows(times(6, RED));
  await rig.settled(t.host.show.setBrightness(51, "api"));
  await rig.shows(times(6, [51, 0, 0]));
  await rig.give("none");
  await rig.showsOwn(BLUE);
  assert.deepEqual(rig.states(), []);
});

Deno.test("Blackout, a safety stop and a short cue cover a live look, and a lasting look ends it", async () => {
  await using rig = await liveRig();
  const { t, light } = rig;
  const resumes = async () => {
    await rig.frame([GREEN]);
    await rig.shows(times(6, GREEN));
  };
  await rig.give("frames");
  await resumes();
  await rig.settled(t.host.show.setBlackout(true, "api"));
  assert.equal((await rig.frame([GREEN])).showing, 0);
  await rig.until(() => !light.model.isLive && !light.model.state().on);
  assert.deepEqual(rig.states(), ["covered"]);
  assert.equal((await t.request("POST", "/live", { source: "beat" })).status, 409);
  await rig.settled(t.host.show.setBlackout(false, "api"));
  await resumes();

  await rig.settled(t.host.show.setSafetyStop(true, "api"));
  await rig.frame([GREEN]);
  await rig.showsOwn(RED);
  await rig.settled(t.host.show.releaseSafety("api", { resume: true }));
  await resumes();

  begin(t, "lap", [solid(groups(2), [9, 9, 9])], {}, { overlayMs: 1000 });
  await rig.showsOwn([9, 9, 9]);
  await t.clock.advance(1200);
  await resumes();

  await rig.play([solid(groups(1), RED)]);
  assert.deepEqual(rig.states(), ["showing"]);
  await rig.play([solid(groups(2), RED)]);
  assert.equal((await rig.frame([GREEN])).showing, 0);
  await rig.showsOwn(RED);
});

Deno.test("A race takes a streaming light for its start", async () => {
  await using rig = await liveRig();
  await rig.give("frames");
  await rig.frame([[9, 9, 9]]);
  await rig.shows(times(6, [9, 9, 9]));
  const startAt = rig.t.clock.wallTime() + 1500;
  await rig.t.post("/race/events", { type: "staging", startAt, tones: 1 });
  await rig.until(() => !rig.light.model.isLive);
  await rig.t.clock.advance(startAt - rig.t.clock.wallTime());
  await rig.frame([[9, 9, 9]]);
  await rig.showsOwn(GREEN);
});

for (const playback of ["precise", "classic"]) {
  Deno.test(`A scene gives a live look at its place among the actions (${playback})`, async () => {
    await using rig = await liveRig();
    const { t } = rig;
    const run = (...actions: object[]) => rig.play(actions, { playback });
    const { ok, actions } = await run(solid(groups(2), RED), live("level"));
    assert.deepEqual([ok, actions[1]!.kind, rig.states()], [true, "live", ["waiting"]]);
    await run(live("level"), solid(groups(2), RED));
    assert.deepEqual(rig.states(), []);

    const later = [delay(500), live("beat"), delay(500), solid(groups(2), GREEN)];
    begin(t, "timed", later, { playback });
    for (const [afterMs, states] of [[400, []], [300, ["waiting"]], [600, []]] as const) {
      await t.clock.advance(afterMs);
      assert.deepEqual(rig.states(), states);
    }
    assert.equal((await run(live("beat", groups(1)))).actions[0]!.error, "no_wifi_light");
  });
}

Deno.test("A live look in a short cue ends with it, and takes the pilot's colour", async () => {
  await using rig = await liveRig();
  const meter = { ...live("level"), params: { source: "level", color: "pilot" } };
  await rig.t.post("/live/sound", { level: 1 });
  begin(rig.t, "lap", [meter], {}, { overlayMs: 1000, pilotColor: GREEN });
  await rig.shows(times(6, GREEN));
  await rig.t.clock.advance(1000);
  await rig.showsOwn(BLUE);
  assert.deepEqual(rig.states(), []);
});

Deno.test("A live look replaces a looping scene, and outlasts a restart", async () => {
  await using rig = await liveRig();
  const { t } = rig;
  begin(t, "loop", [solid(groups(2), BLUE), delay(500)], { repeat: true, playback: "precise" });
  await t.clock.advance(100);
  await rig.give("frames");
  assert.deepEqual(t.host.show.runs.list(), []);
  await t.restart();
  await t.host.live.open();
  await rig.frame([GREEN]);
  await rig.shows(times(6, GREEN));
});

Deno.test("Sound, a picture and beacons each reach the strip", async () => {
  await using rig = await liveRig();
  const { t } = rig;
  await t.put("/live/settings", { flashes_per_second: 0, near_dbm: -40, far_dbm: -90 });
  const sound = { level: 0.5, bands: [0, 1, 0] };
  await rig.give("level", { color: RED });
  await t.post("/live/sound", sound);
  await rig.shows([...times(3, RED), ...times(3, OFF)]);
  await rig.give("spectrum", { color: GREEN });
  await rig.shows([OFF, OFF, GREEN, GREEN, OFF, OFF]);
  await rig.give("beat");
  await rig.shows(times(6, OFF));
  await t.post("/live/sound", { ...sound, beat: true });
  await rig.until(() => rig.pixels()!.flat().every((value) => value > 0));
  await t.clock.advance(300);
  await rig.shows(times(6, OFF));
  await t.post("/live/stop", { input: "sound" });
  await rig.showsOwn(BLUE);

  await rig.give("edges", { smoothing_ms: 0 });
  await t.post("/live/picture", { width: 2, height: 1, pixels: [RED, GREEN] });
  await rig.shows([RED, RED, GREEN, GREEN, GREEN, RED]);
  await rig.give("average", { smoothing_ms: 0 });
  await rig.shows(times(6, [128, 128, 0]));

  await rig.give("beacons");
  await t.post("/live/beacons", { readings: [{ id: "a", rssi: -30, color: BLUE }] });
  t.host.live.takeBeaconMessage('{"id":"b","rssi":-70,"color":[0,255,0]}');
  const lit = () => rig.pixels()!.flat().flatMap((value, at) => value ? [[at, value]] : []);
  await rig.until(() => assert.deepEqual(lit().map(([at]) => at), [2, 10]));
  await t.clock.advance(2500);
  await rig.until(() => lit().every(([, value]) => value! > 80 && value! < 135));
  await t.clock.advance(2600);
  await rig.showsOwn(BLUE);
});

Deno.test("A segment streams in its own direction beside a plain colour, and gives way to an effect", async () => {
  await using rig = await liveRig({ segments: [2, 2] });
  const { t, light } = rig;
  await rig.play([solid(groups(3), RED)]);
  light.model.write({ seg: [{ id: 0, rev: true }] });
  await t.host.lights.probe(light.url);
  await rig.give("frames");
  await rig.frame([GREEN, BLUE]);
  await rig.shows([BLUE, GREEN, [200, 0, 0], [200, 0, 0]]);
  await rig.play([{
    kind: "wled_control",
    target: groups(3),
    params: { mode: 2, brightness: 90 },
  }]);
  await rig.frame([GREEN, BLUE]);
  await rig.until(() => !light.model.isLive && light.model.state().seg[1]!.fx === 2);
  assert.match((await t.get("/live")).lights[0].problem, /Strip 2 is on the same device/);
});

Deno.test(
  "Beacons come through a broker, unless outside control is shut out",
  needs("mosquitto"),
  async () => {
    await using broker = await mosquitto();
    await using script = await observer(broker.url);
    await using rig = await liveRig({ mqtt: broker.url });
    const { show, control } = rig.t.host;
    const publish = (payload: string) => script.publish("racelink/live/beacons", payload);
    await eventually(() => script.topics.get("racelink/status") === "online");
    await rig.give("beacons");
    await show.shutOutOutside(true, "api");
    await publish('{"id":"a","rssi":-40}');
    await eventually(() => control.dispatchers.mqtt.counts.refused === 1);
    await show.shutOutOutside(false, "api");
    await publish("-40");
    await publish('[{"id":"b","rssi":-95.5,"color":[0,255,0]}]');
    await rig.until(() =>
      assert.deepEqual(rig.pixels()!.map(([, green]) => green! > 0).indexOf(true), 5)
    );
    assert.deepEqual([rig.pixels()![0], control.dispatchers.mqtt.counts.refused], [OFF, 2]);
  },
);

Deno.test("A device that becomes a race clock leaves its live look, and says why", async () => {
  await using rig = await liveRig({ segments: [7] });
  await rig.give("frames");
  await rig.frame([GREEN]);
  await rig.shows(times(7, GREEN));
  await rig.t.put("/lights/A0B765000001/clock", { wiring: "0;1;2;3;4;5;6" });
  await rig.showsOwn(BLUE);
  const [{ state, problem }] = (await rig.t.get("/live")).lights;
  assert.deepEqual([state, problem], ["failed", "it is a race clock"]);
});

Deno.test("A live look follows its group to a new number", async () => {
  await using rig = await liveRig();
  const { key } = (await rig.t.post("/scenes", { label: "Music", actions: [live("beat")] })).scene;
  await rig.t.post("/groups/delete", { id: 1 });
  assert.deepEqual(rig.t.host.scenes.find(key)!.actions, [live("beat", groups(1))]);
});

Deno.test("Bad input names its field, and changes nothing", async () => {
  await using rig = await liveRig();
  for (
    const [path, body, field] of [
      ["", { source: "radio" }, "source"],
      ["", { source: "beat", target: { kind: "groups" } }, "target.value"],
      ["", { source: "beat", target: groups(1) }, "target"],
      ["/frames", { pixels: "ff00zz" }, "pixels"],
      ["/frames", { pixels: [[256, 0, 0]] }, "pixels"],
      ["/frames", { pixels: "ff0000", feed: "a b" }, "feed"],
      ["/picture", { width: 2, height: 2, pixels: "ff0000" }, "pixels"],
      ["/sound", { level: 2 }, "level"],
      ["/beacons", { id: "a" }, "rssi"],
      ["/beacons", { readings: [{ id: "a", rssi: "near" }] }, "readings.0.rssi"],
      ["/frames/raw", Uint8Array.of(1, 2), undefined],
    ] as const
  ) {
    const { status, body: answer } = await rig.t.request("POST", `/live${path}`, body);
    assert.deepEqual([status >= 400 && status < 500, answer.field], [true, field], answer.error);
  }
  assert.equal((await rig.t.request("PUT", "/live/settings", { near_dbm: -100 })).status, 400);
  const { lights, settings } = await rig.t.get("/live");
  assert.deepEqual([lights, settings.near_dbm, settings.flashes_per_second], [[], -40, 3]);
});
