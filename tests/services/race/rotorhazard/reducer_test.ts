import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { RaceUpdate } from "../../../../services/race/events.ts";
import { readMessage } from "../../../../services/race/rotorhazard/messages.ts";
import { reduceTime } from "../../../../services/race/rotorhazard/reduce_phase.ts";
import { reduceMessage } from "../../../../services/race/rotorhazard/reducer.ts";
import {
  heatOf,
  initialTimerState,
  standingsOf,
} from "../../../../services/race/rotorhazard/timer_state.ts";
import * as rh from "../support/payloads.ts";
import { readRecording } from "../support/recording.ts";

const FACTS = ["roster", "standings", "joined", "schedule_known"];

function joinedTimer(code = rh.READY, laps: number[][] = [[], []]) {
  const cues = (updates: RaceUpdate[]) => updates.filter(({ type }) => !FACTS.includes(type));
  const timer = {
    state: initialTimerState(),
    now: 10_000,
    send(name: string, payload?: unknown) {
      const reading = readMessage(name, payload);
      assert.ok(reading.kind === "message");
      const step = reduceMessage(timer.state, reading.message, { now: timer.now, offsetMs: 0 });
      timer.state = step.state;
      return cues(step.updates);
    },
    wait(ms: number) {
      const step = reduceTime(timer.state, timer.now += ms);
      timer.state = step.state;
      return step.updates;
    },
  };
  const snapshotCues = [
    timer.send("current_heat", rh.heat(1, ["Kestrel", "Moth"])),
    timer.send("race_status", rh.status(code, 5)),
    timer.send("current_laps", rh.laps(laps, [1])),
    timer.send("leaderboard", rh.leaderboard([0, 1])),
    timer.send("race_scheduled", { scheduled: false, scheduled_at: 0 }),
  ];
  assert.deepEqual(snapshotCues.flat(), []);
  return timer;
}

Deno.test("Joining mid-race fires only the laps flown afterwards", () => {
  const timer = joinedTimer(rh.RACING, [[0, 1], [0]]);
  assert.deepEqual(timer.send("race_status", rh.status(rh.RACING, 5)), []);
  assert.deepEqual(timer.send("leaderboard", rh.leaderboard([0, 1])), []);
  assert.deepEqual(timer.send("current_laps", rh.laps([[0, 1, 2], [0]], [1])), [
    { type: "lap", seat: 0, lap: 2, lapMs: 5000 },
  ]);
});

Deno.test("A deleted lap fires no lap, nor does its return, and the leader may change", () => {
  const timer = joinedTimer(rh.RACING, [[0, 1, 2], [0]]);
  assert.deepEqual(timer.send("current_laps", rh.laps([[0, 2], [0]])), [
    { type: "lap_deleted", seat: 0 },
  ]);
  assert.deepEqual(timer.send("leaderboard", rh.leaderboard([1, 0])), [{
    type: "leader",
    seat: 1,
  }]);
  assert.deepEqual(timer.send("current_laps", rh.laps([[0, 1, 2], [0]])), []);
});

Deno.test("A pass after the pilot finished has no lap number", () => {
  const payload = rh.laps([[0, 1], []]);
  Object.assign(payload.current.node_index[0]!.laps[1]!, { lap_number: -1, late_lap: true });
  assert.deepEqual(joinedTimer(rh.RACING, [[0], []]).send("current_laps", payload), [
    { type: "lap", seat: 0, lap: null, lapMs: 5000 },
  ]);
});

Deno.test("Leader and winner come from the format's own ranking, and a tie is no win", () => {
  const timer = joinedTimer(rh.RACING);
  assert.deepEqual(timer.send("leaderboard", rh.leaderboard([1, 0], "by_fastest_lap")), [
    { type: "leader", seat: 1 },
  ]);
  assert.deepEqual(timer.send("phonetic_text", { ...rh.WINNER, winner_flag: false }), []);
  timer.send("race_status", rh.status(rh.DONE));
  assert.deepEqual(timer.send("phonetic_text", rh.WINNER), [{ type: "winner", seat: 1 }]);
});

Deno.test("Staging after an abort ignores the abandoned start that its status still carries", () => {
  const timer = joinedTimer();
  timer.send("race_status", rh.status(rh.STAGING));
  timer.send("stage_ready", rh.stageReady(11, 17));
  assert.deepEqual(timer.send("race_status", rh.status(rh.READY, 17)), [{ type: "abort" }]);
  assert.deepEqual(timer.wait(1000), []);
  assert.deepEqual(timer.send("race_status", rh.status(rh.STAGING, 17)), []);
  assert.deepEqual(timer.send("stage_ready", rh.stageReady(12, 14)), [
    { type: "staging", startAt: 14_000, toneAt: [12_000, 13_000], hidden: false, durationMs: null },
  ]);
});

