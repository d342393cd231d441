// The colours of WLED 16's palettes.
import shipped from "../../data/wled_palettes.json" with { type: "json" };
import type { Rgb } from "../../protocol/light_fields.ts";

/** What WLED takes where an effect needs a palette and none is chosen. */
export const PARTY_PALETTE = 6;
const FIXED: Readonly<Record<number, string>> = shipped.palettes;
const ENTRIES = 16;

type Colours = readonly [Rgb, Rgb, Rgb];

/** Palettes 2 to 5 are made of the look's own colours, each at its entry. */
const ANCHORS: Readonly<Record<number, (colours: Colours) => [number, Rgb][]>> = {
  2: ([first]) => [[0, first]],
  3: ([first, second]) => [[0, first], [5, first], [10, second]],
  4: ([first, second, third]) => [[0, third], [8, second], [15, first]],
  5: ([first, second, third]) =>
    third.some(Boolean)
      ? [[0, first], [4, first], [5, second], [9, second], [10, third], [14, third], [15, first]]
      : [[0, first], [7, first], [8, second]],
};

/** False for the random palette, and for those that a user has stored on a node. */
export function isKnownPalette(id: number): boolean {
  return id === 0 || id in ANCHORS || id in FIXED;
}

/** The 16 entries that a node blends between. Party stands in for a palette that is not known. */
export function paletteEntries(id: number, colours: Colours): Rgb[] {
  const anchors = ANCHORS[id]?.(colours);
  const hex = FIXED[id] ?? FIXED[PARTY_PALETTE] ?? "";
  return Array.from({ length: ENTRIES }, (_, entry) => {
    const part = (index: 0 | 1 | 2): number =>
      anchors
        ? between(anchors, entry, index)
        : parseInt(hex.slice(entry * 6 + index * 2).slice(0, 2), 16);
    return [part(0), part(1), part(2)];
  });
}

function between(anchors: readonly [number, Rgb][], entry: number, index: 0 | 1 | 2): number {
  const [start, from] = anchors.findLast(([at]) => at <= entry) ?? [0, [0, 0, 0]];
  const [end, to] = anchors.find(([at]) => at > entry) ?? [ENTRIES, from];
  return Math.floor(from[index] + (to[index] - from[index]) * (entry - start) / (end - start));
}
