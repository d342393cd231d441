// A seeded race day on the fake clock: heat after heat under faults, with a calm spell after each.
import assert from "node:assert/strict";
import process from "node:process";
import type { NodeLights } from "../../protocol/node_lights.ts";
import { between, type Random, seededRandom } from "../../services/base/random.ts";
import { ALL, cascade, groups, solid } from "../support/lights.ts";
import { nodesInGroups, type TestHost, testHost } from "../support/test_host.ts";
import { timerInMemory } from "./timer_in_memory.ts";

const GROUPS = 10;
const NODES_PER_GROUP = 10;
const MINUTE = 60_000;
const HEAT_MS = 20 * MINUTE;
const FAULTS = { loss: 0.1, corruption: 0.01 };
const START_TOLERANCE_MS = 5;

interface Day {
  t: TestHost;
  timer: ReturnType<typeof timerInMemory>;
  random: Random;
  tally: Record<string, number>;
}

/** A node can also boot green, but not at full brightness. */
const showsStart = ({ segment, brightness }: NodeLights) =>
  `${segment.color1} ${brightness}` === "0,255,0 255";
const count = ({ tally }: Day, what: string) => tally[what] = (tally[what] ?? 0) + 1;
const pick = <T>(random: Random, list: readonly T[]) => list[Math.floor(random() * list.length)]!;

export async function runRaceDay({ seed, heats }: { seed: number; heats: number }) {
  await using t = await testHost({
    nodes: nodesInGroups(GROUPS, NODES_PER_GROUP),
    upkeep: true,
    seed,
  });
  using timer = timerInMemory(t.clock);
  const day: Day = { t, timer, random: seededRandom(seed), tally: {} };
  // At 1 % this many nodes and faults would use the hour up, and upkeep would rightly rest.
  await t.post("/airtime", { duty_percent: 10 });
  t.host.race.configure({ url: timer.url });
  await t.clock.advance(30_000);

  const usage = [];
  for (let heat = 0; heat < heats; heat++) {
    const endsAt = t.clock.now() + HEAT_MS;
    Object.assign(t.track.conditions, FAULTS);
    // The last quarter has no restart, to show what one process piles up.
    await race(day, heat, { mayRestart: heat < heats * 0.75 });
    const expected = await setLooks(day);
    for (let fault = 0; fault < 3; fault++) {
      await passTime(day, 15_000, { mayRestart: heat < heats * 0.75 });
    }
    Object.assign(t.track.conditions, { loss: 0, corruption: 0 });
    await t.clock.advance(endsAt - t.clock.now());
    await reviveCaptured(day);
    assertHealed(t, expected, `seed ${seed}, heat ${heat}`);
    t.frames.length = t.logLines.length = 0;
    (globalThis as { gc?: () => void }).gc?.();
    usage.push({
      timers: t.clock.pendingTimers,
      handles: process.getActiveResourcesInfo().length,
      heapMiB: Deno.memoryUsage().heapUsed / 2 ** 20,
    });
  }
  t.host.race.configure({ url: null });
  return { tally: day.tally, usage };
}

async function race(day: Day, heat: number, options: { mayRestart: boolean }) {
  const { t, timer: { model }, random } = day;
  model.selectHeat({ name: `Heat ${heat}`, callsigns: ["Kestrel", "Swift", "Merlin", "Hobby"] });
  await passTime(day, 20_000, options);
  const greens: number[] = [];
  const wasGreen = new Set(
    t.track.nodes.filter(({ lights }) => showsStart(lights)).map(({ mac }) => mac),
  );
  const stopWatching = t.track.lightChanges.on(({ mac, at, lights }) => {
    if (showsStart(lights) && !wasGreen.has(mac)) greens.push(at);
  });
  const staging = {
    tones: pick(random, [0, 3]),
    delayMs: between(random, 0, 3000),
    hidden: random() < 0.5,
  };
  const startAt = model.stage({ ...staging, raceSeconds: 60 });
  const isAborted = heat % 4 === 1 && startAt - t.clock.now() > 1500;
  await t.clock.advance(isAborted ? 600 : 100);
  if (isAborted) model.stop();
  else if (random() < 0.3) await fault(day, options);
  await t.clock.advance(Math.max(startAt + 1000 - t.clock.now(), 0));
  stopWatching();
  const firstGreen = Math.min(...greens);
  assert.ok(
    firstGreen >= (isAborted ? Infinity : startAt - START_TOLERANCE_MS),
    `false start in heat ${heat}`,
  );
  count(
    day,
    isAborted
      ? "aborts"
      : firstGreen - startAt <= START_TOLERANCE_MS
      ? "starts on time"
      : "starts hit by a fault",
  );
  if (isAborted) return await t.clock.advance(10_000);

  for (let pass = 0; pass < 20; pass++) {
    await passTime(day, between(random, 500, 6000), options, 0.15);
    model.pass(pass % 4);
  }
  model.stop();
  await t.clock.advance(3000);
  model.save();
  // After a drop-out the host learns of the end late, and its idle look would cover the next scene.
  await t.clock.advance(20_000);
  await t.clock.until(() => t.host.race.state.phase === "ready", MINUTE);
}

