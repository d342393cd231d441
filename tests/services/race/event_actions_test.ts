import assert from "node:assert/strict";
import { raceRig, solid } from "./support/race_rig.ts";

const PILOTS = ["#ff0000", "#0000ff"].map((color, seat) => ({ callsign: `Pilot ${seat}`, color }));
const OWN = "other 1,2,3";

/** The owner's scene is on the second of three gates. */
async function withAction(color: unknown = [1, 2, 3]) {
  const rig = await raceRig();
  const scene = await rig.addScene("Own", [
    solid(color, { target: { kind: "groups", value: [2] } }),
  ]);
  await rig.report("heat", { pilots: PILOTS });
  await rig.clock.advance(1000);
  const looks = (node: number) => rig.seen(node).map(({ cue, color }) => `${cue} ${color}`);
  const act = (event: string, rest = {}) =>
    rig.post("/race/plugin/scene", { scene, event, ...rest });
  /** The action and the timer's own message race each other. */
  const both = async (isActionFirst: boolean, event: string, tell: () => Promise<unknown>) => {
    if (isActionFirst) await act(event, { seat: 1 });
    await tell();
    await rig.clock.advance(10);
    if (!isActionFirst) await act(event, { seat: 1 });
  };
  return Object.assign(rig, { looks, act, both });
}

for (const isActionFirst of [true, false]) {
  const order = isActionFirst ? "before" : "after";

  Deno.test(`A Race Stage action ${order} the staging replaces the red, and green is on time`, async () => {
    for (const [startInMs, groups] of [[4000, []], [880, []], [4000, [1, 2, 3]]] as const) {
      await using rig = await withAction();
      await rig.put("/race/cues/start", { groups });
      let startAt = 0;
      await rig.both(isActionFirst, "raceStage", async () => {
        startAt = await rig.stage(startInMs, { tones: 3, hidden: true });
      });
      await rig.clock.advance(5000);
      assert.deepEqual(rig.looks(1).slice(-2), [OWN, "start 0,255,0"]);
      if (startInMs > 1000) assert.deepEqual(rig.cues(2).slice(-2), ["red 3", "start"]);
      for (const node of [0, 1, 2]) rig.assertShownAt("start", startAt, node);
      rig.assertNothingArmed();

      await rig.report("stop");
      await rig.stage(3000);
      await rig.clock.advance(1000);
      assert.equal(rig.cues(1).at(-1), "red 0", "The action is not kept for the next race");
    }
  });

  Deno.test(`Actions ${order} the end of a race stay, and other gates keep the built-in looks`, async () => {
    for (
      const [event, type, look] of [
        ["raceFinish", "time_up", "time_up"],
        ["raceWin", "winner", "winner"],
        ["raceStop", "stop", "stop"],
        ["raceAbort", "abort", "idle"],
        ["lapsSave", "idle", "idle"],
        ["lapsDiscard", "idle", "idle"],
      ] as const
    ) {
      await using rig = await withAction();
      await rig.report(type === "abort" ? "staging" : "start");
      if (type === "idle") await rig.report("stop");
      await rig.clock.advance(3000);
      await rig.both(isActionFirst, event, () => rig.report(type, { seat: 1 }));
      // Saving moves on to the next heat.
      if (event === "lapsSave") await rig.report("heat", { pilots: PILOTS });
      await rig.clock.advance(10_000);
      assert.deepEqual([rig.looks(1).at(-1), rig.cues(2).at(-1)], [OWN, look], event);
    }
  });

  Deno.test(`A Pilot Leading action ${order} the lap has the pilot's colour, and is not covered`, async () => {
    await using rig = await withAction("pilot");
    await rig.report("start");
    await rig.clock.advance(2000);
    await rig.both(isActionFirst, "racePilotLeading", () => rig.report("leader", { seat: 1 }));
    await rig.clock.advance(400);
    assert.equal(rig.looks(1).at(-1), "other 0,0,255");
    await rig.clock.advance(4000);
    assert.equal(rig.looks(1).at(-1), "other 0,0,255");
  });
}

Deno.test("A Race Start action follows the green, also if it comes early, but not a missed start", async () => {
  await using rig = await withAction();
  const startAt = await rig.stage(2000);
  await rig.clock.advance(1900);
  assert.equal((await rig.act("raceStart")).waiting, true);
  await rig.clock.advance(2000);
  rig.assertShownAt("start", startAt, 1);
  assert.equal(rig.looks(1).at(-1), OWN);

  await rig.report("stop");
  await rig.stage(2000);
  await rig.post("/blackout");
  await rig.clock.advance(2500);
  await rig.act("raceStart");
  await rig.post("/blackout", { on: false });
  await rig.clock.advance(3000);
  assert.equal(rig.cues(1).at(-1), "idle");
});

Deno.test("A Race Stage action that comes too late is refused, and the green is on time", async () => {
  await using rig = await withAction();
  const startAt = await rig.stage(2000);
  await rig.clock.advance(1800);
  await assert.rejects(rig.act("raceStage"), /too close to the start/);
  await rig.clock.advance(1000);
  rig.assertShownAt("start", startAt, 1);
});

Deno.test("A Race Stop action that comes ahead of the winner returns after the winner's look", async () => {
  await using rig = await withAction();
  await rig.report("start");
  await rig.clock.advance(2000);
  await rig.act("raceStop");
  for (const type of ["winner", "stop"]) await rig.report(type, { seat: 0 });
  await rig.clock.advance(300);
  assert.equal(rig.cues(0).at(-1), "winner");
  await rig.clock.advance(10_000);
  assert.deepEqual(rig.looks(1).slice(-3), [OWN, "winner 255,0,0", OWN]);
});

Deno.test("An action that waited behind the winner is left out once the stop is due", async () => {
  await using rig = await withAction();
  for (const type of ["start", "winner"]) await rig.report(type, { seat: 0 });
  await rig.act("racePilotDone", { seat: 0 });
  await rig.report("stop");
  await rig.clock.advance(10_000);
  assert.deepEqual(rig.cues(1).slice(-2), ["winner", "stop"]);
});
