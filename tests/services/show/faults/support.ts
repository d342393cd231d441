import assert from "node:assert/strict";
import type { FaultRig } from "../../../support/fault_rig.ts";

export function assertAll(t: FaultRig, look: string) {
  assert.deepEqual(t.looks(), t.track.nodes.map(() => look));
}

export async function assertAllAfter(t: FaultRig, ms: number, look: string) {
  await t.clock.advance(ms);
  assertAll(t, look);
}

/** Stages through the API, and gives the instant of the start. */
export async function stage(t: FaultRig, startInMs = 4000, rest = {}) {
  const startAt = t.clock.now() + startInMs;
  await t.report("staging", { startInMs, tones: 3, ...rest });
  return startAt;
}

export function stageOnTimer(t: FaultRig, delayMs = 3000) {
  return t.timer.model.stage({ tones: 3, delayMs, hidden: false, raceSeconds: 0 });
}

/** Starts a race, and waits until its green has settled. */
export async function race(t: FaultRig) {
  await t.until(await stage(t) + 5000);
  assertAll(t, "start");
  t.greens.length = 0;
}

export async function assertGreenAt(t: FaultRig, startAt: number, withinMs = 5) {
  await t.until(startAt + 1000);
  assertAll(t, "start");
  assert.deepEqual(t.greens.filter(({ at }) => at < startAt - 5 || at > startAt + withinMs), []);
}

/** No gate has turned green, all are idle, and the API says why. */
export async function assertMissed(t: FaultRig, why = /\w/) {
  await assertAllAfter(t, 3000, "idle");
  assert.deepEqual(t.greens, []);
  assert.match((await t.get("/race")).race.missedStart, why);
}

/** Makes one gate miss the next `count` packets of a kind. */
export function loseNext(t: FaultRig, gate: number, op: string, count = 1) {
  t.track.conditions.drop = (frame, listener) =>
    listener === t.track.nodes[gate]!.mac && "request" in frame && frame.request.op === op &&
    count-- > 0;
}

/** Lowers the limit until this much of the hour's airtime is used. */
export async function spendAirtime(t: FaultRig, share: number) {
  const { used_ms } = await t.get("/airtime");
  await t.post("/airtime", { duty_percent: used_ms / share / 36_000 });
}