async function passTime(day: Day, ms: number, options: { mayRestart: boolean }, faultChance = 0.8) {
  if (day.random() < faultChance) await fault(day, options);
  await day.t.clock.advance(ms);
}

async function fault(day: Day, { mayRestart }: { mayRestart: boolean }) {
  const { t, timer, random } = day;
  const later = (undo: () => void) => t.clock.after(between(random, 500, 8000), undo);
  const kind = pick(random, [
    "battery swaps",
    "battery swaps",
    "gateway unplugs",
    "timer drop-outs",
    "host restarts",
  ]);
  if (kind === "battery swaps") {
    const node = pick(random, t.track.nodes);
    node.switchOff();
    later(() => node.swapBattery());
  } else if (kind === "gateway unplugs") {
    if (!t.track.gateway().port.isPresent) return;
    t.track.gateway().unplug();
    later(() => t.track.gateway().plugIn());
  } else if (kind === "timer drop-outs") {
    timer.setReachable(false);
    later(() => timer.setReachable(true));
  } else if (mayRestart) await t.restart();
  else return;
  count(day, kind);
}

/** Presses a scene until the host says it went out, and gives each group's colour. */
async function setLooks(day: Day) {
  const { t, random } = day;
  const colour = () => [1, 2, 3].map(() => 1 + Math.floor(random() * 200));
  const [base, other] = [colour(), colour()];
  const isCascade = random() < 0.3;
  const actions = isCascade ? cascade(base) : [solid(ALL, base), solid(groups(2, 7), other)];
  for (;; await t.clock.advance(2000)) {
    if (random() < 0.5) await fault(day, { mayRestart: false });
    let packetsOnAir = 0;
    const stopCounting = t.track.airPackets.on(({ frame }) =>
      packetsOnAir += Number(!!frame && "request" in frame && frame.request.op === "CONTROL")
    );
    const { body } = await t.request("POST", "/scenes/look/run", { actions, playback: "precise" });
    stopCounting();
    assert.ok(!body.ok || packetsOnAir > 0, "a scene that never went out was reported ok");
    count(day, body.ok ? "scenes sent" : "scenes reported failed");
    if (body.ok) return (group: number) => !isCascade && [2, 7].includes(group) ? other : base;
  }
}

/** A corrupt SET_GROUP can bind a stock node to a master that does not exist. Only power cures it. */
async function reviveCaptured(day: Day) {
  const { t } = day;
  for (const node of t.track.nodes) {
    if (node.master === undefined || t.track.gateway().mac.endsWith(node.master)) continue;
    assert.equal(t.host.fleet.telemetry.presence({ addr: node.mac }), "offline");
    count(day, "nodes bound to a corrupt address");
    node.swapBattery();
    await t.clock.advance(MINUTE);
  }
}

function assertHealed(t: TestHost, colourOf: (group: number) => number[], when: string) {
  const wrong = t.track.nodes.flatMap(({ mac, group, lights }, index) => {
    const ownGroup = 1 + Math.floor(index / NODES_PER_GROUP);
    const actual = JSON.stringify([
      group,
      lights.segment.mode,
      lights.segment.color1,
      lights.brightness,
      lights.armed,
    ]);
    const expected = JSON.stringify([ownGroup, 0, colourOf(ownGroup), 200, null]);
    return actual === expected ? [] : [
      `${mac} (${t.host.fleet.telemetry.presence({ addr: mac })}) has ${actual}, not ${expected}`,
    ];
  });
  assert.deepEqual(wrong.slice(0, 5), [], `${when}: ${wrong.length} nodes are wrong`);
  assert.equal(t.host.fleet.devices.list().length, t.track.nodes.length, when);
  assert.deepEqual(t.logLines.filter((line) => / ERROR /.test(line)), [], when);
}

export function assertNoGrowth(usage: { timers: number; handles: number }[], slack = 8) {
  for (const what of ["timers", "handles"] as const) {
    assert.ok(
      usage.at(-1)![what] <= usage[0]![what] + slack,
      `${what}: ${usage.map((sample) => sample[what])}`,
    );
  }
}

if (import.meta.main) {
  const { tally, usage } = await runRaceDay({ seed: Number(Deno.args[0] ?? 1), heats: 24 });
  console.table(tally);
  console.table(usage.map((sample) => ({ ...sample, heapMiB: Number(sample.heapMiB.toFixed(1)) })));
  assertNoGrowth(usage);
  assert.ok(
    usage.at(-1)!.heapMiB < usage.at(-6)!.heapMiB + 1,
    "the heap grew after the last restart",
  );
  console.log("Eight hours: every node healed, and no false start.");
}
