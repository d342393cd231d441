import assert from "node:assert/strict";
import { PRESETS } from "../../../model/presets.ts";
import { faultRig } from "../../../support/fault_rig.ts";
import { ALL, armed, BLUE, cascade, groups, play, RED, solid } from "../../../support/lights.ts";
import { wledPreset } from "../../../support/wled_cases.ts";
import { assertAllAfter, assertGreenAt, loseNext, race, stage } from "./support.ts";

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

Deno.test("Gates that are slow to answer do not make the safety look start over", async () => {
  await using t = await faultRig();
  for (const node of t.track.nodes.slice(4)) node.switchOff();
  t.frames.length = 0;
  await t.post("/safety-stop");
  await t.clock.advance(40_000);
  const copies = t.frames.filter(({ message }) => message.op === "CONTROL").length / 2;
  assert.ok(copies <= 12, `${copies} copies`);
});

Deno.test("A playlist under an arm is ended on both gateways", async () => {
  await using t = await faultRig({ gateways: 2 });
  for (const node of t.track.nodes) node.presets = PRESETS;
  await play(t, [wledPreset(ALL, 7)]);
  await t.clock.advance(400);
  await play(t, cascade(BLUE), { playback: "precise" });
  await play(t, [armed(ALL, RED)], { playback: "precise" });
  await t.clock.advance(1000);
  assert.deepEqual(t.track.nodes.map(({ playlist }) => playlist.id), Array(8).fill(null));
  await assertAllAfter(t, 4000, `${BLUE}`);
});

Deno.test("Two seconds of interference over the start do not leave the gates red for the heat", async () => {
  await using t = await faultRig();
  const startAt = await stage(t);
  await t.until(startAt - 200);
  t.track.conditions.loss = 1;
  await assertAllAfter(t, 2200, "staging");
  t.track.conditions.loss = 0;
  await assertAllAfter(t, 1500, "start");
});
