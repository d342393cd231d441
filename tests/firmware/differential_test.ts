// The C++ node against the TypeScript model of a stock node, on random packet sequences.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { BROADCAST, Flag, Indicator } from "../../protocol/constants.ts";
import { effectTime } from "../../protocol/effect_clock.ts";
import * as model from "../../protocol/node_lights.ts";
import { addresses, type Request } from "../../protocol/requests.ts";
import {
  ADDRESS,
  type DeviceState,
  hear,
  NODE,
  nodeTest,
  setGroup,
  withoutNulls,
} from "./bench.ts";

const TS24_RANGE = 2 ** 24;
const PAIRING_FLASH = { type: Indicator.PAIR_CONFIRMED, durationSec: 2 };

const byte = fc.oneof(fc.constantFrom(0, 255), fc.nat(255));
const color = fc.tuple(byte, byte, byte);
const groupId = fc.constantFrom(255, 255, 255, 3, 3, 1, 7);
const receiver = fc.constantFrom(BROADCAST, BROADCAST, BROADCAST, ADDRESS, ADDRESS, "445566");
const flags = fc.nat(255).chain((bits) => fc.constantFrom(bits, bits | Flag.POWER_ON));
const line = {
  baseMs: fc.integer({ min: -300, max: 600 }),
  stepMs: fc.integer({ min: -100, max: 200 }),
};
const offset = fc.oneof(
  fc.record({ mode: fc.constant("none") }),
  fc.record({ mode: fc.constant("explicit"), offsetMs: fc.nat(900) }),
  fc.record({ mode: fc.constant("linear"), ...line }),
  fc.record({ mode: fc.constant("vshape"), ...line, center: fc.nat(8) }),
  fc.record({ mode: fc.constant("modulo"), ...line, cycle: fc.nat(4) }),
);
const fields = fc.record({
  brightness: byte,
  mode: fc.nat(219),
  speed: byte,
  intensity: byte,
  custom1: byte,
  custom2: byte,
  custom3: fc.nat(31),
  check1: fc.boolean(),
  check2: fc.boolean(),
  check3: fc.boolean(),
  palette: fc.nat(71),
  color1: color,
  color2: color,
  color3: color,
}, { requiredKeys: [] });

function packet<const Op, Body>(
  op: Op,
  weight: number,
  body: { [K in keyof Body]: fc.Arbitrary<Body[K]> },
) {
  const arbitrary = fc.tuple(receiver, fc.record<Body>(body))
    .map(([receiver, body]) => ({ op, receiver, ...body }));
  return { weight, arbitrary };
}

const request: fc.Arbitrary<Request> = fc.oneof(
  packet("CONTROL", 10, { groupId, flags, fields }),
  packet("SYNC", 7, { ts24: fc.nat(TS24_RANGE - 1), brightness: byte, flags: fc.nat(3) }),
  packet("OFFSET", 3, { groupId, offset }),
  packet("PRESET", 2, { groupId, flags, presetId: byte, brightness: byte }),
  packet("HEADLESS", 1, { sceneId: fc.nat(5), brightness: byte }),
  packet("INDICATE", 1, { type: fc.nat(9), durationSec: fc.nat(2) }),
  packet("SET_GROUP", 1, { groupId: fc.constantFrom(1, 3, 7) }),
);
/** A SYNC with `driftMs` is stamped that far from the node's own time, as real ones are. */
const step = fc.record({
  request,
  waitMs: fc.nat(500),
  driftMs: fc.option(fc.integer({ min: -260, max: 260 }), { nil: undefined }),
});

function visible(lights: model.NodeLights): DeviceState["lights"] {
  const { countdown } = lights;
  return withoutNulls({
    brightness: lights.brightness,
    presetId: lights.presetId,
    segment: lights.segment,
    lastFlags: lights.lastFlags,
    haveControl: lights.haveControl,
    offsetMode: model.isInOffsetMode(lights),
    armed: lights.armed,
    countdown: countdown && { fields: countdown.fields, delayMs: countdown.delayMs },
    indicator: lights.indicator?.type,
    phaseMs: lights.clock.phaseMs,
  });
}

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

nodeTest(
  "The C++ node and the TypeScript model agree on random packet sequences",
  async (bench) => {
    const bootColor = (await bench.show(NODE)).lights.segment.color1;
    const seen = { countdowns: 0, keptClocks: 0, wraps: 0 };

    const sequence = fc.array(step, { minLength: 60, maxLength: 60 });
    for (const steps of await fc.sample(sequence, { seed: 8, numRuns: 150 })) {
      const commands = [`on ${NODE}`];
      const expected: { lights: model.NodeLights; now: number; request: Request }[] = [];
      const node = { address: ADDRESS, groupId: 0, bootColor, now: 0 };
      let lights = model.bootLights(node);
      for (const step of [{ request: setGroup(3), waitMs: 0, driftMs: 0 }, ...steps]) {
        const { driftMs } = step;
        let { request } = step;
        // A radio hears nothing while it transmits, so the ACK must be out before the next packet.
        const waitMs = request.op === "SET_GROUP" ? 400 : step.waitMs;
        if (request.op === "SYNC" && driftMs !== undefined) {
          request = { ...request, ts24: wrapped(masterTime(lights, node.now) + driftMs) };
        }
        if (addresses(request, node)) {
          if (request.op === "SET_GROUP") node.groupId = request.groupId;
          const heard: Request = request.op === "SET_GROUP"
            ? { op: "INDICATE", receiver: ADDRESS, ...PAIRING_FLASH }
            : request;
          const stock = model.receive(lights, heard, node);
          lights = withClockFixes(lights, stock, node.now, request);
          if (wrapped(lights.clock.skewMs - stock.clock.skewMs) !== 0) seen.keptClocks++;
        }
        node.now += waitMs;
        const settled = model.settle(lights, node.now);
        if (lights.countdown && !settled.countdown) seen.countdowns++;
        lights = withClockFixes(lights, settled, node.now);
        commands.push(hear(request), `run ${waitMs}`, `show ${NODE}`);
        expected.push({ lights, now: node.now, request });
      }

      const states = (await bench.execute(commands)).flatMap(({ result }) =>
        result ? [result] : []
      );
      expected.forEach(({ lights, now, request }, index) => {
        const actual = withoutNulls<DeviceState>(states[index]);
        const time = masterTime(lights, now);
        if (time !== wrapped(time)) seen.wraps++;
        assert.deepEqual(
          { request, lights: actual.lights, effectMs: actual.effectMs },
          { request, lights: visible(lights), effectMs: wrapped(time) - lights.clock.phaseMs },
        );
      });
    }
    assert.ok(Object.values(seen).every((count) => count >= 20), JSON.stringify(seen));
  },
);
