import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import * as fc from "fast-check";
import { Flag } from "../../../protocol/constants.ts";
import { asReceived } from "../../../protocol/light_fields.ts";
import {
  effectiveOffset,
  followsSyncBrightness,
  type NodeLights,
  settle,
} from "../../../protocol/node_lights.ts";
import { type Request, trigger } from "../../../protocol/requests.ts";
import { draftScene } from "../../../services/scenes/parse/inputs.ts";
import type { PlanDevice } from "../../../services/scenes/plan.ts";
import { planScene } from "../../../services/scenes/planner.ts";
import { type Reception, rehearse } from "../../../services/scenes/rehearsal.ts";
import { schedulePlan } from "../../../services/scenes/schedule.ts";
import { type Expectation, type Look, readPlainly } from "./plain_reading.ts";
import {
  ALL,
  delay,
  effect,
  gate,
  GREEN,
  groups,
  RED,
  SYNC,
  wledPreset,
  world,
} from "./support.ts";

const RUNS = Number(Deno.env.get("RACELINK_PROPERTY_RUNS") ?? 1500);
const GROUP_IDS = [0, 1, 2, 3, 4, 5];

const to = { receiver: "FFFFFF", groupId: 255 };
const ON = Flag.POWER_ON | Flag.HAS_BRI;
const OFFSET: Request = { op: "OFFSET", ...to, offset: { mode: "linear", baseMs: 40, stepMs: 70 } };
const control = (flags: number, fields: object): Request => ({
  op: "CONTROL",
  ...to,
  flags,
  fields,
});
const preset = (flags: number): Request => ({
  op: "PRESET",
  ...to,
  flags,
  presetId: 9,
  brightness: 77,
});
const ARMED_LATE = ON | Flag.ARM_ON_SYNC | Flag.OFFSET_MODE;
const CALM: Request[][] = [
  [],
  [control(ON, { brightness: 90, mode: 2 })],
  [control(Flag.HAS_BRI, { brightness: 0 })],
  [preset(ON)],
  [OFFSET],
  [OFFSET, preset(ON | Flag.OFFSET_MODE)],
  // Whether a countdown from before the scene still shows is a race, so it sets a field of its own.
  [OFFSET, control(ARMED_LATE, { custom2: 1 }), trigger(0)],
];
const ARMED: Request[][] = [
  [control(ON | Flag.ARM_ON_SYNC, { brightness: 33, speed: 5 })],
  [OFFSET, control(ARMED_LATE, { brightness: 44, intensity: 6 })],
];

const fleetOf = (histories: Request[][]) =>
  fc.array(fc.tuple(fc.constantFrom(...GROUP_IDS), fc.constantFrom(...histories)), {
    minLength: 1,
    maxLength: 9,
  })
    .map((specs) => specs.map(([groupId, history], index) => gate(index, groupId, history)));
const fleet = fc.oneof(fleetOf([[]]), fleetOf(CALM), fleetOf([...CALM, ...ARMED]));

function sceneFor(devices: PlanDevice[]) {
  const someOf = (ids: number[]) => fc.subarray(ids, { minLength: 1 });
  const target = (ids: number[]) =>
    fc.oneof(
      fc.constant(ALL),
      someOf(ids).map((chosen) => groups(...chosen)),
      someOf(ids).map((chosen) => groups(...chosen)),
      fc.constantFrom(...devices).map(({ addr }) => ({ kind: "device", value: addr })),
    );
  const rarely = fc.integer({ min: 0, max: 4 }).map((draw) => draw === 4);
  const flags = fc.record({ arm_on_sync: fc.boolean(), force_tt0: rarely, offset_mode: rarely });
  const look = fc.constantFrom<object>(RED, GREEN, { color1: [9, 9, 9] }, { brightness: 0 }, {
    brightness: 60,
    check2: true,
  }, { mode: 28, custom3: 7 });
  const slot = fc.constantFrom<object>({ presetId: 3, brightness: 200 }, { presetId: 4 });
  const light = (ids: number[]) =>
    fc.oneof(
      { weight: 6, arbitrary: fc.tuple(target(ids), look, flags).map((parts) => effect(...parts)) },
      {
        weight: 1,
        arbitrary: fc.tuple(target(ids), slot, flags).map((parts) => wledPreset(...parts)),
      },
    );
  const formula = fc.record({
    mode: fc.constantFrom("none", "linear", "vshape", "modulo"),
    base_ms: fc.constantFrom(0, 300, -100),
    step_ms: fc.constantFrom(0, 100, -100, 130),
    center: fc.constantFrom(...GROUP_IDS),
    cycle: fc.integer({ min: 1, max: 4 }),
  });
  const explicit = (ids: number[]) =>
    fc.tuple(
      ...ids.map((id) => fc.constantFrom(0, 100, 200, 350).map((offset_ms) => ({ id, offset_ms }))),
    )
      .map((values) => ({ mode: "explicit", values }));
  const container = fc.option(someOf(GROUP_IDS), { freq: 3 }).chain((ids) =>
    fc.record({
      kind: fc.constant("offset_group"),
      target: fc.constant(ids ? groups(...ids) : ALL),
      offset: ids ? fc.oneof(formula, explicit(ids)) : formula,
      actions: fc.array(light(ids ?? GROUP_IDS), { maxLength: 3 }),
    })
  );
  const pause = fc.constantFrom(50, 400, 3000, 3000).map(delay);
  const action = fc.oneof(
    light(GROUP_IDS),
    light(GROUP_IDS),
    container,
    pause,
    pause,
    fc.constant(SYNC),
  );
  return fc.record({
    actions: fc.array(action, { maxLength: 10, size: "max" }),
    send_twice: rarely,
  });
}

