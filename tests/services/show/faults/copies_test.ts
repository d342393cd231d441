import assert from "node:assert/strict";
import { PRESETS } from "../../../model/presets.ts";
import { faultRig } from "../../../support/fault_rig.ts";
import { ALL, armed, BLUE, cascade, groups, play, RED, solid } from "../../../support/lights.ts";
import { wledPreset } from "../../../support/wled_cases.ts";
import { assertAllAfter, assertGreenAt, loseNext, race } from "./support.ts";

Deno.test("A gate that missed a cascade gets it although it is armed since, and keeps its arm", async () => {
  await using t = await faultRig();
  loseNext(t, 1, "CONTROL");
  await play(t, cascade(BLUE));
  await t.clock.advance(450);
  await play(t, [armed(ALL, RED)], { playback: "precise" });
  await assertAllAfter(t, 3000, `${BLUE}`);
  await t.post("/show/sync");
  await assertAllAfter(t, 10, `${RED}`);
});

Deno.test("A scene does not wait for the green's copies after a replug", async () => {
  await using t = await faultRig();
  await race(t);
  t.track.gateway().unplug();
  await t.clock.advance(2000);
  t.track.gateway().plugIn();
  t.frames.length = 0;
  await t.clock.until(() => t.frames.some(({ message }) => message.op === "OFFSET"));
  const pressedAt = t.clock.now();
  await play(t, [solid(groups(2), BLUE)]);
  assert.ok(t.clock.now() - pressedAt < 400, `${t.clock.now() - pressedAt} ms`);
  await t.clock.advance(5000);
  assert.deepEqual(t.looks().slice(0, 4), ["start", `${BLUE}`, "start", "start"]);
});

Deno.test("The green's first copies go ahead of the packets that end a playlist", async () => {
  await using t = await faultRig();
  for (const node of t.track.nodes) node.presets = PRESETS;
  await play(t, [wledPreset(groups(1, 2, 3), 7)]);
  await t.clock.advance(5000);
  loseNext(t, 0, "CONTROL");
  const startAt = t.clock.now();
  await t.report("start");
  await assertGreenAt(t, startAt, 250);
});
