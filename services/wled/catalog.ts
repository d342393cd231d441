import shipped from "../../data/wled_catalog.json" with { type: "json" };
import { type EffectMetadata, parseEffectMetadata, type Slot } from "./effect_metadata.ts";

/**
 * How well nodes with the same clock and settings draw the same picture:
 * - `exact`: it depends on the clock alone
 * - `same-fps`: only if their frame rates are set alike
 * - `settles`: they converge within moments
 * - `start-together`: only if started together, and they drift
 */
export const SYNC_CLASSES = ["exact", "same-fps", "settles", "start-together"] as const;
export type SyncClass = typeof SYNC_CLASSES[number];

export interface Effect extends EffectMetadata {
  readonly id: number;
  readonly name: string;
  /** Null if every node draws its own picture. */
  readonly sync: SyncClass | null;
}

export interface Palette {
  readonly id: number;
  readonly name: string;
}

/** One effect as the catalog file stores it. */
export interface EffectEntry {
  readonly id: number;
  readonly name: string;
  readonly metadata: string;
  readonly sync?: string;
}

export interface CatalogEntries {
  readonly effects: readonly EffectEntry[];
  readonly palettes: readonly Palette[];
}

/** The three arrays a device serves at `/json/eff`, `/json/fxdata` and `/json/pal`. */
export interface DeviceLists {
  readonly eff: readonly string[];
  readonly fxdata: readonly string[];
  readonly pal: readonly string[];
}

export interface SelectOption {
  value: string;
  label: string;
}

export interface EffectOption extends SelectOption {
  deterministic: boolean;
  slots: Readonly<Record<string, Slot>>;
}

/** Each node draws its own random colours from this palette, whatever the effect. */
export const RANDOM_PALETTE = 1;

/** The effects and fixed palettes of one WLED release. */
export class Catalog {
  readonly effects: readonly Effect[];
  readonly palettes: readonly Palette[];
  readonly #effectsById: ReadonlyMap<number, Effect>;

  constructor(entries: CatalogEntries) {
    this.effects = entries.effects.map(({ id, name, metadata, sync }) => ({
      id,
      name,
      sync: SYNC_CLASSES.find((known) => known === sync) ?? null,
      ...parseEffectMetadata(id, metadata),
    }));
    this.palettes = entries.palettes;
    this.#effectsById = new Map(this.effects.map((effect) => [effect.id, effect]));
  }

  /** Undefined for a reserved or unknown id. */
  effect(id: number): Effect | undefined {
    return this.#effectsById.get(id);
  }

  palette(id: number): Palette | undefined {
    return this.palettes.find((palette) => palette.id === id);
  }

  /** For a picker: the effects that stay in step come first. */
  effectOptions(): EffectOption[] {
    return this.effects
      .map(({ id, name, sync, slots }) => (
        { value: String(id), label: name, deterministic: sync !== null, slots }
      ))
      .sort((a, b) => Number(b.deterministic) - Number(a.deterministic));
  }

  paletteOptions(): SelectOption[] {
    return this.palettes.map(({ id, name }) => ({ value: String(id), label: name }));
  }
}

/** RaceLink nodes are built on WLED 16 and cannot be asked for their lists by radio. */
export const NODE_CATALOG: Catalog = new Catalog(shipped.versions["16"]);

/** The entries in a device's own lists, without reserved slots and without sync marks. */
export function entriesFromLists({ eff, fxdata, pal }: DeviceLists): CatalogEntries {
  return {
    effects: eff
      .map((name, id) => ({ id, name, metadata: fxdata[id] ?? "" }))
      .filter(({ name }) => name !== "RSVD"),
    palettes: pal.map((name, id) => ({ id, name })),
  };
}

/** A device's own catalog. An effect gets the sync mark of a shipped one with its id and name. */
export function catalogFromLists(lists: DeviceLists): Catalog {
  const known: EffectEntry[] = Object.values(shipped.versions).flatMap(({ effects }) => effects);
  const { effects, palettes } = entriesFromLists(lists);
  return new Catalog({
    effects: effects.map((effect) => ({
      ...effect,
      sync: known.find(({ id, name }) => id === effect.id && name === effect.name)?.sync,
    })),
    palettes,
  });
}
