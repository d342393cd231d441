/** Channels, hex digits, a temperature in Kelvin, or some channels by name. */
export type ColorBody = number[] | string | number | { r?: number; g?: number; b?: number };

/** The colour that WLED makes of one slot of `col`. */
export function readColor(given: ColorBody | undefined, old: number[]): number[] {
  if (given === undefined) return old;
  if (Array.isArray(given)) return given.length > 0 ? given.slice(0, 3) : old;
  if (typeof given === "number") return given > 0 ? blackBody(given / 100) : [0, 0, 0];
  if (typeof given === "object") {
    return [given.r, given.g, given.b].map((own, at) => own ?? old[at] ?? 0);
  }
  const pairs = /^(?:[0-9a-f]{2})?([0-9a-f]{2})([0-9a-f]{2})([0-9a-f]{2})$/i.exec(given);
  return pairs ? pairs.slice(1).map((pair) => parseInt(pair, 16)) : old;
}

/** The usual curve fit, by hundreds of Kelvin. */
function blackBody(heat: number): number[] {
  const channels = heat <= 66
    ? [255, 99.47 * Math.log(heat) - 161.12, heat <= 19 ? 0 : 138.52 * Math.log(heat - 10) - 305.04]
    : [329.7 * (heat - 60) ** -0.1332, 288.12 * (heat - 60) ** -0.0755, 255];
  return channels.map((channel) => Math.min(Math.max(Math.round(channel), 0), 255));
}
