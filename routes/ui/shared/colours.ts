// How the colours of lights are drawn on a screen.
import type { Rgb } from "../../../protocol/light_fields.ts";
import { effectsOf } from "../../../services/scenes/actions.ts";
import { findPreset, presetReference } from "../../../services/scenes/preset_library.ts";
import type { Preset, SceneContent } from "../../../services/scenes/records.ts";
import { NODE_CATALOG } from "../../../services/wled/catalog.ts";
import { PALETTE_COLOR_RULES } from "../../../services/wled/effect_metadata.ts";

const MIN_CONTRAST = 4.5;
const DIMMEST = 0.4;

export function cssColour(parts: readonly number[]): string {
  return `#${parts.map((part) => Math.round(part).toString(16).padStart(2, "0")).join("")}`;
}

/** A dim gate is drawn brighter than it is, so that its colour can be told in sunlight. */
export function screenGain(brightness: number): number {
  return brightness === 0 ? 0 : DIMMEST + (1 - DIMMEST) * Math.sqrt(brightness / 255);
}

export function lightColour({ rgb, brightness }: { rgb: Rgb; brightness: number }): string {
  return cssColour(rgb.map((part) => part * screenGain(brightness)));
}

function luminance(rgb: readonly number[]): number {
  const [red = 0, green = 0, blue = 0] = rgb.map((part) => part / 255)
    .map((part) => part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

/** A light's hue as a large surface, a little off pure, and the ink that reads on it. */
export function surfaceColour(rgb: Rgb): { fill: string; ink: string } {
  const [, middle = 0, peak = 0] = rgb.toSorted((a, b) => a - b);
  const [floor, ceiling] = [32, 216 + 34 * middle / (peak || 1)];
  const fill = rgb.map((part) => Math.round(floor + (ceiling - floor) * part / (peak || 1)));
  const takesWhite = 1.05 / (luminance(fill) + 0.05) >= MIN_CONTRAST;
  return { fill: cssColour(fill), ink: takesWhite ? "#ffffff" : "#000000" };
}

/** Rainbow ignores the main colour, and so does an effect with a palette that is not made of it. */
function showsMainColour(mode: number, palette: number): boolean {
  const effect = NODE_CATALOG.effect(mode);
  if (!effect?.slots.palette.used) return true;
  const { force_slot_min_palette: [first], max_palette_id: last } = PALETTE_COLOR_RULES;
  return palette === 0 ? effect.slots.color1.used : palette >= first && palette <= last;
}

/** The main colour of each look in a scene, in order; black for a look that switches off. */
export function sceneColours(scene: SceneContent, presets: readonly Preset[]): Rgb[] {
  return effectsOf(scene.actions).flatMap((action): Rgb[] => {
    const reference = presetReference(action);
    const preset = reference === undefined ? undefined : findPreset(presets, reference);
    if (Number(action.params.brightness ?? preset?.params.brightness ?? 1) === 0) {
      return [[0, 0, 0]];
    }
    const given = (name: "color1" | "mode" | "palette"): unknown =>
      action.params[name] ?? preset?.params[name];
    const colour = given("color1");
    const isShown = showsMainColour(Number(given("mode") ?? 0), Number(given("palette") ?? 0));
    return Array.isArray(colour) && isShown
      ? [[Number(colour[0]), Number(colour[1]), Number(colour[2])]]
      : [];
  });
}

/** The quick looks, which also lend their names to the colours nearest to them. */
export const NAMED_COLOURS: readonly { name: string; rgb: Rgb }[] = [
  { name: "red", rgb: [255, 0, 0] },
  { name: "orange", rgb: [255, 110, 0] },
  { name: "yellow", rgb: [255, 220, 0] },
  { name: "green", rgb: [0, 255, 0] },
  { name: "blue", rgb: [0, 70, 255] },
  { name: "purple", rgb: [180, 0, 255] },
  { name: "white", rgb: [255, 255, 255] },
];

export function colourName(rgb: Rgb): string {
  const peak = Math.max(...rgb);
  if (peak === 0) return "black";
  const distance = (other: Rgb): number =>
    Math.hypot(...other.map((part, index) => part - (rgb[index] ?? 0) * 255 / peak));
  return NAMED_COLOURS.reduce((best, next) => distance(next.rgb) < distance(best.rgb) ? next : best)
    .name;
}
