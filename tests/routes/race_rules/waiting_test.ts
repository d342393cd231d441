import assert from "node:assert/strict";
import { PROMPT_BODY_BYTES } from "../../../routes/race_rules/race_rules.ts";
import {
  AFTER_START_MS,
  BEAT_PATIENCE_MS,
  START_PATIENCE_MS,
  WaitingRoom,
} from "../../../routes/race_rules/waiting_room.ts";
import { RenderCosts } from "../../../routes/ui/machinery/render_costs.ts";
import { initialRaceState } from "../../../services/race/race_state.ts";
import { FakeClock } from "../../support/fake_clock.ts";
import { ALL, begin, BLUE, colours, delay, GREEN, RED, solid } from "../../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";

const SCENE = { actions: [solid(ALL, BLUE)] };
const stage = (t: TestHost, event = {}) => t.post("/race/events", { type: "staging", ...event });

/** Sends a request without running the clock. */
function send(t: TestHost, path: string, body?: object) {
  const sentAt = t.clock.now();
  const init = body && { method: "POST", body: JSON.stringify(body) };
  return Promise.resolve(t.app.request(`/racelink${path}`, init)).then(async (response) => (
    { status: response.status, waitedMs: t.clock.now() - sentAt, text: await response.text() }
  ));
}

function assertNear(actual: number, expected: number) {
  assert.ok(actual >= expected && actual <= expected + 20, `${actual} is not near ${expected}`);
}

Deno.test("Heavy requests wait from the beginning of staging until after the green", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  for (const [startInMs, hidden] of [[2000, true], [7000, true], [5000, false]] as const) {
    await stage(t, { startInMs, hidden });
    const answers = await t.clock.run(Promise.all([
      send(t, "/api/scenes/estimate", SCENE),
      send(t, "/api/backup"),
      send(t, "/devices"),
    ]));
    for (const { status, waitedMs } of answers) {
      assert.equal(status, 200);
      assertNear(waitedMs, startInMs + AFTER_START_MS);
    }
    assert.deepEqual(colours(t), [GREEN, GREEN]);
    await t.post("/race/stop");
  }
});

Deno.test("They wait for a hidden start however long that takes", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  for (
    const hide of [
      () => t.post("/race/start", { tones: 10, delayMs: 5000, randomMs: 1000 }),
      () => stage(t, { startInMs: 15_000, hidden: true }),
    ]
  ) {
    await hide();
    assert.ok((await t.clock.run(send(t, "/api/scenes"))).waitedMs > START_PATIENCE_MS + 1000);
    assert.equal(t.host.race.state.phase, "racing");
    await t.post("/race/stop");
  }
});

Deno.test("An abort lets them in, and a start that is far off or has no instant does not starve them", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  for (const event of [{}, { startInMs: 60_000 }]) {
    await stage(t, event);
    assertNear((await t.clock.run(send(t, "/api/scenes"))).waitedMs, START_PATIENCE_MS);
    const waiting = send(t, "/api/scenes");
    await t.clock.advance(1000);
    await t.post("/race/stop");
    assert.ok((await t.clock.run(waiting)).waitedMs < 1500);
  }
});

Deno.test("The race's status, the pit wall and the safety commands never wait", async () => {
  await using t = await testHost({ nodes: nodesInGroups(2) });
  await send(t, "/");
  await stage(t, { startInMs: 9000, hidden: true });
  const heavy = send(t, "/api/backup");
  for (const path of ["/api/race", "/api/blackout", "/api/show", "/race"]) {
    assert.deepEqual([path, (await send(t, path)).status], [path, 200]);
  }
  const { text, waitedMs } = await send(t, "/");
  assert.equal(waitedMs, 0);
  for (const part of [/Staging/, /False start/, /id="readiness"/, /id="brightness"/]) {
    assert.match(text, part);
  }
  const commands = [
    ["/api/race/events", { type: "lap", seat: 0 }],
    ["/api/race/false-start", {}],
    ["/api/scenes/stop", {}],
    ["/ui/safety-stop", {}],
    ["/api/blackout", {}],
  ] as const;
  for (const [path, body] of commands) {
    await stage(t, { startInMs: 9000 });
    const { status, waitedMs } = await t.clock.run(send(t, path, body));
    assert.ok(status < 300 && waitedMs < 1000, `${path}: ${status} after ${waitedMs} ms`);
  }
  await t.post("/race/events", { type: "abort" });
  await t.clock.run(heavy);
});

Deno.test("A light command too large to check during staging is refused, not kept for after the green", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  await stage(t, { startInMs: 3000 });
  const padding = " ".repeat(PROMPT_BODY_BYTES);
  const { status, text } = await send(t, "/api/scenes/draft/run", { ...SCENE, padding });
  assert.deepEqual([status, JSON.parse(text).reason], [409, "race_start"]);
  await t.clock.advance(5000);
  assert.deepEqual(colours(t), [GREEN]);
});

Deno.test("A heavy request lets a near beat pass, and a repeating scene cannot starve it", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const precise = { playback: "precise" };
  begin(t, "beats", [solid(ALL, RED), delay(1000), solid(ALL, BLUE)], precise);
  await t.clock.advance(300);
  assert.equal((await send(t, "/api/scenes")).waitedMs, 0);
  await t.clock.advance(600);
  await t.clock.run(send(t, "/api/scenes"));
  assert.deepEqual(colours(t), [BLUE]);

  const strobe = [solid(ALL, RED), delay(100), solid(ALL, BLUE), delay(100)];
  begin(t, "strobe", strobe, { ...precise, repeat: true });
  await t.clock.advance(500);
  assert.ok((await t.clock.run(send(t, "/api/scenes"))).waitedMs <= BEAT_PATIENCE_MS + 20);
});

Deno.test("A staging that is announced during one heavy request is heard before the next", async () => {
  const fake = new FakeClock();
  let blockedMs = 0;
  let isStartPending = false;
  const clock = Object.assign(Object.create(fake), {
    now: () => fake.now() + blockedMs,
    after: fake.after.bind(fake),
  });
  const room = new WaitingRoom({
    clock,
    race: initialRaceState,
    isStartPending: () => isStartPending,
    hasCueWithin: () => false,
  });
  let served = 0;
  for (let request = 0; request < 3; request++) {
    room.turn().then((leave) => {
      served++;
      blockedMs += 500;
      leave();
    });
  }
  fake.after(1, () => isStartPending = true);
  await fake.advance(5000);
  assert.equal(served, 1);
  isStartPending = false;
  await fake.advance(100);
  assert.equal(served, 3);
});

Deno.test("A live region that is slow, or was never timed, waits for the start; a quick one does not", () => {
  let now = 0;
  let isStartNear = false;
  let cueAt = Infinity;
  const costs = new RenderCosts({
    clock: Object.assign(new FakeClock(), { now: () => now }),
    isStartNear: () => isStartNear,
    hasCueWithin: (withinMs) => cueAt < now + withinMs,
  });
  const [quick, slow, unknown] = [{}, {}, {}];
  costs.measure(quick, () => `${now += 1}`);
  costs.measure(slow, () => `${now += 30}`);
  const waiting = () => [quick, slow, unknown].map((region) => costs.mustWait(region));
  assert.deepEqual(waiting(), [false, false, false]);
  cueAt = now + 40;
  assert.deepEqual(waiting(), [false, true, false]);
  now += BEAT_PATIENCE_MS;
  assert.deepEqual(waiting(), [false, false, false]);
  isStartNear = true;
  assert.deepEqual(waiting(), [false, true, true]);
});
