import assert from "node:assert/strict";
import {
  ALL,
  armed,
  BLUE,
  brightnesses,
  cascade,
  colours,
  groups,
  play,
  RED,
  solid,
} from "../../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";
import { lookOf } from "../../support/true_looks.ts";
import { DEFAULT_SAVED, wledPreset } from "../../support/wled_cases.ts";

const PLAYLIST = 3;

async function presetHost(options = {}) {
  const nodes = nodesInGroups(3).map((node) => ({ ...node, presets: DEFAULT_SAVED }));
  const t = await testHost({ nodes, upkeep: true, ...options });
  await t.clock.advance(5000);
  return t;
}

const playlists = (t: TestHost) => t.track.nodes.map(({ playlist }) => playlist.id);
const presetPackets = (t: TestHost) =>
  t.frames.flatMap(({ message, at }) => message?.op === "PRESET" ? [{ ...message, at }] : []);

function looksSeen(t: TestHost) {
  const seen = new Set<string>();
  t.track.lightChanges.on(({ lights }) => seen.add(lookOf(lights)));
  return seen;
}

for (const upkeep of [true, false]) {
  Deno.test(`A break show's playlist does not paint over the race (upkeep: ${upkeep})`, async () => {
    await using t = await presetHost({ upkeep });
    await play(t, [wledPreset(ALL, PLAYLIST)], { playback: "precise" });
    assert.deepEqual(playlists(t), [3, 3, 3]);
    await t.post("/race/events", { type: "staging", startInMs: 5000, tones: 3, raceSeconds: 60 });
    await t.clock.advance(500);
    const seen = looksSeen(t);
    await t.clock.advance(20_000);
    assert.deepEqual([...seen], ["staging", "start"]);
  });
}

Deno.test("Only nodes that had a preset are told to end a playlist, and others' playlists go on", async () => {
  await using t = await presetHost();
  await play(t, [solid(ALL, BLUE)]);
  await t.clock.advance(60_000);
  assert.deepEqual(presetPackets(t), []);
  await play(t, [wledPreset(groups(1, 2), PLAYLIST)]);
  await t.clock.advance(1000);
  await play(t, [solid(groups(1), BLUE)]);
  await t.clock.advance(10_000);
  assert.deepEqual([playlists(t), colours(t)[0]], [[null, 3, null], BLUE]);
  t.frames.length = 0;
  await play(t, [solid(groups(1, 3), [1, 2, 3])]);
  await t.clock.advance(60_000);
  assert.deepEqual(presetPackets(t), []);
});

Deno.test("A playlist is ended though the host restarted since it began", async () => {
  await using t = await presetHost();
  await play(t, [wledPreset(ALL, PLAYLIST)]);
  await t.clock.advance(1000);
  await t.restart();
  await play(t, [solid(ALL, BLUE)]);
  await t.clock.advance(10_000);
  assert.deepEqual([playlists(t), colours(t)], [[null, null, null], [BLUE, BLUE, BLUE]]);
});

Deno.test("A playlist that no layer names any more is ended after a restart under blackout", async () => {
  await using t = await presetHost();
  await play(t, [wledPreset(ALL, PLAYLIST)]);
  await t.post("/blackout", {});
  await t.post("/safety-stop", {});
  await t.post("/safety-stop", { on: false });
  await t.restart();
  await t.post("/blackout", { on: false });
  await t.clock.advance(2000);
  assert.deepEqual(playlists(t), [null, null, null]);
});

Deno.test("A node that was deaf for longer than expected gets the preset that it missed", async () => {
  await using t = await presetHost();
  t.track.conditions.replyDelayMs = [2500, 2500];
  await t.post("/status", { macs: [t.track.nodes[0]!.mac] });
  await t.clock.advance(200);
  t.host.fleet.tasks.cancel();
  await t.clock.advance(1300);
  await play(t, [wledPreset(ALL, PLAYLIST)]);
  assert.deepEqual(playlists(t), [null, 3, 3]);
  await t.clock.advance(2000);
  assert.deepEqual(playlists(t), [3, 3, 3]);
});

Deno.test("A playlist that the host never began is ended once the node has strayed twice", async () => {
  await using t = await presetHost();
  await play(t, [solid(ALL, BLUE)]);
  t.track.nodes[0]!.playlist.start(9, { ps: [1], dur: 10 });
  await t.clock.advance(10 * 60_000);
  assert.deepEqual([playlists(t)[0], colours(t)[0]], [null, BLUE]);
});

Deno.test("Copies, polls, dimming and a blackout never start a playlist anew", async () => {
  await using t = await presetHost();
  await play(t, [wledPreset(ALL, PLAYLIST, 100)]);
  await t.clock.advance(300);
  t.frames.length = 0;
  await t.clock.advance(5 * 60_000);
  await t.post("/status", {});
  await t.post("/brightness", { value: 100 });
  await t.post("/blackout", {});
  await t.clock.advance(10_000);
  assert.deepEqual(brightnesses(t), [0, 0, 0]);
  await t.post("/blackout", { on: false });
  await t.clock.advance(10_000);
  assert.deepEqual([presetPackets(t), playlists(t)], [[], [3, 3, 3]]);
});

Deno.test("A safety stop ends a playlist, and resuming plays it again", async () => {
  await using t = await presetHost();
  await play(t, [wledPreset(ALL, PLAYLIST)]);
  await t.post("/safety-stop", {});
  const seen = looksSeen(t);
  await t.clock.advance(10_000);
  assert.deepEqual([...seen].filter((look) => look !== "safety"), []);
  await t.post("/safety-stop", { on: false, resume: true });
  await t.clock.advance(1000);
  assert.deepEqual(playlists(t), [3, 3, 3]);
});

