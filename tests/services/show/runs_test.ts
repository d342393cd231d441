import assert from "node:assert/strict";
import {
  ALL,
  armed,
  begin,
  BLUE,
  brightnesses,
  cascade,
  colours,
  delay,
  GREEN,
  groups,
  play,
  RED,
  solid,
  SYNC,
  watchFor,
} from "../../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

const PRECISE = { playback: "precise" };
const armedCount = (t: TestHost) =>
  t.track.nodes.filter(({ lights }) => lights.armed || lights.countdown).length;

Deno.test("A new run replaces one on the same lights, and others go on side by side", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  const first = begin(t, "first", [
    solid(groups(1, 2), RED),
    delay(1000),
    solid(groups(1, 2), BLUE),
  ]);
  const aside = begin(t, "aside", [delay(1000), solid(groups(3), BLUE)]);
  await t.clock.advance(400);
  assert.equal((await play(t, [solid(groups(2), GREEN)])).ok, true);
  const replaced = await first.done;
  assert.deepEqual([replaced.ok, replaced.error, replaced.replaced_by], [
    false,
    "replaced",
    "draft",
  ]);
  assert.equal((await t.clock.run(aside.done)).ok, true);
  assert.deepEqual(colours(t), [RED, GREEN, BLUE]);
});

for (const playback of ["classic", "precise"]) {
  Deno.test(`A ${playback} run's trigger never fires what another run has armed for later`, async () => {
    await using t = await testHost({ nodes: nodesInGroups(4) });
    await t.clock.advance(1000);
    const green = watchFor(t, GREEN);
    const start = begin(t, "start", [armed(groups(1), GREEN), delay(2000), SYNC]);
    await t.clock.advance(200);
    assert.equal((await play(t, [armed(groups(2, 3), BLUE), SYNC], { playback })).ok, true);
    await t.clock.run(start.done);
    assert.ok(green(0)[0]! >= 3000);
    assert.deepEqual(colours(t).slice(0, 3), [GREEN, BLUE, BLUE]);
  });
}

Deno.test("Arms left by a finished scene outlast other groups' scenes, for a later command", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3), upkeep: true });
  await t.clock.advance(5000);
  await play(t, [solid(ALL, RED), armed(groups(1), GREEN)]);
  await play(t, [solid(groups(2, 3), BLUE)], PRECISE);
  await t.clock.advance(120_000);
  assert.deepEqual(colours(t), [RED, BLUE, BLUE]);
  await t.post("/show/sync");
  assert.deepEqual(colours(t), [GREEN, BLUE, BLUE]);
});

Deno.test("Stop ends a scene at the next packet and leaves nothing armed", async () => {
  await using t = await testHost({ nodes: nodesInGroups(4) });
  await play(t, [solid(ALL, RED), armed(groups(4), BLUE)]);
  const run = begin(t, "start", [armed(groups(1, 2, 3), GREEN), delay(5000), SYNC]);
  await t.clock.advance(80);
  assert.deepEqual((await t.post("/scenes/stop")).stopped, ["start"]);
  assert.equal((await run.done).error, "stopped");
  assert.equal(armedCount(t), 0);
  await play(t, [SYNC]);
  assert.deepEqual([colours(t), brightnesses(t)], [Array(4).fill(RED), Array(4).fill(200)]);
});

Deno.test("A replaced run's arms are taken back before the new run triggers", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await play(t, [solid(ALL, RED)]);
  begin(t, "old", [armed(groups(1, 2), GREEN), delay(5000), SYNC]);
  await t.clock.advance(500);
  await play(t, [armed(groups(2), BLUE), SYNC]);
  assert.deepEqual(colours(t), [RED, BLUE]);
});

