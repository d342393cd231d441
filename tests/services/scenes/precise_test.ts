import assert from "node:assert/strict";
import { isTrigger, type Request } from "../../../protocol/requests.ts";
import type { SceneInput } from "../../../services/scenes/parse/inputs.ts";
import type { PlanContext } from "../../../services/scenes/plan.ts";
import {
  ALL,
  ARM,
  assess,
  cascade,
  delay,
  effect,
  gate,
  gates,
  GREEN,
  groups,
  hex,
  RED,
  SYNC,
  wledPreset,
  world,
} from "./support.ts";

const EIGHT = [1, 2, 3, 4, 5, 6, 7, 8];
const TRIGGER = "06FFFFFF0000008001";
const everyone = { receiver: "FFFFFF", groupId: 255 };
const IN_CASCADE: Request = {
  op: "OFFSET",
  ...everyone,
  offset: { mode: "linear", baseMs: 0, stepMs: 100 },
};
const ARMED: Request = { op: "CONTROL", ...everyone, flags: 0x07, fields: { brightness: 9 } };

function precise(actions: object[], context: PlanContext, options: SceneInput = {}) {
  const { plan, schedule, report } = assess({ actions, playback: "precise", ...options }, context);
  assert(plan.playback === "precise");
  const requests = schedule.packets.map(({ request }) => request);
  return { plan, schedule, report, requests, frames: requests.map(hex) };
}

Deno.test("Seven groups green and one red take three packets", () => {
  const actions = [effect(groups(1, 2, 3, 4, 5, 6, 7), GREEN), effect(groups(8), RED)];
  assert.deepEqual(precise(actions, world(gates(8))).frames, [
    "08FFFFFFFF0783FF000200FF00",
    "08FFFFFF080783FF0002FF0000",
    TRIGGER,
  ]);
});

Deno.test("No broadcast is used while it would reach a node that the scene does not name", () => {
  const { requests } = precise([effect(groups(...EIGHT), GREEN)], world(gates(9)));
  assert.deepEqual(
    requests.flatMap((request) => request.op === "CONTROL" ? [request.groupId] : []),
    EIGHT,
  );
});

Deno.test("Explicit offsets that fit a formula take one packet", () => {
  const cases = [
    [(id: number) => 900 - id * 100, { mode: "linear", baseMs: 900, stepMs: -100 }],
    [(id: number) => 20 + Math.abs(id - 3) * 50, {
      mode: "vshape",
      baseMs: 20,
      stepMs: 50,
      center: 3,
    }],
    [(id: number) => id % 3 * 70, { mode: "modulo", baseMs: 0, stepMs: 70, cycle: 3 }],
    [() => 250, { mode: "explicit", offsetMs: 250 }],
  ] as const;
  for (const [delayOf, offset] of cases) {
    const values = EIGHT.map((id) => ({ id, offset_ms: delayOf(id) }));
    const container = {
      ...cascade(groups(...EIGHT), 0, effect(ALL, RED, ARM)),
      offset: { mode: "explicit", values },
    };
    const { requests } = precise([container, SYNC], world(gates(8)));
    assert.deepEqual(requests[0], { op: "OFFSET", ...everyone, offset });
    assert.equal(requests.length, 3);
  }
});

Deno.test("A cascade borrows the offset state of other groups only while no other run is going", () => {
  const actions = [cascade(groups(...EIGHT), 100, effect(ALL, RED, ARM)), SYNC];
  assert.equal(precise(actions, world(gates(9))).requests.length, 4);
  const { requests } = precise(actions, world(gates(9), { shared: true }));
  assert(requests.every((request) => !("groupId" in request) || EIGHT.includes(request.groupId)));
});

Deno.test("A plain scene after a cascade first ends offset mode", () => {
  assert.deepEqual(precise([effect(ALL, RED)], world(gates(3, [IN_CASCADE]))).frames, [
    "09FFFFFFFF00",
    "08FFFFFFFF0583FF0002FF0000",
  ]);
});

Deno.test("Commands for one instant are joined, and a colour alone keeps the power on", () => {
  const actions = [
    effect(ALL, { color1: [1, 1, 1], speed: 7 }),
    effect(ALL, { color1: [2, 2, 2] }),
  ];
  const { requests, plan } = precise(actions, world(gates(2)));
  assert.deepEqual(requests, [{
    op: "CONTROL",
    ...everyone,
    flags: 0x05,
    fields: { speed: 7, color1: [2, 2, 2] },
  }]);
  assert.deepEqual(plan.beats[0]?.actions, [0, 1]);
});

