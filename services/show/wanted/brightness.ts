import { defineSetting, type Setting } from "../../state/tables.ts";

export const FULL_BRIGHTNESS = 255;
export const MASTER_BRIGHTNESS: Setting<number> = defineSetting(
  "host",
  "master_brightness",
  FULL_BRIGHTNESS,
);

export function scaleBrightness(brightness: number, master: number): number {
  if (brightness === 0 || master === 0) return 0;
  return Math.max(Math.round(brightness * master / FULL_BRIGHTNESS), 1);
}
