import assert from "node:assert/strict";
import { type FaultRig, faultRig } from "../../../support/fault_rig.ts";
import {
  ALL,
  armed,
  BLUE,
  delay,
  GREEN,
  groups,
  RED,
  solid,
  SYNC,
} from "../../../support/lights.ts";
import { assertAllAfter, assertMissed, race, stage } from "./support.ts";

async function bind(t: FaultRig, cue: string, scene: object) {
  await t.post("/scenes", { label: "own", ...scene });
  await t.put(`/race/cues/${cue}`, { scene: "own" });
}

Deno.test("A repeating staging scene does not outlast a restart", async () => {
  await using t = await faultRig();
  const actions = [solid(ALL, RED), delay(700), solid(ALL, BLUE), delay(700)];
  await bind(t, "staging", { playback: "precise", repeat: true, actions });
  await t.report("staging");
  await t.clock.advance(7000);
  await t.crash();
  await assertMissed(t, /restarted/);
  await t.restart();
  assert.equal((await t.get("/race")).race.missedStart, null);
});

Deno.test("The arms of a classic start scene do not give a hidden start away", async () => {
  await using t = await faultRig();
  const arms = [1, 2, 3, 4].map((group) => armed(groups(group), GREEN));
  await bind(t, "start", { playback: "classic", actions: [...arms, SYNC] });
  const startAt = await stage(t, 7000, { hidden: true });
  await t.until(startAt - 1500);
  t.frames.length = 0;
  await t.until(startAt - 70);
  assert.deepEqual(t.frames.filter(({ message }) => message.op === "CONTROL"), []);
  await t.until(startAt + 5);
  assert.deepEqual(
    new Set(t.track.nodes.map(({ lights }) => `${lights.segment.color1}`)),
    new Set([`${GREEN}`]),
  );
});

Deno.test("A safety scene that is black leaves the red blink", async () => {
  await using t = await faultRig();
  await t.post("/scenes", { label: "safety_stop", actions: [solid(ALL, [0, 0, 0])] });
  await race(t);
  await t.post("/safety-stop");
  await assertAllAfter(t, 2000, "safety");
});

Deno.test("With no countdown, a start scene's opening delay is skipped as it is with one", async () => {
  await using t = await faultRig();
  await bind(t, "start", { playback: "precise", actions: [delay(500), solid(ALL, BLUE)] });
  await t.report("start");
  await assertAllAfter(t, 250, `${BLUE}`);
});
