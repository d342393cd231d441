import assert from "node:assert/strict";
import {
  ANY_GROUP,
  BROADCAST,
  ConfigOption,
  Flag,
  Indicator,
} from "../../../protocol/constants.ts";
import { type Request, trigger } from "../../../protocol/requests.ts";
import { radioAddress } from "../../../services/state/fleet_records.ts";
import { eventually } from "../../support/eventually.ts";
import { control, DARK, GREEN, lightsRig, LIT, RED } from "./rig.ts";

const preset = (presetId: number, brightness: number): Request => (
  { op: "PRESET", receiver: BROADCAST, groupId: 1, flags: LIT, presetId, brightness }
);
const locate = (addr: string): Request => (
  { op: "INDICATE", receiver: addr.slice(-6), type: Indicator.IDENTIFY, durationSec: 5 }
);

Deno.test("A packet reaches every segment of the lights in its group, and no other light", async () => {
  await using rig = lightsRig();
  const [inside, outside] = [await rig.device({ segments: [10, 20] }), await rig.device()];
  await rig.add(inside, 1);
  await rig.add(outside, 2);
  await rig.send(control(1, { brightness: 200, mode: 2, speed: 9, palette: 6, color2: GREEN }));
  await rig.delivered();
  assert.equal(inside.model.brightness, 200);
  for (const { fx, sx, ix, pal, col } of inside.model.segments) {
    assert.deepEqual([fx, sx, ix, pal, col[0], col[1]], [2, 9, 128, 6, [255, 160, 0], GREEN]);
  }
  assert.deepEqual(outside.writes, []);
});

Deno.test("An armed look waits for the trigger, then for its group's offset", async () => {
  await using rig = lightsRig();
  const [first, second] = [await rig.device(), await rig.device()];
  await rig.add(first, 1);
  await rig.add(second, 2);
  const offset = { mode: "linear", baseMs: -30_000, stepMs: 30_000 } as const;
  await rig.send({ op: "OFFSET", receiver: BROADCAST, groupId: ANY_GROUP, offset });
  const armed = LIT | Flag.ARM_ON_SYNC | Flag.OFFSET_MODE;
  await rig.send(control(ANY_GROUP, { brightness: 90, color1: GREEN }, armed));
  await rig.delivered();
  assert.deepEqual([first.writes, second.writes], [[], []]);

  await rig.send(trigger(0));
  const firedAt = rig.clock.now();
  await rig.delivered();
  assert.deepEqual([first.model.brightness, second.writes], [90, []]);
  await rig.clock.advance(firedAt + 30_000 - rig.clock.now());
  await eventually(() => second.model.brightness === 90);
  assert.equal(first.model.effectClockMs - second.model.effectClockMs > 29_000, true);
  assert.equal(second.writes[0]?.tb, Math.round(firedAt));
});

Deno.test("Blackout cuts a light at once and cancels its countdown", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  await rig.add(light);
  const offset = { mode: "explicit", offsetMs: 20_000 } as const;
  await rig.send({ op: "OFFSET", receiver: BROADCAST, groupId: 1, offset });
  await rig.send(control(1, { brightness: 255 }, LIT | Flag.ARM_ON_SYNC | Flag.OFFSET_MODE));
  await rig.send(trigger(0));
  await rig.send(control(ANY_GROUP, {}, Flag.HAS_BRI | Flag.FORCE_TT0 | Flag.OFFSET_MODE));
  await rig.clock.advance(25_000);
  await rig.delivered();
  assert.deepEqual([light.model.brightness, light.model.fade], [0, 0]);
});

Deno.test("The effect clock is set again after a start from dark has reset it", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  await rig.add(light);
  await rig.send(DARK);
  await rig.delivered();
  await rig.clock.advance(50_000);
  await rig.send(control(1, { brightness: 100, mode: 2 }));
  await eventually(() => light.model.brightness === 100);
  assert.equal(light.model.effectClockMs, 0);
  await rig.runUntil(() => light.model.effectClockMs > 50_000);
});

Deno.test("Segments of one device are separate lights, changed in one request", async () => {
  await using rig = lightsRig();
  const light = await rig.device({ segments: [10, 10, 10] });
  const [left, right] = [await rig.add(light, 1, 0), await rig.add(light, 2, 1)];
  assert.notEqual(radioAddress(left), radioAddress(right));
  await rig.send(control(ANY_GROUP, { brightness: 200, color1: RED }));
  await rig.delivered();
  assert.equal(light.writes.length, 1);
  await rig.send(control(2, {}, Flag.HAS_BRI));
  await rig.delivered();
  assert.equal(light.model.brightness, 255);
  assert.deepEqual(light.model.segments.map(({ on, bri, col }) => [on, bri, col[0]]), [
    [true, 200, RED],
    [false, 200, RED],
    [true, 128, [255, 160, 0]],
  ]);
});

Deno.test("Lighting one segment of a dark device leaves the others dark", async () => {
  await using rig = lightsRig();
  const light = await rig.device({ segments: [10, 10] });
  light.model.write({ on: false });
  await rig.add(light, 1, 1);
  await rig.send(control(1, { brightness: 50 }));
  await rig.delivered();
  assert.deepEqual(light.model.segments.map(({ on }) => on), [false, true]);
});

