/** Reads WLED's effect metadata: `controls;colours;palette;flags;defaults`. */

/** Each control with its general label, in the order the metadata lists them. */
const CONTROLS = [
  ["speed", "Effect speed"],
  ["intensity", "Effect intensity"],
  ["custom1", "Custom 1"],
  ["custom2", "Custom 2"],
  ["custom3", "Custom 3"],
  ["check1", "Option 1"],
  ["check2", "Option 2"],
  ["check3", "Option 3"],
] as const;

const COLORS = [["color1", "Main"], ["color2", "Background"], ["color3", "Third"]] as const;

export type ControlName = typeof CONTROLS[number][0];
export type ColorName = typeof COLORS[number][0];
export type SlotName = ControlName | ColorName | "palette";

export const CONTROL_NAMES: readonly ControlName[] = CONTROLS.map(([name]) => name);
export const COLOR_NAMES: readonly ColorName[] = COLORS.map(([name]) => name);

/** `label` is present only where the effect gives the slot a name of its own. */
export interface Slot {
  readonly used: boolean;
  readonly label?: string;
}

/** What WLED sets when an effect is chosen. `palette` is absent if the effect leaves it alone. */
export interface EffectDefaults {
  readonly speed: number;
  readonly intensity: number;
  readonly custom1: number;
  readonly custom2: number;
  readonly custom3: number;
  readonly check1: boolean;
  readonly check2: boolean;
  readonly check3: boolean;
  readonly palette?: number;
}

export interface EffectMetadata {
  readonly slots: Readonly<Record<SlotName, Slot>>;
  readonly defaults: EffectDefaults;
  /** A strip shows such an effect as plain colour. */
  readonly matrixOnly: boolean;
  /** Reacts to a microphone. */
  readonly audio: boolean;
}

const SOLID = 0;
/** Without metadata, WLED shows all five sliders for effects from this id on. */
const FIRST_ID_WITH_ALL_SLIDERS = 128;

export function parseEffectMetadata(id: number, metadata: string): EffectMetadata {
  const sections = (metadata === "" ? impliedMetadata(id) : metadata).split(";");
  // Defaults follow the last semicolon, even where an effect leaves out the flags before them.
  const defaults = sections.at(-1)?.includes("=") && sections.length > 1 ? sections.pop() : "";
  const [controls = "", colors = "", palette = "", flags = ""] = sections;
  const slots = Object.fromEntries([
    ...CONTROL_NAMES.map((name, index) => [name, toSlot(controls.split(",")[index])]),
    ...COLOR_NAMES.map((name, index) => [name, toSlot(colors.split(",")[index])]),
    ["palette", toSlot(/^\d+$/.test(palette) ? "" : palette)],
  ]) as Record<SlotName, Slot>;
  return {
    slots,
    defaults: parseDefaults(defaults ?? ""),
    matrixOnly: flags.includes("2") && !flags.includes("1"),
    audio: /[vf]/.test(flags),
  };
}

/** The effect's own name for a slot, or else the general one. */
export function slotLabel(effect: EffectMetadata, name: SlotName): string {
  return effect.slots[name].label ??
    CONTROLS.find(([control]) => control === name)?.[1] ??
    COLORS.find(([color]) => color === name)?.[1] ??
    "Palette";
}

/** Palettes 2 to 5 are built from the first one, two, three and three colours. */
export const PALETTE_COLOR_RULES = {
  force_slot_min_palette: [2, 3, 4],
  max_palette_id: 5,
} as const;

/** The colours that matter with this palette: the effect's own, and those the palette is made of. */
export function usedColors(effect: EffectMetadata, palette: number | null = null): ColorName[] {
  const { force_slot_min_palette: firstForcing, max_palette_id: last } = PALETTE_COLOR_RULES;
  const isForced = (index: number): boolean =>
    palette !== null && palette <= last && palette >= (firstForcing[index] ?? Infinity);
  return COLOR_NAMES.filter((name, index) => effect.slots[name].used || isForced(index));
}

function impliedMetadata(id: number): string {
  if (id === SOLID) return ";!;";
  return id >= FIRST_ID_WITH_ALL_SLIDERS ? "!,!,!,!,!;!,!,!;!" : "!,!;!,!,!;!";
}

function toSlot(item = ""): Slot {
  if (item === "") return { used: false };
  return item === "!" ? { used: true } : { used: true, label: item };
}

function parseDefaults(text: string): EffectDefaults {
  const given = new Map(
    [...text.matchAll(/(\w+)=(\d+)/g)].map(([, key, value]) => [key, Number(value)]),
  );
  const palette = given.get("pal");
  return {
    speed: given.get("sx") ?? 128,
    intensity: given.get("ix") ?? 128,
    custom1: given.get("c1") ?? 128,
    custom2: given.get("c2") ?? 128,
    custom3: Math.min(given.get("c3") ?? 16, 31),
    check1: Boolean(given.get("o1")),
    check2: Boolean(given.get("o2")),
    check3: Boolean(given.get("o3")),
    ...(palette === undefined ? {} : { palette }),
  };
}
