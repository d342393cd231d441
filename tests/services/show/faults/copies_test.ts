import assert from "node:assert/strict";
import { looksOf, PRESETS } from "../../../model/presets.ts";
import { type FaultRig, faultRig } from "../../../support/fault_rig.ts";
import {
  ALL,
  armed,
  BLUE,
  cascade,
  delay,
  groups,
  play,
  RED,
  solid,
} from "../../../support/lights.ts";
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

/** Gate 1 hears nothing of a preset, and all gates are then asked for their status. */
async function missPreset(t: FaultRig) {
  for (const node of t.track.nodes) node.presets = PRESETS;
  await t.clock.advance(5000);
  t.track.conditions.drop = (_, listener) => listener === t.track.nodes[1]!.mac;
  await play(t, [wledPreset(ALL, 1)], { playback: "precise" });
  await t.clock.advance(6000);
  t.track.conditions.drop = () => false;
  assert.notEqual(t.looks()[1], t.looks()[0]);
  await t.task("/status", {});
}

Deno.test("A gate that has missed every copy of a preset gets it once its status betrays that", async (test) => {
  const preset = looksOf(1)[0]!;
  await test.step("by its offset mode", async () => {
    await using t = await faultRig();
    await play(t, cascade(BLUE));
    await missPreset(t);
    await assertAllAfter(t, 3000, preset);
  });
  await test.step("by its digest", async () => {
    await using t = await faultRig({ firmware: "extended" });
    await play(t, [solid(ALL, BLUE)]);
    await missPreset(t);
    await assertAllAfter(t, 3000, preset);
  });
});

Deno.test("A preset that looks like what it replaced is loaded again only once", async () => {
  await using t = await faultRig({ firmware: "extended" });
  for (const node of t.track.nodes) node.presets = PRESETS;
  await play(t, [solid(ALL, looksOf(1)[0]!.split(",").map(Number))]);
  await play(t, [wledPreset(ALL, 1)]);
  await t.clock.advance(60_000);
  t.frames.length = 0;
  await t.clock.advance(120_000);
  assert.deepEqual(t.frames.filter(({ message }) => message.op === "PRESET"), []);
});

Deno.test("A gate that is deaf from the last host's question gets the preset that it missed", async () => {
  // How long it waits to reply is drawn by lot.
  for (const seed of [1, 2, 3, 4]) {
    await using t = await faultRig({ seed });
    for (const node of t.track.nodes) node.presets = PRESETS;
    await play(t, [solid(ALL, BLUE)]);
    await t.clock.advance(5000);
    await t.post("/status", { selection: [t.track.nodes[1]!.mac] });
    await t.clock.advance(55);
    await t.crash(0);
    await t.clock.until(() => t.host.radios.attached().length > 0);
    await play(t, [wledPreset(ALL, 1)]);
    await assertAllAfter(t, 8000, looksOf(1)[0]!);
  }
});

Deno.test("Gates on a preset learn their new group numbers about as soon as any", async () => {
  const regroupingMs = async (action: object) => {
    await using t = await faultRig();
    for (const node of t.track.nodes) node.presets = PRESETS;
    await play(t, [action]);
    await t.clock.advance(5000);
    const from = t.clock.now();
    await t.post("/groups/resort", { order: [0, 4, 1, 2, 3] });
    await t.clock.until(() => t.host.fleet.devices.moving().length === 0);
    return t.clock.now() - from;
  };
  const [plain, preset] = [
    await regroupingMs(solid(ALL, BLUE)),
    await regroupingMs(wledPreset(ALL, 1)),
  ];
  assert.ok(preset < plain + 2000, `${preset} ms against ${plain}`);
});

Deno.test("An armed gate gets a preset that was held back in the dark, also after a restart", async () => {
  await using t = await faultRig();
  for (const node of t.track.nodes) node.presets = PRESETS;
  await t.post("/brightness", { value: 0 });
  await play(t, [wledPreset(ALL, 1)]);
  await play(t, [armed(ALL, RED)], { playback: "precise" });
  await t.restart();
  await t.clock.advance(5000);
  await t.post("/brightness", { value: 255 });
  await assertAllAfter(t, 3000, looksOf(1)[0]!);
  await t.post("/show/sync");
  await assertAllAfter(t, 10, `${RED}`);
});

Deno.test("The end of a playlist does not light the green that a gate had before a blackout", async () => {
  await using t = await faultRig();
  for (const node of t.track.nodes) node.presets = PRESETS;
  await play(t, [wledPreset(ALL, 7)]);
  await race(t);
  await t.post("/blackout");
  await t.report("time_up");
  await t.restart();
  await t.clock.advance(20_000);
  loseNext(t, 1, "CONTROL");
  await t.post("/blackout", { on: false });
  await assertAllAfter(t, 3000, "time_up");
  assert.deepEqual(t.greens, []);
});

Deno.test("Gates learn their new numbers although a scene keeps addressing a group", async () => {
  await using t = await faultRig();
  for (const node of t.track.nodes) node.presets = PRESETS;
  await play(t, [wledPreset(ALL, 7)]);
  t.track.gateway().unplug();
  await t.post("/groups/resort", { order: [0, 4, 1, 2, 3] });
  t.track.gateway().plugIn();
  await t.clock.until(() => t.host.radios.attached().length > 0);
  const actions = [solid(groups(2), RED), delay(1000), solid(groups(2), BLUE), delay(1000)];
  await t.post("/scenes/loop/run", { actions, playback: "precise", repeat: true });
  await t.clock.until(() => t.host.fleet.devices.moving().length === 0, 20_000);
  await t.clock.advance(10_000);
  assert.deepEqual(t.track.nodes.map(({ playlist }) => playlist.id), [
    null,
    7,
    7,
    7,
    null,
    7,
    7,
    7,
  ]);
});
