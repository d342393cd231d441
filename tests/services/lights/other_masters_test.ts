import assert from "node:assert/strict";
import { every } from "../../../services/base/clock.ts";
import type {
  SimulatedLight,
  SimulatedLightOptions,
} from "../../../services/simulator/lights/simulated_light.ts";
import { ALL, GREEN, play, solid } from "../../support/lights.ts";
import { lightsInMemory, streamTo } from "../../support/lights_in_memory.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";
import { DEFAULT_SAVED, wledCase, wledPreset } from "../../support/wled_cases.ts";
import { control, DARK, lightsRig } from "./rig.ts";

/** A host with one WiFi light: the whole device, or one light for each of `parts`. */
async function hostWith(
  options: Partial<SimulatedLightOptions> = {},
  parts = [null] as (number | null)[],
) {
  const t = await testHost({ nodes: nodesInGroups(1), upkeep: true });
  const wifi = lightsInMemory();
  const light = await wifi.start(t.clock, options);
  const addrs = [];
  for (const segment of parts) {
    addrs.push((await t.post("/lights", { address: light.url, groupId: 1, segment })).addr);
  }
  await t.clock.advance(5000);
  const closeHost = t[Symbol.asyncDispose];
  return Object.assign(t, {
    ...{ light, addrs, model: light.model },
    colours: () => light.model.segments.map(({ col }) => col[0]),
    /** For how much of the next `ms` the check holds. */
    async timeWith(check: () => unknown, ms: number) {
      let total = 0;
      const stop = every(t.clock, 50, () => total += check() ? 50 : 0);
      await t.clock.advance(ms);
      stop();
      return total;
    },
    async [Symbol.asyncDispose]() {
      await using _wifi = wifi;
      await closeHost();
    },
  });
}

const MASTERS: Record<string, (light: SimulatedLight) => unknown> = {
  "a nightlight": ({ model }) => model.write({ on: true, nl: { on: true, dur: 60 } }),
  "its button": ({ model }) => model.write({ on: true, seg: [{ col: [[9, 9, 9]] }] }),
  "a playlist": ({ model }) => model.write({ on: true, ps: 3 }),
  "a stream": streamTo,
  "live mode without end": ({ model }) => model.stream(0, Uint8Array.of(255, 0, 0), Infinity),
  "a stream at forced full brightness": (light) => {
    light.model.forcesMaxBrightness = true;
    streamTo(light);
  },
};

for (const [name, takeOver] of Object.entries(MASTERS)) {
  for (const parts of [[null], [0, 1]]) {
    Deno.test(`A WiFi light is taken back from ${name} (${parts.length} of the device)`, async () => {
      const presets = wledCase("playlist-relights-segments-presets");
      await using t = await hostWith({ segments: [30, 30], presets }, parts);
      const isGreen = () =>
        t.model.isLit && !t.model.livePixels && `${t.colours()}` === `${[GREEN, GREEN]}`;
      takeOver(t.light);
      await t.clock.advance(100);
      assert.equal((await play(t, [solid(ALL, GREEN)])).ok, true);
      assert.equal(await t.timeWith(isGreen, 15_000), 15_000);

      t.model.write({ lor: 0 });
      takeOver(t.light);
      await t.clock.advance(100);
      await t.post("/blackout", {});
      await t.clock.advance(200);
      assert.equal(await t.timeWith(() => t.model.isLit, 15_000), 0);

      t.model.write({ lor: 0 });
      takeOver(t.light);
      assert.ok(await t.timeWith(() => t.model.isLit, 30_000) <= 1200);
      assert.deepEqual((await t.get("/blackout")).still_lit, []);
    });
  }
}

Deno.test("A light that cannot be taken back is named, until it obeys again", async () => {
  await using t = await hostWith();
  Object.assign(t.model, { streamsToMainSegment: true, forcesMaxBrightness: true });
  let stop = streamTo(t.light, 8);
  const { body } = await t.request("POST", "/scenes/draft/run", { actions: [solid(ALL, GREEN)] });
  assert.partialDeepStrictEqual(body.result, { ok: false, actions: [{ missed: t.addrs }] });
  assert.match((await t.get("/lights")).devices[0].not_obeying, /live data/);
  assert.match(JSON.stringify(await t.get("/activity")), /Not obeying: it shows live data/);
  const named = [{ addr: t.addrs[0], name: "WLED" }];
  assert.deepEqual((await t.post("/blackout", { wait: true })).still_lit, named);
  stop();
  await t.clock.advance(5000);
  assert.deepEqual([t.model.isLit, (await t.get("/blackout")).still_lit], [false, []]);
  assert.equal((await t.get("/lights")).devices[0].not_obeying, null);
  t.model.write({ lor: 0 });
  stop = streamTo(t.light, 8);
  await t.clock.advance(3000);
  assert.deepEqual((await t.get("/blackout")).still_lit, named);
});

Deno.test("A cue covers the segments that a playlist has made since the last poll", async () => {
  await using t = await hostWith({ presets: wledCase("playlist-splits-strip-presets") });
  t.model.write({ ps: 3 });
  await t.clock.advance(2500);
  assert.equal(t.model.segments.length, 2);
  await play(t, [solid(ALL, GREEN)]);
  assert.deepEqual([t.colours(), t.model.playlist.id], [[GREEN, GREEN], null]);
});

