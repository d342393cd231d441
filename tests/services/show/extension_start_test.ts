// A start on gates that have the protocol extension, judged by their true lights.
import assert from "node:assert/strict";
import type { RadioFrame } from "../../../protocol/air.ts";
import { isNotice } from "../../../protocol/requests.ts";
import { type FaultRig, faultRig, type FirmwareMix } from "../../support/fault_rig.ts";
import { ALL, solid } from "../../support/lights.ts";
import { lookOf } from "../../support/true_looks.ts";

const COUNTDOWN = { startInMs: 3900, tones: 3, firstToneInMs: 900 };
const all = (look: string) => Array(8).fill(look);
const isEarly = (frame: RadioFrame) => "request" in frame && isNotice(frame.request);

async function stage(t: FaultRig, countdown: object = {}) {
  const body = { ...COUNTDOWN, ...countdown };
  const startAt = t.clock.now() + body.startInMs;
  await t.report("staging", body);
  return startAt;
}

/** The gates that turned green within a millisecond of the instant. */
const onTime = (t: FaultRig, startAt: number) =>
  t.greens.filter(({ at }) => Math.abs(at - startAt) <= 1).map(({ gate }) => gate).sort();

async function startOn(t: FaultRig, groups: number[]) {
  for (const cue of ["staging", "start"]) await t.put(`/race/cues/${cue}`, { groups });
}

Deno.test("An extended gate that hears any one of three notices is green at the instant", async () => {
  await using t = await faultRig({ firmware: "extended" });
  await startOn(t, [1, 2, 3]);
  const startAt = await stage(t);
  const notices = new Map<string, number>();
  t.track.conditions.drop = (frame, mac) => {
    if (!isEarly(frame)) return t.clock.now() > startAt - 800;
    notices.set(mac, (notices.get(mac) ?? -1) + 1);
    return notices.get(mac) !== t.track.nodes.findIndex((node) => node.mac === mac) % 3;
  };
  await t.until(startAt + 20);
  assert.deepEqual(onTime(t, startAt), [0, 1, 2, 4, 5, 6]);
  assert.equal(t.greens.length, 6);
});

for (const [firmware, expected] of [["mixed", [2, 3, 5, 6, 7]], ["stock", []]] as const) {
  Deno.test(`A host that stalls over the instant keeps no extended gate waiting: ${firmware}`, async () => {
    await using t = await faultRig({ firmware });
    const startAt = await stage(t);
    await t.until(startAt - 90);
    t.hostClock.freeze(3000);
    await t.until(startAt + 5000);
    assert.deepEqual(onTime(t, startAt), expected);
    // Once some gates have given the start, the others must follow, and it is not a missed one.
    assert.deepEqual(t.looks(), all(expected.length > 0 ? "start" : "idle"));
    assert.equal(t.host.race.state.missedStart === null, expected.length > 0);
  });
}

Deno.test("Our gateway gives stock gates the green on time while the host is stalled", async () => {
  await using t = await faultRig({ ourGateway: true });
  for (const [groups, stallMs] of [[[1, 2, 3, 4], 100], [[1, 2, 3], 2000]] as const) {
    await startOn(t, [...groups]);
    t.greens.length = 0;
    const startAt = await stage(t);
    await t.until(startAt - 90);
    t.hostClock.freeze(stallMs);
    await t.until(startAt + 4000);
    assert.equal(onTime(t, startAt).length, 2 * groups.length);
    assert.equal(t.looks()[0], "start");
    await t.report("idle");
    await t.clock.advance(5000);
  }
});

const STOPS: Record<string, [(t: FaultRig) => Promise<unknown>, look: string]> = {
  "An abort": [(t) => t.report("abort"), "abort"],
  "Blackout": [(t) => t.post("/blackout", {}), "dark"],
  "A safety stop": [(t) => t.post("/safety-stop", {}), "safety"],
  "A new countdown": [(t) => t.report("staging", { startInMs: 60_000 }), "staging"],
};