Deno.test("A WLED preset loads before the fields that follow it, and never after a blackout", async () => {
  await using rig = lightsRig();
  const presets = { 3: { on: true, bri: 77, seg: [{ id: 0, fx: 9, col: [[1, 2, 3]] }] } };
  const light = await rig.device({ presets });
  const { addr } = await rig.add(light);
  await rig.send(preset(3, 10));
  await rig.send(control(1, { color1: GREEN }));
  await rig.runUntil(() => light.model.segments[0]?.col[0]?.[1] === 255);
  assert.equal(light.model.segments[0]?.fx, 9);

  await rig.send(preset(3, 10));
  await rig.send(DARK);
  await rig.delivered();
  await rig.clock.advance(1000);
  await rig.delivered();
  assert.equal(light.model.brightness, 0);
  await rig.finish(rig.lights.exclusive(addr, () => Promise.resolve(light.writes.splice(0))));
  await rig.delivered();
  assert.deepEqual(light.writes.map(({ on, ps }) => [on, ps]), [[false, undefined]]);
});

Deno.test("A preset's own brightness survives a later packet that keeps the brightness", async () => {
  await using rig = lightsRig();
  const light = await rig.device({ presets: { 3: { on: true, bri: 77 } } });
  await rig.add(light);
  await rig.send(preset(3, 0));
  await rig.delivered();
  await rig.send(control(1, {}));
  await rig.delivered();
  assert.equal(light.model.brightness, 77);
});

Deno.test("A segment borrows the look of a WLED preset and leaves its neighbour alone", async () => {
  await using rig = lightsRig();
  const light = await rig.device({ segments: [5, 5], presets: { 3: { seg: [{ id: 0, fx: 9 }] } } });
  const { addr } = await rig.add(light, 1, 1);
  await rig.send(preset(3, 60));
  await rig.delivered();
  assert.deepEqual(light.model.segments.map(({ fx, bri }) => [fx, bri]), [[0, 128], [9, 60]]);
  await rig.send(preset(4, 60));
  await rig.delivered();
  assert.match(rig.lights.controllerOf(addr).warning!, /preset 4 is missing/);
});

Deno.test("Effects are found by name in the device's own list", async () => {
  await using rig = lightsRig();
  const light = await rig.device({ effects: ["Solid", "Fork special", "RSVD", "Breathe"] });
  const { addr } = await rig.add(light);
  await rig.send(control(1, { mode: 2 }));
  await rig.delivered();
  assert.equal(light.model.segments[0]?.fx, 3);
  const status = await rig.ask({ op: "STATUS", receiver: addr.slice(-6), groupId: ANY_GROUP });
  assert.partialDeepStrictEqual(status, { reply: { effectId: 2 } });
  await rig.send(control(1, { mode: 1 }));
  await rig.delivered();
  assert.equal(light.model.segments[0]?.fx, 0);
  assert.match(rig.lights.controllerOf(addr).warning!, /no effect "Blink"/);
});

Deno.test("Locate shows on a dark light and gives back what its owner had set", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  const { addr } = await rig.add(light);
  light.model.write({ on: false, seg: [{ fx: 28, sx: 40, col: [[9, 8, 7]] }] });
  const before = structuredClone(light.model.segments);
  await rig.send(locate(addr));
  await eventually(() => light.model.brightness > 0);
  assert.deepEqual(light.model.segments[0]?.col[0], [255, 0, 204]);
  await rig.runUntil(() => light.model.brightness === 0, 200);
  assert.deepEqual(light.model.segments, before);
});

Deno.test("A light is not left flashing when the host stops during a locate", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  const before = structuredClone(light.model.segments);
  await rig.send(locate((await rig.add(light)).addr));
  await rig.delivered();
  await rig.lights.close();
  assert.deepEqual(light.model.segments, before);
});

Deno.test("A cue ends a locate, and shows on the look that lay underneath", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  const { addr } = await rig.add(light);
  await rig.send(locate(addr));
  await rig.delivered();
  await rig.send(control(1, { color1: GREEN }));
  await rig.delivered();
  const { fx, col } = light.model.segments[0]!;
  assert.deepEqual([fx, col[0]], [0, GREEN]);
});

Deno.test("STATUS reports what the device really shows, and a dead light does not answer", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  const receiver = radioAddress(await rig.add(light));
  await rig.send(DARK);
  await rig.delivered();
  light.model.write({ bri: 33, seg: [{ fx: 12 }] });
  const status = { op: "STATUS", receiver, groupId: ANY_GROUP } as const;
  assert.partialDeepStrictEqual(await rig.ask(status), {
    reply: { brightness: 33, effectId: 12, rssi: -58 },
  });
  await light.close();
  const asked = rig.ask(status);
  await eventually(() => rig.logged.length > 0);
  await rig.clock.advance(2000);
  assert.deepEqual(await asked, { ok: false, reason: "no_reply" });
});

Deno.test("The fade time option is stored, read back and used; others are refused", async () => {
  await using rig = lightsRig();
  const light = await rig.device();
  const receiver = radioAddress(await rig.add(light));
  const option = ConfigOption.FADE_TIME;
  await rig.ask({ op: "CONFIG", receiver, option, data: [44, 1, 0, 0] });
  assert.partialDeepStrictEqual(await rig.ask({ op: "GET_CONFIG", receiver, option }), {
    reply: { data: [44, 1, 0, 0] },
  });
  await rig.send(control(1, { color1: RED }));
  await rig.delivered();
  assert.equal(light.model.fade, 3);
  const refused = await rig.ask({ op: "CONFIG", receiver, option: 4, data: [1, 0, 0, 0] });
  assert.partialDeepStrictEqual(refused, { reply: { op: "ACK", status: 1 } });
});