Deno.test("A rebooted node's preset is loaded in one burst, and what lies over it then stays", async () => {
  await using t = await presetHost();
  const over = { kind: "wled_control", target: ALL, params: { brightness: 90, speed: 7 } };
  await play(t, [wledPreset(ALL, 1), over]);
  await t.clock.advance(10_000);
  t.frames.length = 0;
  const node = t.track.nodes[0]!;
  node.swapBattery();
  await t.clock.advance(60_000);
  const times = presetPackets(t).filter(({ presetId }) => presetId === 1).map(({ at }) => at);
  assert.deepEqual([times.length, times.at(-1)! - times[0]! < 150], [3, true]);
  assert.deepEqual([node.lights.brightness, node.lights.segment.speed], [90, 7]);
});

Deno.test("A node that missed the end of offset mode still gets the preset that follows", async () => {
  await using t = await presetHost();
  await play(t, cascade(BLUE), { playback: "precise" });
  await t.clock.advance(10_000);
  const until = t.clock.now() + 1000;
  t.track.conditions.drop = (frame) =>
    "request" in frame && frame.request.op === "OFFSET" && t.clock.now() < until;
  await play(t, [wledPreset(ALL, PLAYLIST)], { playback: "precise" });
  await t.clock.advance(10_000);
  assert.deepEqual(playlists(t), [3, 3, 3]);
});

Deno.test("The action's and the master's brightness beat a preset's own", async () => {
  await using t = await presetHost();
  await play(t, [wledPreset(ALL, 1, 50)]);
  await t.clock.advance(300);
  assert.deepEqual(brightnesses(t), [50, 50, 50]);
  await t.post("/brightness", { value: 51 });
  await play(t, [wledPreset(ALL, 2, 200)]);
  await t.clock.advance(300);
  assert.deepEqual(brightnesses(t), [40, 40, 40]);
});

Deno.test("At master 0 a preset lights nothing, and shows once the master is raised", async () => {
  await using t = await presetHost();
  await t.post("/brightness", { value: 0 });
  await t.clock.advance(300);
  const seen = looksSeen(t);
  assert.equal((await play(t, [wledPreset(ALL, PLAYLIST)])).ok, true);
  t.track.nodes[0]!.options.set(0x09, 0);
  t.track.nodes[0]!.swapBattery();
  await t.clock.advance(60_000);
  assert.deepEqual([...seen].filter((look) => look !== "dark"), []);
  await t.post("/brightness", { value: 255 });
  await t.clock.advance(1000);
  assert.deepEqual(playlists(t), [3, 3, 3]);
});

for (const laterLook of [true, false]) {
  Deno.test(`A preset's fade undoes the preparation, and preparing cures it (later look: ${laterLook})`, async () => {
    await using t = await presetHost();
    const fades = () => t.track.nodes.map(({ fadeMs }) => fadeMs);
    const verified = () => t.host.fleet.devices.list().map((d) => d.specials.fade_verified);
    await t.task("/devices/prepare", {});
    await play(t, [wledPreset(groups(1), 1)]);
    if (laterLook) await play(t, [solid(ALL, BLUE)]);
    await t.restart();
    assert.deepEqual([fades(), verified()], [[700, 0, 0], [0, 1, 1]]);
    assert.equal((await t.task("/devices/prepare", {})).result.ok, true);
    await t.clock.advance(60_000);
    assert.deepEqual([fades(), verified()], [[0, 0, 0], [1, 1, 1]]);
    assert.equal(lookOf(t.track.nodes[0]!.lights), laterLook ? `${BLUE}` : "idle");
  });
}

Deno.test("Preparing fails while a scene goes on loading presets", async () => {
  await using t = await presetHost();
  const actions = [wledPreset(groups(1), 1), { kind: "delay", duration_ms: 200 }];
  await t.post("/scenes/loop/run", { actions, repeat: true, playback: "precise" });
  const { result } = await t.task("/devices/prepare", { macs: [t.track.nodes[0]!.mac] });
  assert.match(result.devices[0].error, /WLED preset/);
});

Deno.test("An arm that is left waiting does not keep a playlist running", async () => {
  await using t = await presetHost();
  await play(t, [wledPreset(ALL, PLAYLIST)], { playback: "precise" });
  await play(t, [solid(ALL, BLUE), armed(ALL, RED)], { playback: "classic" });
  await t.clock.advance(5000);
  assert.deepEqual(playlists(t), [null, null, null]);
  await t.post("/show/sync");
  assert.deepEqual(colours(t), [RED, RED, RED]);
});

Deno.test("A playlist does not paint over the red of a hidden start that is armed early", async () => {
  await using t = await presetHost();
  for (const cue of ["staging", "start"]) await t.put(`/race/cues/${cue}`, { groups: [1, 2] });
  await play(t, [wledPreset(ALL, PLAYLIST)], { playback: "precise" });
  await t.post("/race/events", { type: "staging", startInMs: 6000, tones: 0, hidden: true });
  await t.clock.advance(3000);
  assert.deepEqual(playlists(t), [null, null, PLAYLIST]);
  await t.clock.advance(3010);
  assert.deepEqual(t.track.nodes.slice(0, 2).map(({ lights }) => lookOf(lights)), [
    "start",
    "start",
  ]);
});

Deno.test("A playlist that a node picked up in the wrong group is ended when it is put right", async () => {
  await using t = await presetHost();
  await play(t, [solid(ALL, BLUE)]);
  t.track.nodes[0]!.group = 2;
  await play(t, [wledPreset(groups(2), PLAYLIST)]);
  assert.deepEqual(playlists(t), [PLAYLIST, PLAYLIST, null]);
  await t.task("/groups/force", {});
  await t.clock.advance(5000);
  assert.deepEqual(playlists(t), [null, PLAYLIST, null]);
});