Deno.test("A repeating scene keeps its period until it is stopped", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  const red = watchFor(t, RED);
  const actions = [solid(groups(1, 2), RED), delay(400), solid(groups(1, 2), BLUE), delay(400)];
  assert.equal(
    (await t.post("/scenes/blink/run", { actions, ...PRECISE, repeat: true })).started,
    true,
  );
  await t.clock.advance(20_000);
  await t.post("/scenes/stop", { key: "blink" });
  const times = red(1);
  assert.equal(times.length, 25);
  assert.ok(Math.abs(times.at(-1)! - times[0]! - 24 * 800) < 1);
  t.frames.length = 0;
  await t.clock.advance(3000);
  assert.deepEqual([t.frames.length, armedCount(t)], [0, 0]);
});

Deno.test("A plain precise scene works after a cascade, also across a restart", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  await play(t, cascade(RED), PRECISE);
  await t.clock.advance(1000);
  await t.restart();
  await play(t, [solid(ALL, GREEN)], PRECISE);
  assert.deepEqual(colours(t), Array(3).fill(GREEN));
});

Deno.test("A short cue falls back to the look underneath in one packet", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  await play(t, [solid(ALL, RED)]);
  begin(t, "lap", [solid(ALL, BLUE)], PRECISE, { overlayMs: 500 });
  await t.clock.advance(300);
  begin(t, "lap", [solid(ALL, GREEN)], PRECISE, { overlayMs: 500 });
  await t.clock.advance(500);
  assert.deepEqual(colours(t), Array(3).fill(GREEN));
  t.frames.length = 0;
  await t.clock.advance(2000);
  assert.deepEqual([colours(t), t.frames.length], [Array(3).fill(RED), 1]);
});

Deno.test("A race start refuses other scenes, and a safety stop outranks it and holds", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const start = begin(t, "go", [solid(ALL, GREEN)], PRECISE, {
    rank: "start",
    at: t.clock.now() + 3000,
  });
  const reasonOf = async () =>
    (await t.request("POST", "/scenes/x/run", { actions: [solid(ALL, BLUE)] })).body.reason;
  assert.equal(await reasonOf(), "race_start");
  await t.clock.run(t.host.show.holdSafety("page").done);
  assert.equal((await start.done).error, "replaced");
  await t.restart();
  assert.deepEqual([await reasonOf(), colours(t)], ["safety_stop", [RED, RED]]);
  await t.host.show.releaseSafety("page");
  assert.equal(await reasonOf(), undefined);
});

Deno.test("Of a burst of slider values the last arrives, in few packets", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await play(t, [solid(ALL, RED)]);
  t.frames.length = 0;
  const sent = [];
  for (let step = 1; step <= 50; step++) {
    const params = step === 49 ? { color1: BLUE } : { brightness: step * 2 };
    sent.push(t.host.show.quickLook({ target: { kind: "groups", value: [1] }, params }, "page"));
    sent.push(t.host.show.setBrightness(255 - step * 2, "page"));
    await t.clock.advance(10);
  }
  await t.clock.run(Promise.all(sent));
  await t.clock.advance(500);
  assert.deepEqual([colours(t), brightnesses(t)], [[BLUE, RED], [61, 122]]);
  assert.ok(t.frames.length < 16, `${t.frames.length} frames`);
});

Deno.test("Master brightness scales what is showing, what is armed and what comes later", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  await play(t, [solid(ALL, RED), armed(groups(2), GREEN)]);
  await t.post("/brightness", { value: 0 });
  assert.deepEqual(brightnesses(t), [0, 0, 0]);
  await t.post("/brightness", { value: "51" });
  await play(t, [SYNC, {
    kind: "wled_preset",
    target: groups(3),
    params: { presetId: 2, brightness: 100 },
  }]);
  assert.deepEqual([colours(t).slice(0, 2), brightnesses(t)], [[RED, GREEN], [40, 40, 20]]);
  await t.post("/brightness", { value: 255 });
  assert.deepEqual(brightnesses(t), [200, 200, 100]);
});

