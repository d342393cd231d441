// Replays recorded requests of the Python host over real HTTP, against the simulator.
import assert from "node:assert/strict";
import transcript from "../fixtures/api-transcript.json" with { type: "json" };
import { yieldToEventLoop } from "../support/fake_clock.ts";
import { listen } from "../support/sse.ts";
import { type TestHost, testHost, type TestHostOptions } from "../support/test_host.ts";
import { assertMatches, isRollCall, withoutClock } from "./matching.ts";

export type Step = ReturnType<typeof JSON.parse>;

/** Where we differ on purpose. `amend` turns the recorded step into what we expect instead. */
export interface Exception {
  reason: string;
  /** The recorded request is refused with a 400; the amended one is then sent in its place. */
  refused?: boolean;
  amend(step: Step): unknown;
}

/** A gateway is asked who it is, its settings and its state when it connects. */
const HANDSHAKE = ["000101", "000103", "00017F"];

export function steps(first: number, last: number): Step[] {
  return structuredClone(transcript.steps.filter(({ n }) => n >= first && n <= last));
}

/** An empty host in the recording's world: no airtime, and every node answering after 10 ms. */
export function transcriptHost(options: TestHostOptions = {}) {
  return testHost({
    known: false,
    conditions: { airtime: false, collisions: false, replyDelayMs: [10, 10] },
    gateway: { overheadMs: 0, autoSync: false, port: "/dev/simulated" },
    gateways: ["/dev/simulated"],
    nodes: transcript.fleet.map((node) => ({
      ...node,
      batteryMv: 4000,
      drainMvPerHour: 0,
      signalAtNode: { rssi: -60, snr: 9 },
      signalAtGateway: { rssi: -62, snr: 8 },
    })),
    ...options,
  });
}

export async function replay(t: TestHost, recorded: Step[], exceptions: Record<number, Exception>) {
  await using events = await listen(t);
  for (const step of recorded) {
    try {
      for (const change of step.before ?? []) await changeWorld(t, change);
      const exception = exceptions[step.n];
      if (exception?.refused) assert.equal((await send(t, step)).status, 400);
      exception?.amend(step);
      t.takeFrames();
      await events.take();
      await check(t, step);
      checkFrames(t.takeFrames().map(withoutClock), step);
      checkEvents(await events.take(), step);
    } catch (cause) {
      throw new Error(`Step ${step.n}: ${step.method} ${step.path}`, { cause });
    }
  }
}

async function changeWorld(t: TestHost, change: Step) {
  if (change.online === false) t.track.node(change.node).switchOff();
  if (change.task) await t.taskEnd().then(() => t.clock.advance(1));
  if (change.gateway === "unplugged") t.track.gateway().unplug();
  if (change.gateway === "plugged in") t.track.gateway().plugIn();
  await yieldToEventLoop();
}

function send(t: TestHost, { method, path, body, raw }: Step) {
  if (path.startsWith("/api/")) {
    return t.request(method, path.slice("/api".length), raw?.text ?? body);
  }
  return fetch(t.url(`/racelink${path}`)).then(async (response) => (
    { status: response.status, headers: response.headers, body: await response.text() }
  ));
}

async function check(t: TestHost, step: Step) {
  const { status, headers, body } = await send(t, step);
  assert.equal(status, step.status, JSON.stringify(body));
  if (step.response_type) assert.ok(headers.get("content-type")?.startsWith(step.response_type));
  else assertMatches(body, step.response);
  if (step.task_final) assertMatches(await t.taskEnd(), step.task_final, "task");
  await t.clock.advance(step.leave_running ? 1 : 50);
}

function checkFrames(sent: string[], { frames, frames_any_order, path }: Step) {
  const isReplug = path === "/api/gateway/retry";
  // Nodes are asked several at a time, so a retry can come after the next node's request.
  const comparable = (list: string[]) => {
    const kept = list.filter((frame) =>
      !isRollCall(frame) && !(isReplug && HANDSHAKE.includes(frame))
    );
    return frames_any_order || kept.every((frame) => frame.startsWith("000502"))
      ? kept.sort()
      : kept;
  };
  assert.deepEqual(comparable(sent), comparable(frames ?? frames_any_order ?? []));
}

function checkEvents(events: { event: string; data: Step }[], step: Step) {
  const dataOf = (name: string) =>
    events.filter(({ event }) => event === name).map(({ data }) => data);
  assert.deepEqual(
    [...new Set(dataOf("refresh").flatMap(({ what }) => what))].sort(),
    step.sse_refresh ?? [],
  );
  assertMatches(dataOf("scene_progress"), step.sse_scene_progress ?? [], "scene_progress");
}
