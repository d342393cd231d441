import assert from "node:assert/strict";
import { parseInput } from "../../../../services/base/lenient.ts";
import { WALK_STEP_MS } from "../../../../services/lights/clock/clock_display.ts";
import { ClockSettingsSchema } from "../../../../services/lights/clock/clock_records.ts";
import { litLeds } from "../../../../services/lights/clock/face.ts";
import { RESULT_MS } from "../../../../services/lights/clock/reading.ts";
import { parseWiring } from "../../../../services/lights/clock/wiring.ts";
import { TIME_ZONE } from "../../../../services/race/timetable_entry.ts";
import { DEVICES } from "../../../../services/state/fleet_records.ts";
import { eventually } from "../../../support/eventually.ts";
import { control, DARK, GREEN, lightsRig } from "../rig.ts";
import { startClocks } from "./rig.ts";

/** Four digits of one LED a segment, spread over 1,200 LEDs so that a picture takes 3 packets. */
const WIRING = [0, 475, 485, 1193]
  .map((first) => [0, 1, 2, 3, 4, 5, 6].map((segment) => first + segment).join(";")).join(":");

async function clockRig(settings: object = {}) {
  const rig = lightsRig();
  const light = await rig.device({ segments: [1200] });
  const { addr } = await rig.add(light);
  const { race, show, clocks } = startClocks(rig);
  const port = "protocol" in settings ? light.ddpPort : null;
  const input = { wiring: WIRING, colons: "700", color: "#c80000", port, ...settings };
  clocks.save(addr, parseInput(ClockSettingsSchema, input));

  const lit = () =>
    [...light.model.livePixels ?? []].flatMap((value, at) => value ? [Math.floor(at / 3)] : []);
  return {
    ...{ ...rig, light, addr, race, show, clocks, lit },
    /** Waits until the light shows this text, with the colon lit if the text has one. */
    shows: (label: string) =>
      eventually(() => {
        const face = { text: label.replace(":", "").padStart(4), colons: label.includes(":") };
        const leds = litLeds(parseWiring(WIRING, "700"), face);
        assert.deepEqual(lit(), leds.sort((a, b) => a - b));
        return true;
      }),
    stage(inMs: number, { hidden = false, durationMs = 120_000 as number | null } = {}) {
      const startAt = rig.clock.now() + inMs;
      race.apply("manual", { type: "staging", startAt, toneAt: [], hidden, durationMs });
    },
    async [Symbol.asyncDispose]() {
      race.close();
      await rig.finish(clocks.close());
      await rig[Symbol.asyncDispose]();
    },
  };
}

for (const settings of [{}, { protocol: "ddp" }]) {
  Deno.test(`A clock counts to the start and through the race, then hands the light back (${settings.protocol ?? "dnrgb"})`, async () => {
    await using rig = await clockRig(settings);
    assert.equal(rig.light.model.livePixels, null);
    rig.stage(3000);
    await rig.shows("3");
    await rig.clock.advance(2999);
    await rig.shows("1");
    await rig.clock.advance(1);
    await rig.shows("2:00");
    await rig.send(control(1, { color1: GREEN }));
    await rig.clock.advance(5000);
    await rig.shows("1:55");
    rig.race.apply("manual", { type: "stop" });
    await rig.shows("0:05");
    await rig.clock.advance(RESULT_MS);
    await eventually(() => rig.light.model.livePixels === null);
    await rig.delivered();
    const { brightness, segments } = rig.light.model;
    assert.deepEqual([brightness, segments[0]?.col[0]], [128, GREEN]);
  });
}

Deno.test("A hidden start shows the same dashes until the moment it comes", async () => {
  await using rig = await clockRig({ mode: "race_time" });
  rig.stage(4321, { hidden: true });
  for (const stepMs of [0, 2000, 2320]) {
    await rig.clock.advance(stepMs);
    assert.equal(rig.clocks.displayOf("a0b765000001")?.showing, "----");
    await rig.shows("----");
  }
  await rig.clock.advance(1);
  await rig.shows("0:00");
  await rig.clock.advance(1000);
  await rig.shows("0:01");
});

Deno.test("The time of day follows the site's zone, master brightness and blackout", async () => {
  await using rig = await clockRig({ mode: "time_of_day" });
  rig.repository.put(TIME_ZONE, "Asia/Kolkata");
  await rig.clock.advance(1000);
  await rig.shows("17:30");
  rig.show.masterBrightness = 51;
  rig.show.changed.emit();
  await eventually(() => rig.light.model.livePixels?.[700 * 3] === 40);

  rig.show.authority.latches.blackout = true;
  rig.show.changed.emit();
  await rig.send(DARK);
  await eventually(() => !rig.light.model.livePixels && rig.light.model.brightness === 0);
  await rig.clock.advance(3000);
  await rig.delivered();
  assert.equal(rig.light.model.livePixels, null);
  assert.throws(() => rig.clocks.setTesting(rig.addr, true), /show is dark/);

  rig.show.authority.latches.blackout = false;
  rig.show.changed.emit();
  await rig.runUntil(() => rig.lit().length > 0);
  rig.clocks.remove(rig.addr);
  await rig.delivered();
  assert.deepEqual([rig.light.model.livePixels, rig.light.model.brightness], [null, 0]);
});

Deno.test("The wiring test walks one pixel in reading order and ends by itself or for a race", async () => {
  await using rig = await clockRig();
  const display = rig.clocks.displayOf("a0b765000001")!;
  rig.clocks.setTesting(rig.addr, true);
  await eventually(() => rig.lit().join() === "0");
  await rig.clock.advance(WALK_STEP_MS * 8);
  await eventually(() => rig.lit().join() === "476");
  assert.equal(display.showing, "LED 476: digit 2, segment B");
  await rig.clock.advance(WALK_STEP_MS * 21);
  await eventually(() => rig.light.model.livePixels === null);
  await rig.delivered();

  rig.clocks.setTesting(rig.addr, true);
  rig.stage(5000);
  assert.deepEqual([display.isTesting, display.showing], [false, "5"]);
});

Deno.test("A light that is forgotten while it shows a clock gets its own look back", async () => {
  await using rig = await clockRig({ mode: "time_of_day" });
  await rig.delivered();
  assert.equal(rig.light.model.brightness, 255);
  rig.repository.transact((transaction) => transaction.delete(DEVICES, rig.addr));
  await eventually(() => !rig.light.model.livePixels && rig.light.model.brightness === 128);
});

Deno.test("A clock that does not fit the strip or its digits is refused, and the old one stays", async () => {
  await using rig = await clockRig();
  const save = (input: object) => rig.clocks.save(rig.addr, parseInput(ClockSettingsSchema, input));
  assert.throws(() => save({ wiring: "0;1;2;3;4;5;1200" }), /no LED 1200/);
  assert.throws(() => save({ wiring: "0;1;2;3;4;5;6", mode: "time_of_day" }), /needs 4 digits/);
  assert.equal(rig.clocks.displayOf("a0b765000001")?.record.wiring, WIRING);
});
