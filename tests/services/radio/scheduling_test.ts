import assert from "node:assert/strict";
import { drawsReply, tick } from "../../../protocol/requests.ts";
import { DEFAULT_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import {
  ALL,
  armed,
  begin,
  BLUE,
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
import { nodesInGroups, testHost } from "../../support/test_host.ts";

const PRECISE = { playback: "precise" };
const near = (actual: number | undefined, expected: number) =>
  assert.ok(Math.abs(actual! - expected) < 1, `${actual} is not ${expected}`);

for (const overheadMs of [1, 10, 35]) {
  Deno.test(`Beats land on their deadlines with a gateway overhead of ${overheadMs} ms`, async () => {
    await using t = await testHost({ nodes: nodesInGroups(2), gateway: { overheadMs } });
    const [red, green] = [watchFor(t, RED), watchFor(t, GREEN)];
    const beats = [RED, GREEN, RED, GREEN, RED, GREEN].flatMap((
      colour,
    ) => [solid(ALL, colour), delay(1000)]);
    assert.equal((await play(t, beats.slice(0, -1), PRECISE)).late_ms, undefined);
    const times = [...red(0), ...green(0)].sort((a, b) => a - b);
    assert.equal(times.length, 6);
    times.forEach((time, beat) => near(time, times[0]! + beat * 1000));
  });
}

Deno.test("`at` puts the first light of several groups on one instant, whatever else is going on", async () => {
  await using t = await testHost({ nodes: nodesInGroups(4, 8) });
  const green = watchFor(t, GREEN);
  await t.clock.advance(1000);
  const at = t.clock.wallTime() + 3000;
  const dueAt = t.clock.now() + 3000;
  await t.post("/scenes/go/run", {
    actions: [solid(groups(1, 2), GREEN)],
    ...PRECISE,
    at,
    wait: false,
  });
  const { result } = await t.task("/status");
  assert.equal(result.updated, 32);
  for (let node = 0; node < 16; node++) near(green(node)[0], dueAt);
});

Deno.test("Nothing that makes a node deaf goes out shortly before a cue", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3, 10) });
  const cueAt = t.clock.now() + 2000;
  begin(t, "cue", [solid(ALL, GREEN)], PRECISE, { at: cueAt });
  await t.task("/status");
  const asked = t.frames.filter(({ message }) =>
    message && "receiver" in message && drawsReply(message)
  );
  assert.ok(asked.some(({ at }) => at < cueAt), "the poll did not begin before the cue");
  for (const { at, message } of asked.filter(({ at }) => at < cueAt)) {
    assert.ok(cueAt - at > ("receiver" in message! && message.receiver === "FFFFFF" ? 2500 : 450));
  }
});

Deno.test("A beat that cannot fit is reported late", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const result = await play(t, [solid(ALL, RED), delay(10), solid(ALL, GREEN)], PRECISE);
  assert.ok(result.ok && result.late_ms > 40 && result.actions[2].late_ms === result.late_ms);
  assert.equal((await t.get("/activity")).activity[0].outcome, "late");
});

Deno.test("Waiting packets go in the order of their priority", async () => {
  await using t = await testHost();
  await t.clock.advance(1000);
  const { scheduler } = t.host.radios.get(DEFAULT_NETWORK_ID);
  const order: string[] = [];
  const sends = (["upkeep", "upkeep", "task", "command", "cue", "blackout"] as const)
    .map((priority) => scheduler.send(tick(0), { priority }).then(() => order.push(priority)));
  await t.clock.run(Promise.all(sends));
  assert.deepEqual(order, ["upkeep", "blackout", "cue", "command", "task", "upkeep"]);
});

Deno.test("A full queue turns away the least urgent packet", async () => {
  await using t = await testHost();
  const { scheduler } = t.host.radios.get(DEFAULT_NETWORK_ID);
  const flood = new AbortController();
  const sends = Array.from(
    { length: 513 },
    () => scheduler.send(tick(0), { priority: "task", signal: flood.signal }),
  );
  const urgent = scheduler.send(tick(0), { priority: "blackout" });
  assert.deepEqual(await sends.at(-1), { ok: false, reason: "queue_full" });
  assert.equal((await t.clock.run(urgent)).ok, true);
  flood.abort();
});

Deno.test("Our ticks keep the gateway from sending its own, and change no brightness", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2), upkeep: true });
  await t.clock.advance(5000);
  await t.post("/devices/control", { groupId: 1, flags: 5, presetId: 1, brightness: 40 });
  await t.post("/devices/control", { groupId: 2, flags: 5, presetId: 1, brightness: 220 });
  let onAir = 0;
  t.track.airPackets.on(({ frame }) =>
    onAir += Number(!!frame && "request" in frame && frame.request.op === "SYNC")
  );
  t.frames.length = 0;
  await t.clock.advance(180_000);
  assert.equal(t.frames.filter(({ message }) => message?.op === "SYNC").length, onAir);
  assert.ok(onAir >= 6);
  assert.deepEqual(t.track.nodes.map(({ lights }) => lights.brightness), [40, 220]);
});

