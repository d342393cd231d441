import assert from "node:assert/strict";
import { RaceTracker } from "../../../services/race/tracker.ts";
import { FakeClock } from "../../support/fake_clock.ts";
import { type FaultRig, faultRig } from "../../support/fault_rig.ts";

const raceOf = async (t: FaultRig) => (await t.get("/race")).race;

Deno.test("The winner outlasts a crash and a restart, before the stop and for a while after it", async () => {
  await using t = await faultRig();
  await t.report("heat", { name: "Final", pilots: [{ callsign: "Ace" }, { callsign: "Moth" }] });
  await t.report("start");
  await t.clock.advance(2000);
  await t.report("lap", { seat: 1, lapMs: 2000 });
  for (const [type, look] of [["winner", "winner"], ["stop", "stop"]] as const) {
    await t.report(type, type === "winner" ? { seat: 1 } : {});
    await t.clock.advance(5000);
    const { heat, pilots, phase, winner, startAt } = await raceOf(t);
    assert.deepEqual([heat, winner, pilots[1].laps], ["Final", 1, 1]);
    for (const how of ["crash", "restart"] as const) {
      await t[how]();
      await t.clock.advance(5000);
      const race = await raceOf(t);
      assert.partialDeepStrictEqual(race, { heat, pilots, phase, winner });
      assert.ok(Math.abs(race.startAt - startAt) <= 2);
      assert.deepEqual(new Set(t.looks()), new Set([look]));
    }
  }
  await t.restart(() => t.clock.advance(16 * 60_000));
  await t.clock.advance(5000);
  assert.partialDeepStrictEqual(await raceOf(t), { phase: "ready", winner: null });
  assert.deepEqual(new Set(t.looks()), new Set(["stop"]), "forgetting a result changes no light");
});

Deno.test("A timer that is heard again keeps the winner only if it is still at the same race", () => {
  const result = { heat: null, standings: [], leader: 1, winner: 1 };
  for (const before of ["racing", "done"] as const) {
    for (
      const [phase, startAt, winner] of [
        [before, -60_020, 1],
        ["done", -60_020, 1],
        ["racing", -5000, null],
        ["ready", null, null],
      ] as const
    ) {
      const tracker = new RaceTracker(new FakeClock(), () => 0);
      tracker.resume("rotorhazard", { phase: before, startAt: -60_000, durationMs: null, result });
      tracker.apply("rotorhazard", { type: "joined", phase, startAt, durationMs: null });
      assert.equal(tracker.state.winner, winner, `${before}, then ${phase} from ${startAt}`);
    }
  }
});

/** A ten-second RotorHazard race, five seconds in. */
async function timedRace() {
  const t = await faultRig({ timer: true });
  t.timer.model.selectHeat({ name: "Final", callsigns: ["Ace", "Moth"] });
  await t.until(
    5000 + t.timer.model.stage({ tones: 1, delayMs: 1000, hidden: false, raceSeconds: 10 }),
  );
  return t;
}

async function seen(t: FaultRig) {
  await t.clock.advance(8000);
  return [...new Set(t.looks()), (await raceOf(t)).winner];
}

Deno.test("Time that ran out while the host was down brings the flag, once", async () => {
  await using t = await timedRace();
  await t.crash(8000);
  assert.deepEqual(await seen(t), ["time_up", null]);
  const params = { mode: 0, color1: [1, 2, 3], brightness: 200 };
  const actions = [{ kind: "wled_control", target: { kind: "broadcast" }, params }];
  await t.post("/scenes/x/run", { actions });
  await t.restart();
  assert.deepEqual(await seen(t), ["1,2,3", null]);
});

Deno.test("A winner is named and withdrawn whether or not the host was there to hear it", async () => {
  await using t = await timedRace();
  const { model } = t.timer;
  model.pass(1);
  await t.clock.advance(10_000);
  await t.restart(() => model.pass(1));
  assert.deepEqual(await seen(t), ["winner", 1]);
  await t.restart();
  assert.deepEqual(await seen(t), ["winner", 1]);
  model.deleteLap(1);
  assert.deepEqual(await seen(t), ["time_up", null]);

  model.pass(1);
  assert.deepEqual(await seen(t), ["winner", 1]);
  await t.restart(() => model.deleteLap(1));
  assert.deepEqual(await seen(t), ["time_up", null]);

  await t.restart(() => (model.pass(1), model.stop()));
  assert.deepEqual(await seen(t), ["stop", 1]);
});
