import assert from "node:assert/strict";
import { raceRig, solid } from "./support/race_rig.ts";

async function racing() {
  const rig = await raceRig();
  await rig.report("start");
  await rig.clock.advance(2000);
  const shown = () => [0, 1, 2].map((node) => rig.cues(node).at(-1));
  return Object.assign(rig, { shown });
}

Deno.test("A stop waits for the winner's look only where that has replaced the green", async () => {
  await using rig = await racing();
  await rig.put("/race/cues/winner", { groups: [2] });
  for (const type of ["winner", "stop"]) await rig.report(type, { seat: 0 });
  await rig.clock.advance(500);
  assert.deepEqual(rig.shown(), ["stop", "winner", "stop"]);
  await rig.clock.advance(3000);
  assert.deepEqual(rig.shown(), ["stop", "stop", "stop"]);
});

Deno.test("A gate that missed the flag is not left green while the stop waits", async () => {
  await using rig = await racing();
  rig.track.conditions.drop = () => true;
  await rig.report("time_up");
  await rig.clock.advance(200);
  rig.track.conditions.drop = () => false;
  await rig.report("stop");
  await rig.clock.advance(200);
  assert.deepEqual(rig.shown(), ["time_up", "time_up", "time_up"]);
});

Deno.test("Staging, a false start and the safety stop wait for no look, and none that waited follows", async () => {
  for (
    const [path, body, look] of [
      ["/race/events", { type: "staging" }, "red 0"],
      ["/race/false-start", {}, "abort"],
      ["/safety-stop", {}, undefined],
    ] as const
  ) {
    await using rig = await racing();
    for (const type of ["time_up", "winner", "stop"]) await rig.report(type, { seat: 0 });
    await rig.clock.advance(300);
    await rig.post(path, body);
    await rig.clock.advance(300);
    const { length } = rig.cues();
    assert.notEqual(rig.cues().at(-1), "time_up");
    if (look) assert.equal(rig.cues().at(-1), look);
    await rig.clock.advance(10_000);
    assert.deepEqual(rig.cues().slice(length), look === "abort" ? ["idle"] : []);
  }
});

Deno.test("A look that waited does not replace what the operator has shown since", async () => {
  await using rig = await racing();
  for (const type of ["winner", "stop"]) await rig.report(type, { seat: 0 });
  await rig.clock.advance(500);
  const target = { kind: "groups", value: [3] };
  await rig.post("/scenes/x/run", { actions: [solid([1, 2, 3], { target })] });
  await rig.clock.advance(6000);
  assert.deepEqual(rig.shown(), ["stop", "stop", "other"]);
});

Deno.test("A stop that was waiting is shown after a restart", async () => {
  await using rig = await raceRig({ upkeep: true });
  for (const type of ["start", "winner", "stop"]) await rig.report(type, { seat: 0 });
  await rig.clock.advance(500);
  await rig.restart();
  await rig.clock.advance(20_000);
  assert.equal(rig.cues().at(-1), "stop");
});