Deno.test("Delays run from light to light, with the arms sent in between", () => {
  const both = groups(1, 2);
  const actions = [
    effect(both, RED),
    delay(1000),
    effect(both, GREEN),
    delay(1000),
    effect(both, RED),
  ];
  const { schedule, plan } = precise(actions, world(gates(3)));
  const cues = schedule.packets.filter(({ request }) => isTrigger(request));
  assert.deepEqual(cues.map(({ endMs }) => Math.round(endMs - schedule.leadMs)), [0, 1000, 2000]);
  assert.deepEqual(plan.beats.map(({ actions }) => actions), [[0], [1, 2], [3, 4]]);
});

Deno.test("The estimate reports a beat that cannot fit", () => {
  const { report } = precise(
    [effect(ALL, RED), delay(100), effect(groups(1, 2, 3), GREEN)],
    world(gates(4)),
  );
  // Three arms of 61.456 ms and a trigger of 51.216 ms, in 100 ms.
  assert.deepEqual(report.late_beats, [{ at_ms: 100, late_ms: 136, actions: [1, 2] }]);
});

Deno.test("The next cascade is armed as soon as the last gate of this one has changed", () => {
  const wave = (look: object) => cascade(ALL, 100, effect(ALL, look));
  const lateness = (waitMs: number) =>
    precise([wave(RED), delay(waitMs), wave(GREEN)], world(gates(8))).report.late_beats.length;
  // The last gate changes at 800 ms. The arm ends 20 ms later, and the trigger takes 51.216 ms.
  assert.deepEqual([lateness(870), lateness(872)], [1, 0]);
});

Deno.test("No trigger goes out that would fire arms left by another scene", () => {
  const devices = [...gates(2), gate(3, 3, [ARMED])];
  assert(!precise([effect(groups(1, 2), RED)], world(devices)).requests.some(isTrigger));
  assert.deepEqual(precise([SYNC], world(devices)).frames, [TRIGGER]);
});

Deno.test("An armed WLED preset is held back until the sync", () => {
  const actions = [wledPreset(ALL, { presetId: 4 }, ARM), delay(500), SYNC];
  const { plan, requests } = precise(actions, world(gates(1)));
  assert.deepEqual(plan.beats.map(({ atMs }) => atMs), [500]);
  assert.deepEqual(requests.at(-1), {
    op: "PRESET",
    ...everyone,
    flags: 0x05,
    presetId: 4,
    brightness: 128,
  });
});

Deno.test("One empty command keeps all of a scene's WLED presets from following the clock ticks", () => {
  const actions = [
    wledPreset(groups(1), { brightness: 9 }),
    delay(300),
    wledPreset(ALL, { brightness: 9 }),
  ];
  assert.deepEqual(precise(actions, world(gates(8))).frames, [
    "08FFFFFFFF0500",
    "04FFFFFF01050109",
    "04FFFFFFFF050109",
  ]);
});

Deno.test("Going dark and starting a cascade in one instant takes broadcasts only", () => {
  const wave = {
    ...cascade(ALL, 100, effect(ALL, RED)),
    offset: { mode: "linear", base_ms: -100, step_ms: 100 },
  };
  assert.equal(precise([effect(ALL, { brightness: 0 }), wave], world(gates(8))).frames.length, 4);
});

Deno.test("Sending twice repeats every packet, and a correction still comes last", () => {
  const actions = [effect(ALL, GREEN), effect(groups(3), RED)];
  const once = precise(actions, world(gates(3))).frames;
  assert.deepEqual(
    precise(actions, world(gates(3)), { send_twice: true }).frames,
    once.flatMap((frame) => [frame, frame]),
  );
});

Deno.test("An inline effect builds on the preset it names, and takes the pilot's colour", () => {
  const preset = { id: 3, key: "slow", params: { speed: 5, brightness: 1 }, flags: {} };
  const context = world(gates(1), { presets: [preset as never], pilotColor: [7, 8, 9] });
  const [request] =
    precise([effect(ALL, { presetId: 3, brightness: 50, color1: "pilot" })], context).requests;
  assert.deepEqual(request?.op === "CONTROL" && request.fields, {
    speed: 5,
    brightness: 50,
    color1: [7, 8, 9],
  });
});
