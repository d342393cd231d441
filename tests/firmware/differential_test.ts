// The C++ node against the TypeScript model of a stock node, on random packet sequences.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Indicator } from "../../protocol/constants.ts";
import { effectTime } from "../../protocol/effect_clock.ts";
import type { Rgb } from "../../protocol/light_fields.ts";
import * as model from "../../protocol/node_lights.ts";
import { addresses, type Request } from "../../protocol/requests.ts";
import { request, TS24_RANGE } from "./arbitraries.ts";
import {
  ADDRESS,
  asShown,
  type DeviceState,
  hear,
  NODE,
  nodeTest,
  setGroup,
  withoutNulls,
} from "./bench.ts";

const PAIRING_FLASH: Request = {
  op: "INDICATE",
  receiver: ADDRESS,
  type: Indicator.PAIR_CONFIRMED,
  durationSec: 2,
};

interface Step {
  request: Request;
  waitMs: number;
  /** A SYNC is stamped this far from the node's own time, as real ones are. */
  driftMs?: number;
}

const step: fc.Arbitrary<Step> = fc.record({
  request,
  waitMs: fc.nat(500),
  driftMs: fc.option(fc.integer({ min: -260, max: 260 }), { nil: undefined }),
});

function masterTime(lights: model.NodeLights, now: number) {
  return effectTime(lights.clock, now) + lights.clock.phaseMs;
}

const wrapped = (time: number) => (time % TS24_RANGE + TS24_RANGE) % TS24_RANGE;

/**
 * The model's step with our two clock fixes. Once a SYNC has been heard, lighting up from dark keeps
 * the time: it is taken from a twin that only hears the SYNC. And time is a 24-bit circle: a stamp
 * means the instant nearest to the node's own time, however many wraps the node has seen.
 */
function withClockFixes(
  before: model.NodeLights,
  after: model.NodeLights,
  now: number,
  request?: Request,
) {
  const clock = { ...before.clock, lastSync: { masterMs: masterTime(before, now), at: now } };
  const passive = { ...before, clock, haveControl: false, countdown: null };
  const twin = request?.op === "SYNC"
    ? model.receive(passive, { ...request, flags: 0 }, { groupId: 0, now })
    : before;
  if (!twin.clock.lastSync) return after;
  const skewMs = masterTime(twin, now) - after.clock.phaseMs - now;
  return { ...after, clock: { ...after.clock, skewMs } };
}

/** Gives, for each step, the packet as sent and the model's state after the wait that follows. */
function play(steps: Step[], bootColor: Rgb | undefined) {
  const node = { address: ADDRESS, groupId: 0, bootColor, now: 0 };
  let lights = model.bootLights(node);
  return steps.map(({ request, waitMs, driftMs }) => {
    if (request.op === "SYNC" && driftMs !== undefined) {
      request = { ...request, ts24: wrapped(masterTime(lights, node.now) + driftMs) };
    }
    let stock = lights;
    if (addresses(request, node)) {
      if (request.op === "SET_GROUP") node.groupId = request.groupId;
      stock = model.receive(lights, request.op === "SET_GROUP" ? PAIRING_FLASH : request, node);
      lights = withClockFixes(lights, stock, node.now, request);
    }
    const keptClock = wrapped(lights.clock.skewMs - stock.clock.skewMs) !== 0;
    // A radio hears nothing while it transmits, so an ACK must be out before the next packet.
    if (request.op === "SET_GROUP") waitMs = 400;
    node.now += waitMs;
    const settled = model.settle(lights, node.now);
    const firedCountdown = lights.countdown !== null && settled.countdown === null;
    lights = withClockFixes(lights, settled, node.now);
    const time = masterTime(lights, node.now);
    const effectMs = wrapped(time) - lights.clock.phaseMs;
    const reached = { keptClock, firedCountdown, wrappedClock: time !== wrapped(time) };
    return { request, waitMs, lights: asShown(lights), effectMs, reached };
  });
}

nodeTest(
  "The C++ node and the TypeScript model agree on random packet sequences",
  async (bench) => {
    const bootColor = (await bench.show(NODE)).lights.segment.color1;
    const sequence = fc.array(step, { minLength: 60, maxLength: 60 });
    const plays = (await fc.sample(sequence, { seed: 8, numRuns: 150 }))
      .map((steps) => play([{ request: setGroup(3), waitMs: 0 }, ...steps], bootColor));

    for (const expected of plays) {
      await bench.do(`on ${NODE}`);
      const commands = expected.flatMap((
        s,
      ) => [hear(s.request), `run ${s.waitMs}`, `show ${NODE}`]);
      const states = (await bench.execute(commands)).filter(({ result }) => result);
      expected.forEach((wanted, index) => {
        const { lights, effectMs } = withoutNulls<DeviceState>(states[index]?.result);
        assert.deepEqual({ ...wanted, lights, effectMs }, wanted);
      });
    }
    for (const corner of ["keptClock", "firedCountdown", "wrappedClock"] as const) {
      assert.ok(plays.flat().filter(({ reached }) => reached[corner]).length >= 20, corner);
    }
  },
);