for (const [name, [stop, look]] of Object.entries(STOPS)) {
  Deno.test(`${name} beats a green that gates and gateway have been told of`, async () => {
    for (
      const [firmware, beforeMs] of [["extended", 240], ["extended", 95], ["mixed", 150]] as const
    ) {
      await using t = await faultRig({ firmware, ourGateway: true });
      let notices = 0;
      t.track.airPackets.on(({ frame }) => notices += Number(isEarly(frame!)));
      const startAt = await stage(t);
      await t.until(startAt - beforeMs);
      await stop(t);
      await t.until(startAt + 1500);
      assert.ok(notices > 0);
      assert.deepEqual([t.greens, t.looks()], [[], all(look)]);
    }
  });
}

Deno.test("A safety scene that takes a packet for each group beats the green too", async () => {
  await using t = await faultRig({ firmware: "mixed" });
  const actions = [1, 2, 3, 4].map((group) =>
    solid({ kind: "groups", value: [group] }, [255, 0, 20 * group])
  );
  await t.post("/scenes", { label: "safety_stop", playback: "precise", actions });
  for (const beforeMs of [280, 200, 130]) {
    const startAt = await stage(t);
    await t.until(startAt - beforeMs);
    await t.post("/safety-stop", {});
    await t.until(startAt + 1000);
    assert.deepEqual(t.greens, []);
    await t.post("/safety-stop", { on: false });
    await t.report("idle");
  }
});

Deno.test("Beside stock gates, what stops a start waits only for the notice on air", async () => {
  const play = async (firmware: FirmwareMix) => {
    await using t = await faultRig({ firmware });
    const packets: { endedAt: number; isNotice: boolean }[] = [];
    t.track.airPackets.on(({ frame, endedAt }) =>
      packets.push({ endedAt, isNotice: isEarly(frame!) })
    );
    const shownAt = new Map<string, number>();
    t.track.nodes[0]!.lightChanged.on(({ at, lights }) =>
      shownAt.set(lookOf(lights), shownAt.get(lookOf(lights)) ?? at)
    );
    const delays = [];
    for (const [stop, look] of Object.values(STOPS).slice(0, 3)) {
      for (const beforeMs of [280, 240, 190, 165, 130, 100, 80]) {
        const startAt = await stage(t);
        await t.until(startAt - beforeMs);
        packets.length = 0;
        shownAt.clear();
        await stop(t);
        await t.until(startAt + 3000);
        const freeAt = packets[0]!.isNotice ? packets[0]!.endedAt : startAt - beforeMs;
        delays.push(Math.round(shownAt.get(look)! - freeAt));
        await t.post("/blackout", { on: false });
        await t.post("/safety-stop", { on: false });
        await t.report("idle");
        await t.clock.advance(3000);
      }
    }
    return [delays, t.greens];
  };
  assert.deepEqual(await play("mixed"), await play("stock"));
});

Deno.test("No stock gate turns green after an abort that came while the host was stalled", async () => {
  await using t = await faultRig({ firmware: "mixed" });
  const startAt = await stage(t);
  await t.until(startAt - 90);
  t.hostClock.freeze(1000);
  t.hostClock.whenAwake(() => t.host.race.report({ type: "abort" }));
  await t.until(startAt + 3000);
  assert.deepEqual([t.greens.map(({ gate }) => gate), t.looks()], [[2, 3, 5, 6, 7], all("abort")]);
});

Deno.test("A green that our gateway has forgotten is missed, and not given late", async () => {
  await using t = await faultRig({ ourGateway: true });
  const startAt = await stage(t);
  await t.until(startAt - 150);
  t.track.gateway().reboot();
  await t.until(startAt + 5000);
  assert.deepEqual([t.greens, t.looks()], [[], all("idle")]);
  assert.notEqual(t.host.race.state.missedStart, null);
});

Deno.test("A host that is shut down takes its notices back first", async () => {
  await using t = await faultRig({ firmware: "mixed" });
  const startAt = await stage(t);
  await t.until(startAt - 200);
  await t.restart(() => t.clock.advance(1000));
  assert.deepEqual(t.greens, []);
  assert.notEqual(t.host.race.state.missedStart, null);
});

