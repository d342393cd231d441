// A look as the page's renderer takes it. `static/js/light/effects.js` draws what is written here.
import { toHex } from "../../../protocol/bytes.ts";
import type { LightFields, Rgb } from "../../../protocol/light_fields.ts";
import type { NodeLights } from "../../../protocol/node_lights.ts";
import { type Look, PILOT_COLOR } from "../../../services/scenes/parse/params.ts";
import { type Effect, NODE_CATALOG } from "../../../services/wled/catalog.ts";
import { usedColors } from "../../../services/wled/effect_metadata.ts";
import { isKnownPalette, paletteEntries, PARTY_PALETTE } from "../../../services/wled/palettes.ts";
import { colourName, cssColour, lightColour, screenGain } from "./colours.ts";

/** Stands in where the colour is the node's secret, as with a WLED preset. */
export const SOME_LIGHT: Rgb = [255, 244, 224];
/** Stands in for the pilot's colour, which only a race knows. */
const SOME_PILOT: Rgb = [255, 0, 160];
const BLACK: Rgb = [0, 0, 0];
const SOLID = NODE_CATALOG.effect(0) as Effect;
const STROBE = 23;
const NO_EFFECT = -1;
/** Sparkle Dark and Chase 2 do not stay in step, but built-in cues use them. */
const CUE_EFFECTS = [21, 37];
/** Twinklefox and Twinklecat take a palette even where "Default" is chosen. */
const ALWAYS_PALETTE = [80, 81];
/** With "Default" these take Party, and others that have no colours of their own the hue wheel. */
const PARTY_BY_DEFAULT = [...ALWAYS_PALETTE, 110, 115];
const RAINBOW_PALETTE = 11;
const LOCATE_STROBE: LightFields = {
  mode: STROBE,
  speed: 245,
  color1: [255, 0, 204],
  brightness: 230,
};

export interface Ring {
  /** For `data-look`. Empty if the ring is dark. */
  readonly code: string;
  /** Why the picture is only a likeness, if it is. */
  readonly approximate?: string;
  /** The colours that it is made of, as a CSS background. */
  readonly swatch: string;
  /** Such as "red" or "Rainbow". */
  readonly words: string;
}

const DARK: Ring = { code: "", swatch: "#000000", words: "off" };

export function isAnimated({ id, sync, matrixOnly }: Effect): boolean {
  return !matrixOnly && (sync !== null || CUE_EFFECTS.includes(id));
}

export function gradientOf(entries: readonly Rgb[], direction = "90deg"): string {
  return `linear-gradient(${direction},${entries.map(cssColour)})`;
}

/** The ring of a light as the node model has it. */
export function ringOfLights(lights: NodeLights): Ring {
  const { brightness, segment, presetId, indicator } = lights;
  if (brightness === 0) return DARK;
  if (indicator) return { ...ringOf(LOCATE_STROBE), words: "flashing" };
  if (segment.mode === undefined && presetId !== null) {
    const approximate = "Only the gate knows what its WLED preset shows.";
    const ring = ringOf({ mode: SOLID.id, color1: segment.color1, brightness });
    return { ...ring, approximate, words: `WLED preset ${presetId}` };
  }
  if (!segment.mode && !segment.color1 && presetId === null) {
    return { ...DARK, words: "no colour sent yet" };
  }
  return ringOf({ ...segment, brightness });
}

/** The ring of a preset, or of a draft. */
export function ringOfLook(look: Look): Ring {
  const given = Object.entries(look).filter(([, value]) => value !== null)
    .map(([name, value]) => [name, value === PILOT_COLOR ? SOME_PILOT : value]);
  const ring = ringOf(Object.fromEntries(given));
  if (ring.code === "" || !Object.values(look).includes(PILOT_COLOR)) return ring;
  return { ...ring, approximate: ring.approximate ?? "Pink stands for the pilot's colour." };
}

/** The ring's code for a light whose effect runs behind the master's clock, as in a cascade. */
export function codeInPhase({ code }: Ring, { clock }: NodeLights): string {
  return code && clock.phaseMs ? `${code},${clock.phaseMs}` : code;
}

export function ringOf(fields: LightFields): Ring {
  const { brightness = 255, mode = SOLID.id, palette = 0 } = fields;
  if (brightness === 0) return DARK;
  const known = NODE_CATALOG.effect(mode);
  // A strip shows a matrix effect as plain colour.
  const effect = !known || known.matrixOnly ? SOLID : known;
  const { color1 = SOME_LIGHT, color2 = BLACK, color3 = BLACK } = fields;
  const colours = { color1, color2, color3 };
  const set = { ...effect.defaults, ...fields };
  const isExact = isAnimated(effect);
  const takesPalette = effect.slots.palette.used && palette !== 0;
  const own = usedColors(effect).map((name) => colours[name]).filter((rgb) => rgb.some(Boolean));
  const isOwnColour = effect === SOLID || (!takesPalette && own.length > 0 &&
    effect.slots.color1.used && !ALWAYS_PALETTE.includes(mode));
  const usual = PARTY_BY_DEFAULT.includes(mode) ? PARTY_PALETTE : RAINBOW_PALETTE;
  const entries = isOwnColour && !isExact
    ? Array.from({ length: 16 }, (_, index) => own[Math.floor(index * own.length / 16)] ?? BLACK)
    : paletteEntries(
      takesPalette ? palette : effect.defaults.palette || usual,
      [color1, color2, color3],
    );
  const code = [
    isExact ? effect.id : NO_EFFECT,
    ...[set.speed, set.intensity, set.custom1],
    Number(set.check1) | Number(set.check2) << 1 | Number(set.check3) << 2,
    Number(takesPalette),
    screenGain(brightness).toFixed(2),
    toHex([color1, color2, color3, ...entries].flat()),
  ].join();
  const name = known?.name ?? `Effect ${mode}`;
  const colour = fields.color1 ? colourName(color1) : "lit";
  return {
    code,
    approximate: whyApproximate(fields, known),
    swatch: isOwnColour ? lightColour({ rgb: color1, brightness }) : gradientOf(entries),
    words: mode === SOLID.id ? colour : isOwnColour && fields.color1 ? `${colour} ${name}` : name,
  };
}

function whyApproximate(fields: LightFields, effect: Effect | undefined): string | undefined {
  if (!effect) return "RaceLink does not know this effect.";
  if (effect.matrixOnly) return "This effect needs a matrix. A strip shows one plain colour.";
  if (!isAnimated(effect)) return "These are its colours, not its motion.";
  const { palette = 0 } = fields;
  if (effect.slots.palette.used && !isKnownPalette(palette)) {
    return "Each gate has its own colours for this palette.";
  }
  const isUnset = (name: "speed" | "intensity" | "color1"): boolean =>
    effect.slots[name].used && fields[name] === undefined;
  return fields.mode === undefined || isUnset("speed") || isUnset("intensity") ||
      (isUnset("color1") && (palette === 0 || effect === SOLID))
    ? "The gate keeps what this look does not set."
    : undefined;
}
