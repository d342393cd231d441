import assert from "node:assert/strict";
import { createLog } from "../../../../services/base/log.ts";
import type { RaceEvent } from "../../../../services/race/events.ts";
import { Follower } from "../../../../services/race/rotorhazard/follower.ts";
import { RaceTracker } from "../../../../services/race/tracker.ts";
import { eventually } from "../../../support/eventually.ts";
import { FakeClock } from "../../../support/fake_clock.ts";
import * as rh from "../support/payloads.ts";
import { type Line, ofType, readRecording, summarise } from "../support/recording.ts";
import { ScriptedTimer } from "../support/scripted_timer.ts";

async function following(offsetMs?: number, snapshot: Record<string, unknown> = {}) {
  const clock = new FakeClock();
  const timer = Object.assign(new ScriptedTimer(clock, offsetMs), { snapshot });
  const warnings: string[] = [];
  const follower = new Follower(clock, createLog("warn", (line) => warnings.push(line)));
  const tracker = new RaceTracker(clock, () => 0);
  const events: RaceEvent[] = [];
  follower.updates.on((update) => tracker.apply("rotorhazard", update));
  follower.linkChanged.on(({ state }) => state === "connecting" && tracker.timerLost());
  tracker.events.on((event) => events.push(event));
  follower.follow(timer.url);
  const linkIs = (state: string) => eventually(() => follower.link.state === state);
  await linkIs("connected");
  return {
    ...{ clock, timer, follower, tracker, events, warnings, linkIs },
    types: () => events.map(({ type }) => type),
    async reconnect() {
      timer.drop();
      await linkIs("connecting");
      await clock.advance(100);
      await linkIs("connected");
      await timer.pass(300, 60);
    },
    async [Symbol.asyncDispose]() {
      follower.follow(null);
      tracker.close();
      await timer.close();
      assert.equal(clock.pendingTimers, 0);
    },
  };
}

async function staged(startInMs: number) {
  const race = await following(undefined, { race_status: rh.status(rh.READY) });
  await race.timer.pass(500, 60);
  const startSeconds = race.timer.secondsIn(startInMs);
  await race.timer.send("race_status", rh.status(rh.STAGING));
  await race.timer.send("stage_ready", rh.stageReady(0, startSeconds, 0));
  return { ...race, startSeconds, startAt: race.clock.now() + startInMs };
}

/** RotorHazard 4.0 has 0 for "none", lap times as text, and less in `stage_ready`. */
function asVersion40(lines: Line[]): Line[] {
  const newer = ["heat_id", "race_node_colors", "color", "server_instance_token"];
  return JSON.parse(
    JSON.stringify(lines.filter(({ event }) => !["seat_data", "heat_list"].includes(event))),
    (key, value) => {
      if (newer.includes(key)) return undefined;
      if (/^(pilot_id|current_heat|race_heat_id|heat)$/.test(key)) return value ?? 0;
      if (value?.lap_time_formatted === undefined) return value;
      return { ...value, lap_raw: value.lap_time, lap_time: value.lap_time_formatted };
    },
  );
}

for (
  const [version, convert] of [["4.4", (lines: Line[]) => lines], ["4.0", asVersion40]] as const
) {
  Deno.test(`The recording, as version ${version} over a real socket, gives exactly its cues`, async () => {
    const { messages, offsetMs, expected } = readRecording();
    await using race = await following(offsetMs);
    await race.timer.play(convert(messages));
    await race.timer.pass(1000);
    const seats = (expected.passes_per_seat as number[]).length;
    assert.deepEqual(summarise(race.events, seats), expected);
    assert.ok(ofType(race.events, "lap").every(({ lapMs }) => lapMs! > 0));
    assert.deepEqual(race.warnings, []);
    assert.deepEqual(
      new Set(race.timer.heard.map(([name]) => name)),
      new Set(["get_server_time", "load_data", "get_race_scheduled"]),
    );
  });
}

