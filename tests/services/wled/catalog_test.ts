import assert from "node:assert/strict";
import { catalogFromLists, NODE_CATALOG } from "../../../services/wled/catalog.ts";
import {
  parseEffectMetadata,
  slotLabel,
  usedColors,
} from "../../../services/wled/effect_metadata.ts";

const usedSlots = (id: number, metadata: string) =>
  Object.entries(parseEffectMetadata(id, metadata).slots)
    .filter(([, slot]) => slot.used).map(([name]) => name);

Deno.test("Metadata names the controls, colours and palette that an effect uses", () => {
  const metadata = "!,Duty cycle,,,,,Overlay;!,!;!;01";
  assert.deepEqual(
    usedSlots(1, metadata),
    ["speed", "intensity", "check2", "color1", "color2", "palette"],
  );
  const effect = parseEffectMetadata(1, metadata);
  assert.equal(slotLabel(effect, "intensity"), "Duty cycle");
  assert.equal(slotLabel(effect, "speed"), "Effect speed");
});

Deno.test("Empty metadata means one colour for Solid and WLED's general controls otherwise", () => {
  assert.deepEqual(usedSlots(0, ""), ["color1"]);
  assert.deepEqual(
    usedSlots(62, ""),
    ["speed", "intensity", "color1", "color2", "color3", "palette"],
  );
  assert.ok(usedSlots(128, "").includes("custom3"));
});

Deno.test("A number in place of the palette hides it", () => {
  assert.deepEqual(usedSlots(5, "!;;0;1"), ["speed"]);
});

Deno.test("Defaults are read even where the flags before them are left out", () => {
  const flowStripe = NODE_CATALOG.effect(179)!;
  assert.equal(flowStripe.defaults.palette, 11);
  assert.equal(flowStripe.matrixOnly, false);
  const ghostRider = NODE_CATALOG.effect(200)!;
  assert.deepEqual(ghostRider.defaults, {
    speed: 70,
    intensity: 0,
    custom1: 220,
    custom2: 30,
    custom3: 21,
    check1: true,
    check2: false,
    check3: false,
    palette: 1,
  });
  assert.equal(ghostRider.matrixOnly, true);
});

Deno.test("A palette built from the colours brings their slots back", () => {
  const rainbow = NODE_CATALOG.effect(9)!;
  const counts = [0, 1, 2, 3, 4, 5, 6].map((palette) => usedColors(rainbow, palette).length);
  assert.deepEqual(counts, [0, 0, 1, 2, 3, 3, 0]);
});

Deno.test("The picker lists effects that stay in step first and leaves out reserved ids", () => {
  const options = NODE_CATALOG.effectOptions();
  const inStep = options.map((option) => option.deterministic);
  assert.ok(inStep.lastIndexOf(true) < inStep.indexOf(false));
  assert.deepEqual(options.slice(0, 2).map((option) => option.label), ["Solid", "Blink"]);
  assert.equal(NODE_CATALOG.effect(142), undefined);
});

Deno.test("A device's own effect keeps its sync mark only under the same id and name", () => {
  const catalog = catalogFromLists({
    eff: ["Solid", "RSVD", "Not Breathe"],
    fxdata: ["", "", "!;!"],
    pal: ["Default"],
  });
  assert.deepEqual(catalog.effects.map(({ id, sync }) => [id, sync]), [[0, "exact"], [2, null]]);
});