Deno.test("A WiFi light's preset is loaded once, and keeps to the action's and the master's brightness", async () => {
  await using t = await hostWith({ presets: DEFAULT_SAVED });
  await play(t, [wledPreset(ALL, 1, 50)]);
  assert.equal(await t.timeWith(() => t.model.brightness !== 50, 20_000), 0);
  await play(t, [wledPreset(ALL, 3, 50)]);
  assert.ok(await t.timeWith(() => t.model.brightness !== 50, 60_000) < 20_000);
  assert.deepEqual([t.model.playlist.id, t.light.writes.flatMap(({ ps }) => ps ?? [])], [3, [
    1,
    3,
  ]]);
  await t.post("/brightness", { value: 0 });
  await play(t, [wledPreset(ALL, 2)]);
  assert.equal(await t.timeWith(() => t.model.isLit, 20_000), 0);
});

Deno.test("A WiFi light that restarts just after its playlist began is soon given that again", async () => {
  await using t = await hostWith({ presets: DEFAULT_SAVED });
  await play(t, [wledPreset(ALL, 3)]);
  await t.clock.advance(900);
  t.model.boot();
  await t.post("/brightness", { value: 200 });
  await t.clock.advance(3500);
  assert.equal(t.model.playlist.id, 3);
});

Deno.test("A WiFi light's preset is loaded again once something else has changed its colour", async () => {
  await using t = await hostWith({ presets: DEFAULT_SAVED });
  await play(t, [wledPreset(ALL, 2)]);
  await t.clock.advance(5000);
  t.model.write({ seg: [{ col: [[9, 9, 9]] }] });
  await t.clock.advance(11_000);
  assert.deepEqual([t.colours(), t.model.brightness], [[[255, 0, 0]], 200]);
});

Deno.test("A dark WiFi light does not show its old look on the way to a preset", async () => {
  await using t = await hostWith({ presets: DEFAULT_SAVED });
  await play(t, [solid(ALL, GREEN)]);
  await t.post("/brightness", { value: 0 });
  await play(t, [wledPreset(ALL, 2)]);
  let wasGreen = false;
  const stop = every(
    t.clock,
    5,
    () => wasGreen ||= t.model.isLit && `${t.colours()}` === `${GREEN}`,
  );
  await t.post("/brightness", { value: 255 });
  await t.clock.advance(1000);
  stop();
  assert.deepEqual([wasGreen, t.colours(), t.model.brightness], [false, [[255, 0, 0]], 200]);
});

Deno.test("A light that no command has reached keeps its owner's playlist and stream", async () => {
  await using t = await hostWith({ presets: DEFAULT_SAVED });
  t.model.write({ ps: 3 });
  await t.clock.advance(1000);
  streamTo(t.light);
  await t.clock.advance(60_000);
  assert.deepEqual([t.model.playlist.id, !!t.model.livePixels, t.light.writes], [3, true, []]);
});

Deno.test("A segment takes a preset's random effect, Kelvin colour and empty main segment", async () => {
  const presets = wledCase("segment-preset-forms-presets");
  await using t = await hostWith({ segments: [5, 5], presets }, [1]);
  const seen = [];
  for (const slot of [1, 2, 3]) {
    await play(t, [wledPreset(ALL, slot)]);
    await t.clock.advance(1000);
    seen.push(t.colours()[1]);
    assert.equal((await t.get("/lights")).devices[0].warning, null);
  }
  assert.deepEqual(seen, [[255, 0, 0], [255, 167, 87], [9, 9, 9]]);
  assert.deepEqual(t.model.segments.map(({ fx }) => fx > 0), [false, true]);
});

Deno.test("A matrix and its segments report columns times rows", async () => {
  await using t = await hostWith({ segments: [16, 8], rows: 8 });
  const [found] = (await t.post("/lights/search", { address: t.light.url })).found;
  assert.partialDeepStrictEqual(found, {
    led_count: 192,
    segments: [{ led_count: 128 }, { led_count: 64 }],
  });
});

for (
  const [name, answer] of Object.entries({
    short: () => Response.json(["Solid", "Blink"]),
    "cut off": () => new Response('["Solid","Bli'),
    missing: () => new Response("", { status: 404 }),
  })
) {
  Deno.test(`An effect list that is ${name} falls back to the catalog, and stops no blackout`, async () => {
    await using rig = lightsRig();
    const light = await rig.device();
    light.intercept = ({ url }) =>
      url.endsWith("eff") || (name !== "short" && url.endsWith("pal")) ? answer() : undefined;
    await rig.add(light);
    await rig.send(control(1, { mode: 9, palette: 6 }));
    await rig.delivered();
    assert.partialDeepStrictEqual(light.model.segments, [{ fx: 9, pal: 6 }]);
    await rig.send(DARK);
    await rig.delivered();
    assert.deepEqual([light.model.isLit, rig.logged], [false, []]);
  });
}
