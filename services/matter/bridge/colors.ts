// Between Matter's colours and levels, and the host's bytes.
import {
  hsvToRgb,
  miredsToXy,
  rgbToHsv,
  rgbToXy,
  xyToRgb,
} from "@matter/main/behaviors/color-control";
import { ColorControl } from "@matter/main/clusters/color-control";
import type { Color } from "../messages.ts";

export interface MatterColor {
  readonly colorMode: ColorControl.ColorMode;
  readonly currentHue: number;
  readonly currentSaturation: number;
  readonly currentX: number;
  readonly currentY: number;
  readonly colorTemperatureMireds: number;
}

/** The top of a level, a hue and a saturation. */
const FULL = 254;
const XY_SCALE = 65_536;

export function brightnessOf(level: number): number {
  return Math.round(level * 255 / FULL);
}

export function levelOf(brightness: number): number {
  return Math.max(1, Math.round(brightness * FULL / 255));
}

export function colorOf(state: MatterColor): Color {
  const fractions = fractionsOf(state);
  // A Matter colour says nothing of brightness, so its strongest part is full.
  const scale = 255 / (Math.max(...fractions) || 1);
  const [red, green, blue] = fractions;
  return [Math.round(red * scale), Math.round(green * scale), Math.round(blue * scale)];
}

function fractionsOf(state: MatterColor): Color {
  switch (state.colorMode) {
    case ColorControl.ColorMode.CurrentHueAndCurrentSaturation:
      return hsvToRgb(state.currentHue * 360 / FULL, state.currentSaturation / FULL);
    case ColorControl.ColorMode.CurrentXAndCurrentY:
      return xyToRgb(state.currentX / XY_SCALE, state.currentY / XY_SCALE);
    case ColorControl.ColorMode.ColorTemperatureMireds: {
      const xy = miredsToXy(state.colorTemperatureMireds);
      return xy ? xyToRgb(...xy) : [1, 1, 1];
    }
  }
}

export function matterColorOf(
  [red, green, blue]: Color,
): Omit<MatterColor, "colorTemperatureMireds"> & {
  enhancedColorMode: ColorControl.EnhancedColorMode;
} {
  const fractions = [red / 255, green / 255, blue / 255] as const;
  const [hue, saturation] = rgbToHsv(...fractions);
  const [x, y] = rgbToXy(...fractions);
  return {
    colorMode: ColorControl.ColorMode.CurrentHueAndCurrentSaturation,
    enhancedColorMode: ColorControl.EnhancedColorMode.CurrentHueAndCurrentSaturation,
    currentHue: Math.round(hue * FULL / 360),
    currentSaturation: Math.round(saturation * FULL),
    currentX: Math.round(x * XY_SCALE),
    currentY: Math.round(y * XY_SCALE),
  };
}