Deno.test("A second race counts its laps and finishes afresh", () => {
  const timer = joinedTimer(rh.DONE, [[0, 1], [0]]);
  timer.send("race_status", rh.status(rh.READY));
  assert.deepEqual(standingsOf(timer.state).map(({ done }) => done), [false, false]);
  assert.deepEqual(timer.wait(1000), [{ type: "cleared", saved: false }]);
  timer.send("stage_ready", rh.stageReady(12, 14));
  timer.send("race_status", rh.status(rh.RACING, 14));
  assert.deepEqual(timer.send("current_laps", rh.laps([[], [0]], [1])).map(({ type }) => type), [
    "lap",
    "pilot_done",
  ]);
  assert.deepEqual(timer.send("leaderboard", rh.leaderboard([0, 1])), [{
    type: "leader",
    seat: 0,
  }]);
});

Deno.test("A stop while ready ends no race", () => {
  assert.deepEqual(joinedTimer().send("race_status", rh.status(rh.DONE)), []);
});

Deno.test("A schedule counts as cancelled only when no staging follows", () => {
  for (const stages of [true, false]) {
    const timer = joinedTimer();
    assert.deepEqual(timer.send("race_scheduled", { scheduled: true, scheduled_at: 40 }), [
      { type: "scheduled", stagingAt: 40_000 },
    ]);
    assert.deepEqual(timer.send("race_scheduled", { scheduled: false, scheduled_at: 40 }), []);
    if (stages) timer.send("stage_ready", rh.stageReady(11, 14));
    assert.deepEqual(timer.wait(200), stages ? [] : [{ type: "schedule_cancelled" }]);
  }
});

Deno.test("Empty and switched-off seats hold no pilot, and practice seats are all live", () => {
  const timer = joinedTimer();
  const seats = () => heatOf(timer.state).pilots.map(({ seat, channel }) => [seat, channel]);
  const fdata = [["R", 1, 5658], ["R", 3, 5732], [null, null, 5801], [null, null, 0]]
    .map(([band, channel, frequency]) => ({ band, channel, frequency }));
  timer.send("frequency_data", { fdata });
  assert.equal(timer.send("current_heat", rh.heat(2, ["A", null, "C", "D"]))[0]?.type, "heat");
  assert.deepEqual(seats(), [[0, "R1"], [2, ""]]);
  assert.deepEqual(timer.send("current_heat", rh.heat(2, ["A", null, "C", "D"])), []);
  timer.send("current_heat", rh.heat(0, ["R1", "R3", "5801", "-"]));
  assert.deepEqual(seats(), [[0, "R1"], [1, "R3"], [2, ""]]);
  assert.equal(heatOf(timer.state).name, "Practice");
});

Deno.test("No damage to any part of a real message throws or yields a number that is none", async () => {
  const lines = readRecording().messages
    .filter(({ event, payload }) => readMessage(event, payload).kind === "message");
  const damage = (value: unknown, path: number[], junk: unknown): unknown => {
    const keys = value && typeof value === "object" ? Object.keys(value) : [];
    if (path.length === 0 || keys.length === 0) return junk;
    const key = keys[path[0]! % keys.length]!;
    const copy = structuredClone(value) as Record<string, unknown>;
    return Object.assign(copy, { [key]: damage(copy[key], path.slice(1), junk) });
  };
  const hit = fc.tuple(
    fc.nat(lines.length - 1),
    fc.array(fc.nat(), { maxLength: 6 }),
    fc.jsonValue(),
  );
  const property = fc.property(fc.array(hit, { minLength: 20, maxLength: 40 }), (hits) => {
    let state = initialTimerState();
    lines.forEach(({ t, event, payload }, index) => {
      const [, path, junk] = hits.find(([at]) => at === index) ?? [];
      const reading = readMessage(event, path ? damage(payload, path, junk) : payload);
      if (reading.kind !== "message") return;
      const step = reduceMessage(state, reading.message, { now: t * 1000, offsetMs: 521_662 });
      state = step.state;
      JSON.stringify(step.updates, (_, value) => {
        assert.ok(typeof value !== "number" || Number.isFinite(value));
        return value;
      });
    });
  });
  await fc.assert(property, { seed: 5, numRuns: 40 });
});