Deno.test("Broken frames and events neither drop the connection nor disturb a start", async () => {
  await using race = await staged(3000);
  for (
    const frame of ['42["race_status",', "42{}", "42[]", "43999[1]", "zz", "", '42["__proto__",1]']
  ) await race.timer.sendFrame(frame);
  for (
    const name of ["race_status", "stage_ready", "current_laps", "leaderboard", "current_heat"]
  ) {
    for (const junk of [null, "x", [], { race_status: 9, pi_starts_at_s: "soon", current: 1 }]) {
      await race.timer.send(name, junk);
    }
  }
  await race.timer.pass(3000);
  await race.timer.sendFrame('42["race_status",{"race_status":1,"x":NaN,"y":"NaN"}]');
  await race.timer.sendFrame('42["race_status",{"race_status":2,"x":-Infinity}]');
  assert.deepEqual(race.types(), ["staging", "start", "stop"]);
  assert.equal(race.timer.connections, 1);
  assert.equal(race.warnings.length, 5);
});

Deno.test("A reconnect during staging keeps the one start", async () => {
  await using race = await staged(4000);
  race.timer.snapshot = { race_status: rh.status(rh.STAGING, race.startSeconds) };
  await race.reconnect();
  await race.timer.pass(4000);
  assert.deepEqual(race.types(), ["staging", "start"]);
  assert.ok(Math.abs(ofType(race.events, "start")[0]!.at - race.startAt) < 0.01);
});

Deno.test("An abort that happened while the link was down cancels the start", async () => {
  await using race = await staged(4000);
  await race.reconnect();
  await race.timer.pass(4000);
  assert.deepEqual(race.types(), ["staging", "abort"]);
});

Deno.test("A start is withheld when the timer stays away, unless it was past aborting", async () => {
  for (const [lostAfterMs, outcome] of [[1000, "start_withheld"], [2800, "start"]] as const) {
    await using race = await staged(3000);
    await race.timer.pass(lostAfterMs);
    race.timer.accepting = false;
    race.timer.drop();
    await race.linkIs("connecting");
    await race.clock.advance(3000);
    assert.deepEqual(race.types(), ["staging", outcome]);
  }
});

Deno.test("A timer that rebooted gets a new clock offset, and joining its staging is hidden", async () => {
  await using race = await following(900_000);
  race.timer.offsetMs = 2000;
  const startAt = race.clock.now() + 5000;
  race.timer.snapshot = { race_status: rh.status(rh.STAGING, race.timer.secondsIn(5000)) };
  await race.reconnect();
  assert.deepEqual(race.events, [
    { type: "staging", startAt, toneAt: [], hidden: true, durationMs: null },
  ]);
  assert.equal(race.tracker.state.startAt, null);
});

Deno.test("Joining a timed race fires no old cue, and still calls time up", async () => {
  await using race = await following(100_000, {
    race_status: rh.status(rh.RACING, 90, 12),
    current_laps: rh.laps([[0, 1], [0]], [0]),
    leaderboard: rh.leaderboard([0, 1]),
  });
  await race.timer.pass(3000, 60);
  assert.deepEqual(race.events, [{ type: "time_up", at: 2000 }]);
});

Deno.test("A timer that falls silent is dropped and found again", async () => {
  await using race = await following();
  await race.timer.pass(1000, 60);
  race.timer.answersTime = false;
  await race.clock.until(() => race.follower.link.state === "connecting", 4000);
  race.timer.answersTime = true;
  await race.clock.advance(100);
  await race.linkIs("connected");
  assert.equal(race.timer.connections, 2);
});

Deno.test("A burst of pilot edits makes one request for the heat", async () => {
  await using race = await following(undefined, { current_heat: rh.heat(1, ["Moth"]) });
  await race.timer.pass(500, 60);
  race.timer.snapshot = { current_heat: rh.heat(1, ["Mothra"]) };
  for (const name of ["pilot_data", "seat_data", "pilot_data"]) await race.timer.send(name, {});
  await race.timer.pass(1000);
  assert.equal(race.tracker.state.heat?.pilots[0]?.callsign, "Mothra");
  assert.equal(race.timer.heard.filter(([name]) => name === "load_data").length, 2);
});

Deno.test("What differs after the timer asks for a reload fires no cue, and later laps do", async () => {
  const snapshot = { race_status: rh.status(rh.RACING, 90), current_laps: rh.laps([[0]]) };
  await using race = await following(100_000, snapshot);
  await race.timer.pass(500, 60);
  snapshot.current_laps = rh.laps([[0, 1, 2]]);
  await race.timer.send("load_all", {});
  await race.timer.send("current_laps", rh.laps([[0, 1, 2, 3]]));
  assert.deepEqual(race.events, [{ type: "lap", seat: 0, lap: 3, lapMs: 5000 }]);
});