const situation = fleet.chain((devices) =>
  fc.record({
    devices: fc.constant(devices),
    input: sceneFor(devices),
    shared: fc.boolean(),
    withoutTriggers: fc.boolean(),
  })
);

function lookOf({ brightness, presetId, segment }: Look): Look {
  const { custom2: _fromBeforeTheScene, ...fields } = segment;
  return { brightness, presetId, segment: fields };
}

function assertUntouched(device: PlanDevice, heard: Reception[]) {
  const state = (lights: NodeLights) => (
    {
      ...lookOf(lights),
      segment: lights.segment,
      armed: lights.armed,
      offset: effectiveOffset(lights),
    }
  );
  assert.deepEqual(
    state(heard.at(-1)?.after ?? device.lights),
    state(settle(device.lights, Infinity)),
  );
  for (const { after } of heard) assert.deepEqual(lookOf(after), lookOf(device.lights));
}

/** Every look shown is one that was asked for, in order, and the last is the last. */
function assertShows(device: PlanDevice, heard: Reception[], { shows, armed }: Expectation) {
  const wanted = [device.lights, ...shows.map(({ look }) => look)].map(lookOf);
  let position = 0;
  for (const { after } of heard) {
    position = wanted.findIndex((look, index) =>
      index >= position && isDeepStrictEqual(look, lookOf(after))
    );
    assert.notEqual(position, -1, `${device.name} shows ${JSON.stringify(lookOf(after))} unasked`);
  }
  const end = heard.at(-1)?.after ?? device.lights;
  assert.deepEqual(lookOf(end), wanted.at(-1), device.name);
  assert.deepEqual(
    end.armed,
    armed ? { fields: asReceived(armed.params), delayMs: armed.delayMs } : null,
  );
}

function assertOnTime(
  device: PlanDevice,
  heard: Reception[],
  { shows }: Expectation,
  leadMs: number,
) {
  const at = (ms: number) =>
    heard.findLast(({ atMs }) => atMs <= leadMs + ms)?.after ?? device.lights;
  for (const { atMs } of shows) {
    const before = shows.findLast((show) => show.atMs < atMs)?.look ?? device.lights;
    const after = shows.findLast((show) => show.atMs === atMs);
    assert.deepEqual(lookOf(at(atMs - 1)), lookOf(before), `${device.name} is early at ${atMs}`);
    assert.deepEqual(
      lookOf(at(atMs + 1)),
      lookOf(after?.look ?? before),
      `${device.name} is late at ${atMs}`,
    );
    assert.equal(at(atMs + 1).clock.phaseMs, after?.phaseMs);
  }
}

Deno.test("Playing a precise plan gives what a plain reading of the scene asks for", async () => {
  const seen = { compared: 0, timed: 0, untouched: 0 };
  await fc.assert(
    fc.property(situation, ({ devices, input, shared, withoutTriggers }) => {
      const scene = draftScene({ ...input, playback: "precise" });
      const context = world(devices, { shared });
      const planned = planScene(scene, context);
      assert(planned.playback === "precise");
      const fallsBack = withoutTriggers && !devices.some(({ lights }) => lights.armed);
      // The runner does without a trigger of its own while a gate outside the scene is armed.
      const armedOutside = devices.filter(({ addr, lights }) =>
        lights.armed && !planned.named.has(addr)
      );
      const firstSync = planned.beats.findIndex(({ isSync }) => isSync);
      const beats = planned.beats.map((beat, position) => {
        const isBarred = armedOutside.length > 0 && (firstSync < 0 || position < firstSync);
        return fallsBack || isBarred ? { ...beat, ...beat.unarmed } : beat;
      });
      const schedule = schedulePlan({ ...planned, beats }, context);
      const expectations = new Map(
        devices.map((device) => [device, readPlainly(scene.actions, device)]),
      );
      const isPunctual = schedule.late.length === 0;
      // WLED presets cannot be armed, and waiting arms rule out a trigger: both make a ripple.
      const mayRipple = fallsBack || JSON.stringify(scene).includes("wled_preset") ||
        devices.some(({ lights }) => lights.armed);

      for (const [device, heard] of rehearse(schedule, context)) {
        const expected = expectations.get(device) as Expectation;
        for (const { packet, before, after } of heard) {
          if (packet?.request.op === "SYNC" && !before.armed) {
            assert.equal(after.brightness, before.brightness);
          }
          assert(followsSyncBrightness(before) || !followsSyncBrightness(after));
        }
        if (!expected.isTouched) {
          assertUntouched(device, heard);
          seen.untouched++;
        } else {
          assertShows(device, heard, expected);
          seen.compared++;
          if (!isPunctual || mayRipple) continue;
          assertOnTime(device, heard, expected, schedule.leadMs);
          seen.timed++;
        }
      }
    }),
    { seed: 20260501, numRuns: RUNS },
  );
  for (const [kind, count] of Object.entries(seen)) {
    assert(count > RUNS / 4, `only ${count} gates ${kind}`);
  }
});
