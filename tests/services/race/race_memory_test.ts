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
