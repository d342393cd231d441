import assert from "node:assert/strict";
import * as v from "valibot";
import starter from "../../../data/starter_show.json" with { type: "json" };
import { fromHex } from "../../../protocol/bytes.ts";
import type { LightFields } from "../../../protocol/light_fields.ts";
import { bootLights } from "../../../protocol/node_lights.ts";
import { sceneColours } from "../../../routes/ui/shared/colours.ts";
import { isAnimated, ringOf, ringOfLights, ringOfLook } from "../../../routes/ui/shared/rings.ts";
import { BUILT_IN_CUES } from "../../../services/race/cue_looks.ts";
import { draftScene } from "../../../services/scenes/parse/inputs.ts";
import { LOOK } from "../../../services/scenes/parse/params.ts";
import { SAFETY_SEGMENT } from "../../../services/show/wanted/look.ts";
import { NODE_CATALOG } from "../../../services/wled/catalog.ts";
import { isKnownPalette } from "../../../services/wled/palettes.ts";
import { EFFECTS, pixelsOf, readLook } from "../../../static/js/light/effects.js";
import wled from "../../fixtures/wled_frames.json" with { type: "json" };

const pixels = (fields: LightFields, ms = 0): number[][] =>
  pixelsOf(readLook(ringOf(fields).code), ms);
const GREEN = [0, 255, 0] as const;

Deno.test("Each animated effect draws what WLED's own code drew", () => {
  // Noise 4 magnifies rounding, and WLED's Blends stalls short of its target.
  const leastShare: Record<number, number> = { 73: 0.8, 115: 0.5 };
  const byEffect = Map.groupBy(wled.frames, ({ look }) => look.mode);
  assert.equal(byEffect.size, Object.keys(EFFECTS).length - 1, "all but the random sparkle");
  for (const [mode, frames] of byEffect) {
    const matches = frames.flatMap(({ look, ms, leds }) => {
      const theirs = fromHex(leds);
      return pixels(look as unknown as LightFields, ms).map((colour, led) =>
        colour.every((part, index) => Math.abs(part - theirs[led * 3 + index]!) <= 8)
      );
    });
    const share = matches.filter(Boolean).length / matches.length;
    assert.ok(share >= (leastShare[mode] ?? 0.97), `effect ${mode}: ${share}`);
  }
});

Deno.test("The host calls exactly those effects animated that the page can draw", () => {
  const animated = NODE_CATALOG.effects.filter(isAnimated).map(({ id }) => String(id));
  assert.deepEqual(animated, Object.keys(EFFECTS));
});

Deno.test("The cues, the safety stop and the starter show are drawn as they are", () => {
  const cues = Object.values(BUILT_IN_CUES).map(({ look }) => ({ ...look, color1: GREEN }));
  for (const params of [...cues, SAFETY_SEGMENT, ...starter.presets.map(({ params }) => params)]) {
    assert.equal(ringOfLook(v.parse(LOOK, params)).approximate, undefined, JSON.stringify(params));
  }
});

Deno.test("Sparkle Dark lights one LED at a time, as often as WLED does", () => {
  const look = { mode: 21, speed: 240, intensity: 191, color1: GREEN, color2: [9, 9, 9] } as const;
  const counts = Array.from(
    { length: 2000 },
    (_, frame) => pixels(look, frame * 23).filter(([red]) => red === 9).length,
  );
  assert.equal(Math.max(...counts), 1);
  assert.ok(Math.abs(counts.filter(Boolean).length - 2000 / 4) < 60);
});

Deno.test("Rainbow is not drawn in a colour that an earlier look left behind", () => {
  const params = { mode: 9, speed: 128, intensity: 128, palette: 0, color1: GREEN };
  assert.ok(pixels(params).filter(([red, , blue]) => red! > 80 || blue! > 80).length > 24);
  assert.equal(ringOf(params).words, "Rainbow");
  assert.match(ringOf(params).swatch, /^linear-gradient/);
  const actions = [{ kind: "wled_control", target: { kind: "broadcast" }, params }];
  assert.deepEqual(sceneColours(draftScene({ label: "Rainbow", actions }), []), []);
});

Deno.test("What cannot be drawn as it is says why", () => {
  const running = { mode: 15, speed: 9, intensity: 9, color1: GREEN };
  assert.equal(ringOf(running).approximate, undefined);
  const cases: [{ approximate?: string }, RegExp][] = [
    [ringOf({ ...running, mode: 66, palette: 35 }), /not its motion/],
    [ringOf({ ...running, mode: 146 }), /needs a matrix/],
    [ringOf({ ...running, mode: 255 }), /does not know/],
    [ringOf({ ...running, palette: 1 }), /own colours/],
    [ringOf({ ...running, palette: 200 }), /own colours/],
    [ringOf({ mode: 15, color1: GREEN }), /does not set/],
    [ringOfLook(v.parse(LOOK, { ...running, color1: "pilot" })), /pilot/],
    [ringOfLights({ ...bootLights(), presetId: 3 }), /WLED preset/],
  ];
  for (const [{ approximate = "" }, why] of cases) assert.match(approximate, why);
  assert.deepEqual(
    NODE_CATALOG.palettes.filter(({ id }) => !isKnownPalette(id)).map(({ id }) => id),
    [1],
  );
});

Deno.test("Every effect gives real colours at the ends of its sliders", () => {
  for (const { id: mode } of NODE_CATALOG.effects) {
    for (
      const [speed, intensity, palette] of [[0, 0, 0], [255, 255, 4], [0, 255, 70], [255, 0, 0]]
    ) {
      for (const ms of [0, 1234, 2 ** 24 - 1]) {
        const parts = pixels({ mode, speed, intensity, palette }, ms).flat();
        assert.ok(parts.every((part) => part >= 0 && part <= 255.5), `effect ${mode} at ${ms}`);
      }
    }
  }
});
