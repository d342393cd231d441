import type { Rgb } from "../../protocol/light_fields.ts";
import type { Segment } from "../../protocol/node_lights.ts";
import type { StoredPlaylist } from "./wled/playlist.ts";

/** What a simulated node reads of a preset in WLED's presets.json. */
export interface NodePreset {
  readonly on?: boolean;
  readonly bri?: number;
  /** In tenths of a second. */
  readonly transition?: number;
  readonly playlist?: StoredPlaylist;
  readonly seg?: readonly {
    readonly fx?: number;
    readonly sx?: number;
    readonly ix?: number;
    readonly pal?: number;
    readonly col?: readonly (readonly number[])[];
  }[];
}

export type NodePresets = Readonly<Record<number, NodePreset>>;

/** What the preset writes to the main segment. The other fields keep their values. */
export function mainSegmentOf({ seg: [main = {}] = [] }: NodePreset): Segment {
  const [color1, color2, color3] = (main.col ?? []).map((
    [red = 0, green = 0, blue = 0],
  ): Rgb => [red, green, blue]);
  const { fx: mode, sx: speed, ix: intensity, pal: palette } = main;
  return Object.fromEntries(
    Object.entries({ mode, speed, intensity, palette, color1, color2, color3 })
      .filter(([, value]) => value !== undefined),
  );
}

/** `"on": true` alone lights a dark node as brightly as it last was. */
export function brightnessAfter({ on, bri }: NodePreset, now: number, lastLit: number): number {
  const level = bri ?? now;
  return on ?? level > 0 ? level || lastLit : 0;
}
