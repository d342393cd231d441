// The controls of one look, for a preset and for an effect inside a scene.
import { toHex } from "../../../protocol/bytes.ts";
import type { Rgb } from "../../../protocol/light_fields.ts";
import { fromHexColor } from "../../../services/scenes/parse/other_shapes.ts";
import { type Color, type Look, PILOT_COLOR } from "../../../services/scenes/parse/params.ts";
import { type Effect, NODE_CATALOG } from "../../../services/wled/catalog.ts";
import { paletteEntries } from "../../../services/wled/palettes.ts";
import {
  COLOR_NAMES,
  type ColorName,
  CONTROL_NAMES,
  type ControlName,
  slotLabel,
  usedColors,
} from "../../../services/wled/effect_metadata.ts";
import { gradientOf, isAnimated, ringOfLook } from "../shared/rings.ts";
import type { FormFields } from "./form_fields.ts";

export const USUAL_BRIGHTNESS = 200;
const USUAL_COLORS: Readonly<Record<ColorName, Rgb>> = {
  // Not white, whose swatch looks like an empty box.
  color1: [0, 160, 255],
  color2: [0, 0, 0],
  color3: [0, 0, 0],
};
export const NEW_LOOK = {
  mode: 0,
  color1: USUAL_COLORS.color1,
  brightness: USUAL_BRIGHTNESS,
} as const;
const SPELT_OUT: Readonly<Record<string, string>> = {
  Fx: "Main",
  Fg: "Main",
  Bg: "Background",
  Cx: "Third",
  L: "Left",
  R: "Right",
};
const SOLID = NODE_CATALOG.effect(0) as Effect;

export function staysInStep(effect: Effect): boolean {
  return effect.sync !== null && effect.sync !== "start-together";
}

const EFFECT_CHOICES = NODE_CATALOG.effects
  .map((effect) => ({
    id: effect.id,
    name: effect.name,
    inStep: staysInStep(effect),
    isApproximate: !isAnimated(effect),
    note: effect.matrixOnly ? "matrix only" : effect.audio ? "needs a microphone" : "",
  }))
  .sort((a, b) =>
    Number(a.id !== SOLID.id) - Number(b.id !== SOLID.id) ||
    Number(a.note !== "") - Number(b.note !== "") ||
    Number(b.inStep) - Number(a.inStep) || a.name.localeCompare(b.name)
  );

function effectOf({ mode }: Look): Effect | undefined {
  return mode === null ? undefined : NODE_CATALOG.effect(mode);
}

export function effectName(look: Look): string {
  return effectOf(look)?.name ??
    (look.mode === null ? "The gate's own effect" : `Effect ${look.mode}`);
}

/** What the effect uses. With no known effect: the main colour, and whatever the look sets. */
function shownSlots(
  look: Look,
): { controls: ControlName[]; colors: ColorName[]; palette: boolean } {
  const effect = effectOf(look);
  return {
    controls: CONTROL_NAMES.filter((name) => effect?.slots[name].used ?? look[name] !== null),
    colors: effect
      ? usedColors(effect, look.palette)
      : COLOR_NAMES.filter((name) => name === "color1" || look[name] !== null),
    palette: effect?.slots.palette.used ?? look.palette !== null,
  };
}

function hexColor(rgb: Rgb): string {
  return `#${toHex(rgb).toLowerCase()}`;
}

function shownColor(look: Look, name: ColorName): { hex: string; source: string } {
  const color = look[name];
  if (color !== null && color !== PILOT_COLOR) return { hex: hexColor(color), source: "fixed" };
  return { hex: hexColor(USUAL_COLORS[name]), source: color ?? "keep" };
}

/** WLED's own labels for colours are made to fit a small button. */
function colorLabel(label: string): string {
  if (/^\d$/.test(label)) return `Colour ${label}`;
  const spelt = SPELT_OUT[label] ?? label;
  return /colou?r/i.test(spelt) ? spelt : `${spelt} colour`;
}

/** What choosing the effect would give, at full brightness so that a dark look has a picker too. */
function ringIfChosen(look: Look, mode: number): string {
  const chosen = mode === look.mode ? look : withEffectDefaults({ ...look, mode });
  return ringOfLook({ ...chosen, brightness: null }).code;
}

