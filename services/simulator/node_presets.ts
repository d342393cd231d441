import type { Rgb } from "../../protocol/light_fields.ts";
import type { Segment } from "../../protocol/node_lights.ts";
import { readColor } from "./lights/color_forms.ts";
import type { StateBody } from "./lights/light_model.ts";

/** What the preset writes to the main segment. The other fields keep their values. */
export function mainSegmentOf({ seg: [main = {}] = [] }: StateBody): Segment {
  const [color1, color2, color3] = (main.col ?? []).map((given): Rgb | undefined => {
    const [red, green = 0, blue = 0] = readColor(given, []);
    return red === undefined ? undefined : [red, green, blue];
  });
  const { fx, sx: speed, ix: intensity, pal: palette } = main;
  const mode = typeof fx === "number" ? fx : undefined;
  return Object.fromEntries(
    Object.entries({ mode, speed, intensity, palette, color1, color2, color3 })
      .filter(([, value]) => value !== undefined),
  );
}

/** `"on": true` alone lights a dark node as brightly as it last was. */
export function brightnessAfter({ on, bri }: StateBody, now: number, lastLit: number): number {
  const level = bri ?? now;
  return on ?? level > 0 ? level || lastLit : 0;
}