Deno.test("A gate that missed every word of a blackout turns green, but not again on its release", async () => {
  await using t = await faultRig({ firmware: "extended" });
  const startAt = await stage(t);
  await t.until(startAt - 200);
  t.track.conditions.drop = (_, mac) => mac === t.track.nodes[0]!.mac && t.clock.now() < startAt;
  await t.post("/blackout", {});
  await t.report("staging", { startInMs: 60_000 });
  await t.until(startAt + 400);
  assert.deepEqual([onTime(t, startAt), t.looks()], [[0], all("dark")]);
  await t.post("/blackout", { on: false });
  await t.clock.advance(500);
  assert.deepEqual([t.greens.length, t.looks()], [1, all("staging")]);
});

Deno.test("A red step between the notices is on time, and does not take them back", async () => {
  for (const beforeMs of [80, 150, 220]) {
    await using t = await faultRig({ firmware: "extended" });
    const startAt = await stage(t, { startInMs: 2900 + beforeMs, hidden: true });
    const steps: number[] = [];
    t.track.nodes[0]!.lightChanged.on(({ at }) => steps.push(Math.round(startAt - at) + 0));
    t.track.conditions.drop = () => t.clock.now() > startAt - 10;
    await t.until(startAt + 20);
    assert.deepEqual(steps.slice(-2), [beforeMs, 0]);
    assert.equal(onTime(t, startAt).length, 8);
  }
});

Deno.test("The notices of a hidden start show in no answer before it", async () => {
  const answers = async (startInMs: number) => {
    await using t = await faultRig({ firmware: "extended" });
    let notices = 0;
    t.track.airPackets.on(({ frame }) => notices += Number(isEarly(frame!)));
    const from = await stage(t, { startInMs, hidden: true }) - startInMs;
    const seen = [];
    for (const ms of [4720, 4800, 4860, 4930]) {
      await t.until(from + ms);
      for (const path of ["/airtime", "/master", "/race"]) seen.push(await t.get(path));
    }
    return { seen, notices };
  };
  const [near, far] = [await answers(5000), await answers(7000)];
  assert.deepEqual([near.notices, far.notices], [3, 0]);
  assert.deepEqual(near.seen, far.seen);
});

Deno.test("A start scene of a WLED preset, or of unlike looks, is announced too", async () => {
  const preset = { kind: "wled_preset", target: ALL, params: { presetId: 4, brightness: 200 } };
  const unlike = [1, 2].map((group) => {
    const action = solid({ kind: "groups", value: [group] }, [0, 255, 0]);
    return { ...action, params: { ...action.params, brightness: 100 * group } };
  });
  for (const actions of [[preset], unlike]) {
    await using t = await faultRig({ firmware: "extended" });
    const { scene } = await t.post("/scenes", { label: "Go", playback: "precise", actions });
    await t.put("/race/cues/start", { scene: scene.key });
    const startAt = await stage(t);
    await t.until(startAt - 90);
    t.track.conditions.loss = 1;
    const changes: number[] = [];
    t.track.nodes[0]!.lightChanged.on(({ at }) => changes.push(Math.round(at - startAt) + 0));
    await t.until(startAt + 20);
    assert.deepEqual([changes, t.looks()[0]], [[0], actions.length > 1 ? "start" : "preset 4"]);
  }
});

Deno.test("A start whose arms found no gateway is sent unarmed, and so is not late", async () => {
  await using t = await faultRig();
  await startOn(t, [1, 2, 3]);
  const startAt = await stage(t, { startInMs: 6000 });
  t.track.gateway().unplug();
  await t.until(startAt - 700);
  t.track.gateway().plugIn();
  await t.until(startAt + 250);
  assert.equal(t.greens.length, 6);
});

Deno.test("Our gateway is never early with a green, though it has only just been plugged in", async () => {
  await using t = await faultRig({ gateways: 2, firmware: "mixed" });
  const gateway = t.track.gateways[1]!;
  gateway.unplug();
  await t.clock.advance(2000);
  // The host looks for it twice a second, and so finds it just before the notices are due.
  const startAt = await stage(t, { startInMs: 3310 });
  await t.until(startAt - 700);
  gateway.plugIn();
  await t.until(startAt + 3000);
  assert.deepEqual(t.looks(), all("start"));
  assert.deepEqual(t.greens.filter(({ at }) => at < startAt - 1), []);
});
