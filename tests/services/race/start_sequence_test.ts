import assert from "node:assert/strict";
import { between, seededRandom } from "../../../services/base/random.ts";
import { BUILT_IN_CUES } from "../../../services/race/cue_looks.ts";
import type { HostFrame } from "../../../services/simulator/track.ts";
import { DEFAULT_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";
import { raceRig, solid } from "./support/race_rig.ts";

Deno.test("Each red step ends on air at its tone, and green at the start, moved by the trim", async () => {
  for (const trimMs of [0, -120, 250]) {
    await using rig = await raceRig();
    await rig.put("/race/settings", { trimMs });
    const startAt = await rig.stage(4000, { tones: 3 }) + trimMs;
    await rig.clock.advance(5000);
    assert.deepEqual(rig.cues(), ["red 0", "red 1", "red 2", "red 3", "start"]);
    for (const step of [1, 2, 3]) rig.assertShownAt(`red ${step}`, startAt - (4 - step) * 1000);
    rig.assertShownAt("start", startAt);
  }
});

Deno.test("Green is on time and stays, however close the last tone, on all lights or on groups", async () => {
  const random = seededRandom(3);
  for (const groups of [[], [1, 2]]) {
    await using rig = await raceRig({ upkeep: true });
    await rig.put("/race/cues/start", { groups });
    for (let race = 0; race < 12; race++) {
      const firstToneInMs = 870;
      const noticeMs = firstToneInMs + Math.round(between(random, 0, 1) ** 3 * 700);
      const startAt = await rig.stage(noticeMs, { tones: 2, firstToneInMs, hidden: race % 2 });
      await rig.clock.advance(2500);
      for (const node of [0, 1]) {
        const { cue, at } = rig.seen(node).at(-1)!;
        assert.ok(cue === "start" && Math.abs(at - startAt) <= 5, `${cue} ${at - startAt}`);
      }
      await rig.report("stop");
      await rig.clock.advance(between(random, 0, 3000));
    }
    assert.equal(rig.cues(2).includes("start"), groups.length === 0);
  }
});

Deno.test("A start on eight groups still fits into 0.87 s of notice", async () => {
  await using rig = await raceRig({ nodes: nodesInGroups(12) });
  await rig.put("/race/cues/start", { groups: [1, 2, 3, 4, 5, 6, 7, 8] });
  const startAt = await rig.stage(870);
  await rig.clock.advance(2000);
  for (const node of [0, 7]) rig.assertShownAt("start", startAt, node);
});

Deno.test("An abort or a false start at any moment leaves no green and nothing armed", async () => {
  for (
    const [path, body] of [["/race/events", { type: "abort" }], ["/race/false-start"]] as const
  ) {
    await using rig = await raceRig();
    await rig.put("/race/cues/start", { groups: [1, 2] });
    for (const afterMs of [0, 1500, 2600, 2750, 2900]) {
      await rig.stage(3000, { tones: 2 });
      await rig.clock.advance(afterMs);
      await rig.post(path, body);
      await rig.clock.advance(1000);
      rig.assertNothingArmed();
      await rig.clock.advance(4000);
      assert.deepEqual(rig.cues().slice(-2), ["abort", "idle"]);
    }
    assert.ok(!rig.cues().includes("start"));
  }
});

Deno.test("Until a hidden start comes, the gates and every answer are the same whenever it will", async () => {
  const observed = [];
  for (const startInMs of [4700, 9300]) {
    await using rig = await raceRig();
    await rig.stage(startInMs, {
      tones: Math.floor(startInMs / 1000),
      firstToneInMs: 900,
      hidden: true,
    });
    await rig.clock.advance(4400);
    const page = await (await fetch(rig.url("/racelink/race"))).text();
    const answers = [];
    for (const path of ["/race", "/race/events", "/activity"]) answers.push(await rig.get(path));
    observed.push({
      gates: rig.seen().map(({ cue, at }) => [cue, at]),
      running: rig.host.show.runs.list(),
      answers,
      page,
    });
    assert.match(page, /Hidden start/);
  }
  assert.deepEqual(observed[0], observed[1]);
});

Deno.test("No scene, trigger, poll or start block can delay the green or fire it early", async () => {
  await using rig = await raceRig({
    nodes: [...nodesInGroups(3), { type: 50, group: 3 }],
    upkeep: true,
  });
  await rig.put("/race/cues/start", { groups: [1, 2] });
  const busy = await rig.addScene("Busy", [
    solid([0, 0, 255], { flags_override: { arm_on_sync: true } }),
    { kind: "sync" },
    { kind: "delay", duration_ms: 200 },
  ], { repeat: true });
  await rig.post(`/scenes/${busy}/run`, { wait: false });
  const startAt = await rig.stage(3000, { tones: 2 });
  await rig.clock.advance(2500);
  await rig.post("/status", {});
  await rig.report("heat", { pilots: [{ callsign: "Late" }] });
  await rig.clock.advance(350);
  const trigger = await rig.request("POST", "/scenes/x/run", { actions: [{ kind: "sync" }] });
  assert.equal(trigger.status, 409);
  await rig.clock.advance(3000);
  for (const node of [0, 1]) rig.assertShownAt("start", startAt, node);
});

Deno.test("Green gets through after a staging scene left the gates in a cascade", async () => {
  await using rig = await raceRig();
  const scene = await rig.addScene("Sweep", [
    {
      kind: "offset_group",
      target: { kind: "broadcast" },
      offset: { mode: "linear", base_ms: 0, step_ms: 100 },
      actions: [solid([255, 0, 255], { flags_override: { arm_on_sync: true } })],
    },
    { kind: "sync" },
    { kind: "delay", duration_ms: 700 },
  ], { repeat: true });
  await rig.put("/race/cues/staging", { scene });
  const startAt = await rig.stage(5000, { tones: 3, firstToneInMs: 900, hidden: true });
  await rig.clock.advance(7000);
  for (const node of [0, 1, 2]) rig.assertShownAt("start", startAt, node);
  assert.deepEqual(rig.seen().map(({ color }) => color).slice(-2), ["255,0,255", "0,255,0"]);
});

Deno.test("A long scene bound to the start begins on time and then lets laps through", async () => {
  await using rig = await raceRig();
  const wait = { kind: "delay", duration_ms: 20_000 };
  const scene = await rig.addScene("Go", [solid([0, 255, 0]), wait, solid([1, 2, 3])]);
  await rig.put("/race/cues/start", { scene });
  const startAt = await rig.stage(1000);
  await rig.clock.advance(3000);
  rig.assertShownAt("start", startAt);
  await rig.report("lap", { seat: 0 });
  await rig.clock.advance(300);
  assert.equal(rig.cues().at(-1), "lap");
});

Deno.test("Blackout wins over a start, and ends a race that only the lights could start", async () => {
  await using rig = await raceRig();
  await rig.post("/race/start", { randomMs: 0 });
  await rig.clock.advance(2000);
  await rig.post("/blackout");
  await rig.clock.advance(5000);
  assert.equal(rig.cues().at(-1), "dark");
  assert.equal((await rig.get("/race")).race.phase, "ready");
  assert.equal((await rig.request("POST", "/race/start")).status, 409);
  await rig.post("/blackout", { on: false });
  await rig.clock.advance(5000);
  assert.ok(!rig.cues().includes("start"));
});

Deno.test("A safety stop holds against every cue, and its release during staging saves the start", async () => {
  await using rig = await raceRig();
  await rig.clock.run(rig.host.show.holdSafety("page").done);
  const held = rig.seen().length;
  await rig.stage(1000, { tones: 1 });
  await rig.clock.advance(2000);
  for (const type of ["lap", "leader", "time_up", "winner", "stop", "idle"]) {
    await rig.report(type, { seat: 0 });
    await rig.clock.advance(1000);
  }
  const startAt = await rig.stage(4000, { tones: 3 });
  await rig.clock.advance(1500);
  assert.equal(rig.seen().length, held);
  await rig.clock.run(rig.host.show.releaseSafety("page"));
  await rig.clock.advance(3000);
  rig.assertShownAt("start", startAt);
});

Deno.test("A manual start comes after its fixed delay, or hidden within its random range", async () => {
  await using rig = await raceRig();
  const delays = [];
  for (const randomMs of [0, 2000, 2000, 2000]) {
    const { race } = await rig.post("/race/start", { tones: 2, delayMs: 500, randomMs });
    assert.equal(race.startAt === null, randomMs > 0);
    assert.equal((await rig.request("POST", "/race/start")).status, 409);
    await rig.clock.advance(5000);
    const [lastStep, green] = rig.seen().slice(-2);
    assert.equal(green!.cue, "start");
    delays.push(Math.round(green!.at - lastStep!.at));
    await rig.post("/race/stop");
  }
  assert.ok(Math.abs(delays[0]! - 500) <= 5);
  assert.ok(
    new Set(delays).size === 4 && delays.every((ms) => ms >= 495 && ms <= 2505),
    `${delays}`,
  );
});

Deno.test("With upkeep on, every node makes every start that comes with the shortest notice", async () => {
  await using rig = await testHost({ nodes: nodesInGroups(3, 10), upkeep: true });
  const { host: { race, radios }, clock, track } = rig;
  radios.setDutyLimit(DEFAULT_NETWORK_ID, 100);
  race.report({ type: "idle" });
  await clock.advance(20_000);
  for (let start = 0; start < 25; start++) {
    // The worst moment: a request for replies has just gone out.
    const before = rig.frames.length;
    const asks = ({ message }: HostFrame) => JSON.stringify(message).includes('"STATUS"');
    await clock.until(() => rig.frames.slice(before).some(asks));
    race.report({ type: "staging", startInMs: 870, tones: 0, hidden: false });
    await clock.advance(865);
    assert.ok(
      track.nodes.every(({ lights }) => lights.segment.mode === BUILT_IN_CUES.staging.look.mode),
      `red ${start}`,
    );
    await clock.advance(10);
    const notGreen = track.nodes.filter(({ lights }) => `${lights.segment.color1}` !== "0,255,0");
    assert.equal(notGreen.length, 0, `start ${start}`);
    race.report({ type: "stop" });
    await clock.advance(1000);
  }
});

Deno.test("Before a hidden start on several groups, no packet's time depends on the start", async () => {
  const observed = [];
  for (const startInMs of [4000, 7000]) {
    await using rig = await raceRig();
    await rig.put("/race/cues/start", { groups: [1, 2] });
    const startAt = await rig.stage(startInMs, { tones: 3, firstToneInMs: 900, hidden: true });
    await rig.clock.advance(3900);
    observed.push(structuredClone(rig.frames));
    await rig.clock.advance(3500);
    for (const node of [0, 1]) rig.assertShownAt("start", startAt, node);
  }
  assert.deepEqual(observed[0], observed[1]);
});

Deno.test("A tone 80 ms before a hidden start still has its red step", async () => {
  await using rig = await raceRig();
  const startAt = await rig.stage(1980, { tones: 2, firstToneInMs: 900, hidden: true });
  await rig.clock.advance(2500);
  rig.assertShownAt("red 2", startAt - 80);
  rig.assertShownAt("start", startAt);
});

Deno.test("Arms that a scene left, or a red step that is late, do not make the green ripple", async () => {
  const offset = { mode: "linear", base_ms: 0, step_ms: 100 };
  const actions = [solid([0, 0, 255], { flags_override: { arm_on_sync: true } })];
  const left = { kind: "offset_group", target: { kind: "broadcast" }, offset, actions };
  for (const afterMs of [60, 700]) {
    for (const noticeMs of [970, 1170, 3000]) {
      await using rig = await raceRig({ nodes: nodesInGroups(4) });
      for (const cue of ["staging", "start"]) {
        await rig.put(`/race/cues/${cue}`, { groups: [1, 2, 3] });
      }
      await rig.post("/scenes/left/run", { actions: [left], wait: false });
      await rig.clock.advance(afterMs);
      const startAt = await rig.stage(noticeMs, { tones: 1, firstToneInMs: 870 });
      await rig.clock.advance(4000);
      for (const node of [0, 1, 2]) {
        rig.assertShownAt("start", startAt, node);
        assert.equal(rig.cues(node).at(-1), "start");
      }
      assert.deepEqual(rig.cues(3), []);
    }
  }
});