Deno.test("A repeating scene that fills the air still lets a poll and another scene through", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  const actions = [solid(groups(1), RED), delay(60), solid(groups(1), GREEN), delay(60)];
  await t.post("/scenes/strobe/run", { actions, ...PRECISE, repeat: true });
  assert.equal((await play(t, [solid(groups(2), BLUE)])).ok, true);
  assert.deepEqual(colours(t)[1], BLUE);
  assert.equal((await t.task("/status")).state, "done");
});

Deno.test("Upkeep rests as the hour's airtime runs out, cues go on, and the operator is warned", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2, 2), upkeep: true });
  await t.clock.advance(3_600_000);
  const idle = await t.get("/airtime");
  assert.ok(
    idle.used_ms > 5000 && idle.used_ms < idle.limit_ms / 4,
    `idle upkeep used ${idle.used_ms} ms`,
  );
  assert.equal(idle.warning, null);

  assert.match((await t.post("/airtime", { duty_percent: 0.1 })).warning, /airtime is used/);
  t.frames.length = 0;
  await t.clock.advance(600_000);
  assert.deepEqual(new Set(t.frames.map(({ message }) => message?.op)), new Set(["SYNC"]));
  assert.equal((await play(t, [solid(ALL, GREEN)])).ok, true);
  const before = (await t.get("/airtime")).used_ms;
  await t.restart();
  assert.ok(Math.abs((await t.get("/airtime")).used_ms - before) < 500);
});

for (const playback of ["classic", "precise"]) {
  const threeGroups = [solid(groups(1), RED), solid(groups(2), GREEN), solid(groups(3), BLUE)];

  Deno.test(`A ${playback} scene's next packet is written before the last one is booked`, async () => {
    await using t = await testHost({ nodes: nodesInGroups(4) });
    const { scheduler } = t.host.radios.get(DEFAULT_NETWORK_ID);
    const isNextUnderWay: boolean[] = [];
    scheduler.sent.on(() => isNextUnderWay.push(scheduler.startedAt === t.clock.now()));
    assert.ok((await play(t, threeGroups, { playback })).ok);
    assert.deepEqual(isNextUnderWay.slice(0, 2), [true, true]);
    assert.deepEqual(colours(t).slice(0, 3), [RED, GREEN, BLUE]);
  });

  Deno.test(`A ${playback} scene closes its gaps again after another packet came between`, async () => {
    await using t = await testHost({ nodes: nodesInGroups(6) });
    const { scheduler } = t.host.radios.get(DEFAULT_NETWORK_ID);
    const isNextUnderWay: boolean[] = [];
    scheduler.sent.on(() => isNextUnderWay.push(scheduler.startedAt === t.clock.now()));
    const run = begin(t, "five", [1, 2, 3, 4, 5].map((id) => solid(groups(id), [id, 0, 0])), {
      playback,
    });
    await t.clock.advance(20);
    scheduler.send(tick(200), { priority: "cue" });
    assert.ok((await t.clock.run(run.done)).ok);
    assert.equal(isNextUnderWay[0], false);
    assert.ok(isNextUnderWay.includes(true), `${isNextUnderWay}`);
  });

  Deno.test(`A ${playback} scene's readied packet gives way to Stop, blackout and a failure`, async () => {
    for (const event of ["stop", "blackout", "failure"]) {
      await using t = await testHost({ nodes: nodesInGroups(4) });
      if (event === "failure") t.track.gateway().hangs = 2;
      const run = begin(t, "three", threeGroups, { playback });
      await t.clock.advance(20);
      if (event === "stop") await t.post("/scenes/stop");
      if (event === "blackout") await t.post("/blackout");
      assert.equal((await t.clock.run(run.done)).ok, false);
      const coloured = t.frames.flatMap(({ message }) =>
        message?.op === "CONTROL" && message.fields.color1 ? [message.groupId] : []
      );
      assert.deepEqual(new Set(coloured), new Set([1]), event);
    }
  });
}

Deno.test("A run that is stopped just as its next arm starts takes that arm back too", async () => {
  await using t = await testHost({ nodes: nodesInGroups(3) });
  const run = begin(t, "arms", [armed(groups(1), RED), armed(groups(2), RED), delay(500), SYNC]);
  const stopListening = t.host.radios.sent.on(() => (stopListening(), void run.stop()));
  assert.equal((await t.clock.run(run.done)).error, "stopped");
  await t.clock.advance(1000);
  assert.ok(t.track.nodes.every(({ lights }) => !lights.armed));
});
