// The parts of WLED's JSON API that the lights use.
import * as v from "valibot";

const level = v.pipe(v.number(), v.minValue(0), v.maxValue(255));
const count = v.pipe(v.number(), v.integer(), v.minValue(0));
/** Presets written by old versions and by hand have 0 and 1 for booleans. */
const flag = v.pipe(v.union([v.boolean(), v.number()]), v.transform((value) => !!value));

/** What a segment draws, in the same form for reading and for writing. */
export const SegmentLookSchema = v.partial(v.object({
  fx: level,
  sx: level,
  ix: level,
  pal: level,
  c1: level,
  c2: level,
  c3: level,
  o1: flag,
  o2: flag,
  o3: flag,
  col: v.array(v.union([v.array(v.number()), v.string()])),
}));

const SegmentSchema = v.object({
  ...SegmentLookSchema.entries,
  id: count,
  start: count,
  stop: count,
  /** Only on a matrix, where `start` and `stop` count columns. */
  startY: v.optional(count, 0),
  stopY: v.optional(count, 1),
  /** Bit 0 is set if its LEDs have colours. */
  lc: v.optional(count, 1),
  /** It runs from its last LED to its first. */
  rev: v.optional(v.boolean()),
  frz: v.optional(v.boolean(), false),
  on: v.boolean(),
  bri: level,
  n: v.optional(v.string()),
});

export const StateSchema = v.object({
  on: v.boolean(),
  bri: level,
  /** In tenths of a second. */
  transition: v.optional(count, 7),
  /** The running playlist, or -1. */
  pl: v.optional(v.number(), -1),
  nl: v.optional(v.object({ on: v.optional(v.boolean(), false) }), {}),
  /** Above 0 it ignores streams. Absent where the build cannot. */
  lor: v.optional(count),
  mainseg: v.nullish(count, 0),
  seg: v.array(SegmentSchema),
});

const InfoSchema = v.object({
  mac: v.pipe(v.string(), v.toLowerCase(), v.regex(/^[0-9a-f]{12}$/)),
  name: v.optional(v.string(), "WLED"),
  ver: v.string(),
  release: v.optional(v.string(), ""),
  uptime: v.number(),
  fxcount: count,
  udpport: v.optional(count, 21324),
  /** Whether a stream is arriving, or has left it in live mode. */
  live: v.optional(v.boolean(), false),
  leds: v.object({ count }),
  wifi: v.optional(v.object({ rssi: v.optional(v.number(), 0) }), {}),
  /** `pmt` changes whenever a preset is saved. */
  fs: v.optional(v.object({ pmt: v.optional(v.number(), 0) }), {}),
});

/** The answer of `/json/si`. */
export const WledReportSchema = v.object({ state: StateSchema, info: InfoSchema });

export type SegmentLook = v.InferOutput<typeof SegmentLookSchema>;
export type WledSegment = v.InferOutput<typeof SegmentSchema>;
export type WledState = v.InferOutput<typeof StateSchema>;
export type WledReport = v.InferOutput<typeof WledReportSchema>;

/** WLED takes more than it reports: `"r"` or `"~5"` for a number, and Kelvin for a colour. */
export type LookWrite =
  & { [Name in Exclude<keyof SegmentLook, "col">]?: SegmentLook[Name] | string }
  & { col?: (number[] | string | number | Record<string, number>)[] };

export const Override = { NONE: 0, THIS_STREAM: 1, UNTIL_RESTART: 2 } as const;

export type SegmentWrite = LookWrite & { id: number; on?: boolean; bri?: number; frz?: boolean };

/** A body for `POST /json/state`. */
export interface StateWrite {
  on?: boolean;
  bri?: number;
  ps?: number;
  /** The fade of this request, in tenths of a second. */
  tt?: number;
  /** The effect clock, in milliseconds. */
  tb?: number;
  live?: false;
  lor?: number;
  nl?: { on: false };
  rb?: true;
  seg?: SegmentWrite[];
}

/** The segments that a light consists of: all of them, or the one it names if that still exists. */
export function segmentsOf(state: WledState, segment: number | null): WledSegment[] {
  return state.seg.filter(({ id }) => segment === null || id === segment);
}

/** How bright a light really is. A segment's own level is scaled by the device's. */
export function shownBrightness(state: WledState, segment: number | null): number {
  const lit = state.on ? segmentsOf(state, segment).find(({ on }) => on) : undefined;
  if (!lit) return 0;
  return segment === null ? state.bri : Math.max(1, Math.round(lit.bri * state.bri / 255));
}

export function ledCountOf({ start, stop, startY, stopY }: WledSegment): number {
  return (stop - start) * Math.max(stopY - startY, 1);
}