Deno.test("Locate is visible on a dark gate, which then goes dark again", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const node = t.track.nodes[0]!;
  await play(t, [{ kind: "wled_control", target: ALL, params: { brightness: 0 } }]);
  assert.equal((await t.post("/devices/indicate", { macs: [node.mac], duration_sec: 3 })).count, 1);
  await t.clock.advance(2500);
  assert.ok(node.lights.brightness > 0 && node.lights.indicator?.type === 4);
  await t.clock.advance(1000);
  assert.equal(node.lights.brightness, 0);
});

Deno.test("The activity log tells source and outcome, is bounded, and outlasts a restart", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  for (let count = 0; count < 510; count++) await t.host.show.stop("osc");
  await play(t, [solid(ALL, RED)], { label: "Red" });
  await t.post("/blackout");
  await t.request("POST", "/scenes/x/run", { label: "Too late", actions: [] });
  await t.restart();
  const { activity } = await t.get("/activity");
  assert.equal(activity.length, 500);
  assert.deepEqual(
    activity.slice(0, 4).map((
      entry: Record<string, unknown>,
    ) => [entry.source, entry.subject, entry.outcome, entry.reason]),
    [["api", "Too late", "refused", "Blackout is on"], ["api", "Blackout", "sent", null], [
      "api",
      "Red",
      "sent",
      null,
    ], ["osc", "All scenes", "done", null]],
  );
});

Deno.test("A precise scene pressed during a poll waits for the replies, and starts on all nodes at once", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2, 4), conditions: { collisions: false } });
  const green = watchFor(t, GREEN);
  await t.post("/status", { macs: t.track.nodes.slice(0, 2).map(({ mac }) => mac) });
  await t.clock.advance(120);
  await play(t, [solid(ALL, GREEN)], PRECISE);
  assert.deepEqual(t.track.nodes.map((_, node) => green(node)), Array(8).fill([green(7)[0]]));
});

Deno.test("A repeating scene is logged after its first round, and again if it fails later", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const outcomes = async () =>
    (await t.get("/activity")).activity.map(({ outcome }: { outcome: string }) => outcome);
  await t.post("/scenes/x/run", {
    actions: [solid(ALL, RED), delay(300), solid(ALL, BLUE), delay(300)],
    ...PRECISE,
    repeat: true,
  });
  await t.clock.advance(3000);
  assert.deepEqual(await outcomes(), ["sent"]);
  t.track.gateway().unplug();
  await t.clock.advance(1000);
  assert.deepEqual([await outcomes(), (await t.get("/show")).running], [["failed", "sent"], []]);
});

Deno.test("A repair that is under way does not arm again what Stop took back", async () => {
  await using t = await testHost({ nodes: nodesInGroups(4) });
  await play(t, [solid(ALL, BLUE)]);
  begin(t, "later", [armed(groups(2, 3), RED), delay(5000), SYNC]);
  await t.clock.advance(500);
  const dimmed = t.host.show.setBrightness(100, "api");
  await t.clock.advance(10);
  await t.clock.run(Promise.all([dimmed, t.host.show.stop("api")]));
  await t.clock.advance(1000);
  assert.equal(armedCount(t), 0);
});

Deno.test("A scene that begins while Stop takes arms back keeps its own", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  await play(t, [armed(ALL, RED)]);
  const stopped = t.host.show.stop("api");
  await t.clock.advance(10);
  const { done } = begin(t, "next", [solid(groups(1, 2), GREEN), delay(100)], PRECISE);
  await t.clock.run(Promise.all([stopped, done]));
  assert.deepEqual(colours(t).slice(0, 2), [GREEN, GREEN]);
});

Deno.test("A precise scene that goes on after its first light failed still keeps its delays", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const greenAt = watchFor(t, GREEN);
  t.track.gateways[0]!.hangs = 2;
  const pressedAt = t.clock.now();
  const actions = [solid(ALL, RED), delay(3000), solid(ALL, GREEN)];
  await play(t, actions, { ...PRECISE, stop_on_error: false });
  assert.ok(greenAt(0)[0]! >= pressedAt + 3000);
});