function paletteChoices(look: Look): { id: number | null; name: string; gradient: string }[] {
  const rgbOf = (name: ColorName): Rgb => {
    const color = look[name];
    return color === null || color === PILOT_COLOR ? USUAL_COLORS[name] : color;
  };
  const colours = [rgbOf("color1"), rgbOf("color2"), rgbOf("color3")] as const;
  const stored = look.palette === null || NODE_CATALOG.palette(look.palette)
    ? []
    : [{ id: look.palette, name: `Palette ${look.palette}`, gradient: "none" }];
  return [
    ...NODE_CATALOG.palettes.map(({ id, name }) => ({
      id,
      name: name.replace("* ", ""),
      // What "Default" stands for depends on the effect.
      gradient: id === 0
        ? ringOfLook({ ...withNeededColors({ ...look, palette: 0 }), brightness: null }).swatch
        : gradientOf(paletteEntries(id, colours)),
    })),
    ...stored,
    { id: null, name: "Leave as it is", gradient: "none" },
  ];
}

export function lookView(look: Look): object {
  const effect = effectOf(look);
  const { controls, colors, palette } = shownSlots(look);
  const labelled = effect ?? SOLID;
  return {
    ...look,
    ring: ringOfLook(look),
    effects: EFFECT_CHOICES.map((choice) => ({
      ...choice,
      code: ringIfChosen(look, choice.id),
    })),
    effectName: effectName(look),
    isKnownEffect: effect !== undefined,
    inStep: effect && staysInStep(effect),
    controls: controls.map((name) => ({
      name,
      label: slotLabel(labelled, name),
      value: look[name] ?? labelled.defaults[name],
      isKept: look[name] === null,
      max: name === "custom3" ? 31 : 255,
    })),
    colors: colors.map((name) => ({
      name,
      label: colorLabel(slotLabel(labelled, name)),
      ...shownColor(look, name),
    })),
    palettes: palette ? paletteChoices(look) : undefined,
    usualBrightness: USUAL_BRIGHTNESS,
  };
}

/** A node does not load an effect's defaults, so a look sets everything that its effect uses. */
export function withEffectDefaults(look: Look): Look {
  const effect = effectOf(look);
  const controls = CONTROL_NAMES.map((
    name,
  ) => [name, effect?.slots[name].used ? effect.defaults[name] : null]);
  const palette = effect?.slots.palette.used ? effect.defaults.palette ?? 0 : null;
  return withNeededColors({ ...look, ...Object.fromEntries(controls), palette });
}

function withNeededColors(look: Look): Look {
  const { colors } = shownSlots(look);
  const entries = COLOR_NAMES.map((
    name,
  ) => [name, colors.includes(name) ? look[name] ?? USUAL_COLORS[name] : null]);
  return { ...look, ...Object.fromEntries(entries) };
}

/** A control that still shows what the page put there leaves its field alone, even a null one. */
export function readLook(form: FormFields, look: Look): Look {
  const { controls, colors } = shownSlots(look);
  const { defaults } = effectOf(look) ?? SOLID;
  const edited: Look = {
    ...look,
    ...Object.fromEntries(controls.map((name) => {
      const shown = look[name] ?? defaults[name];
      const value = typeof shown === "boolean" ? form.has(name) : form.number(name) ?? shown;
      return [name, value === shown ? look[name] : value];
    })),
    ...Object.fromEntries(colors.map((name) => [name, readColor(form, look, name)])),
    brightness: readBrightness(form, look.brightness, USUAL_BRIGHTNESS),
  };
  const choice = (name: "mode" | "palette"): number | null =>
    form.has(name) ? form.number(name) ?? null : look[name];
  if (choice("mode") !== look.mode) return withEffectDefaults({ ...edited, mode: choice("mode") });
  return choice("palette") === look.palette
    ? edited
    : withNeededColors({ ...edited, palette: choice("palette") });
}

function readColor(form: FormFields, look: Look, name: ColorName): Color | null {
  const { hex: shown } = shownColor(look, name);
  const hex = form.text(name) ?? shown;
  const source = hex === shown ? form.text(`${name}_source`) : "fixed";
  if (source === "fixed") return fromHexColor(hex) as Rgb;
  return source === PILOT_COLOR ? PILOT_COLOR : source === "keep" ? null : look[name];
}

/** Moving the slider ends "leave it as it is", which `shownIfNull` stood in for. */
export function readBrightness(
  form: FormFields,
  current: number | null,
  shownIfNull: number,
): number | null {
  const value = form.number("brightness");
  if (value === undefined) return current;
  return form.has("brightness_kept") && value === (current ?? shownIfNull) ? null : value;
}
