// The params of a `live` action. Only WiFi lights can show one: the radio never carries a stream.
import * as v from "valibot";
import { boolean, byte, integer, type Lenient, text } from "../../base/lenient.ts";
import { COLOR, type Color } from "./params.ts";

const LIVE_SOURCES = [
  "spectrum",
  "level",
  "beat",
  "edges",
  "average",
  "beacons",
  "frames",
] as const;
export type LiveSource = typeof LIVE_SOURCES[number];

export const MAX_SMOOTHING_MS = 5000;
export const USUAL_FEED = "main";

export interface LiveLook {
  readonly source: LiveSource;
  /** Null for the source's own colours. A picture and raw frames always have theirs. */
  readonly color: Color | null;
  readonly brightness: number;
  readonly reverse: boolean;
  /** Null for what suits the source. */
  readonly smoothing_ms: number | null;
  /** Which of a script's feeds of raw frames it shows. */
  readonly feed: string;
}

export const FEED: Lenient<string> = v.pipe(
  text("feed", 32),
  v.regex(/^[\w.-]+$/, "feed must be a name of letters, digits, dots and dashes"),
);

export const LIVE_ENTRIES = {
  source: v.picklist(
    [...LIVE_SOURCES, "none"],
    `source must be one of ${LIVE_SOURCES.join(", ")}, or none`,
  ),
  color: COLOR,
  brightness: v.nullish(byte("brightness"), 255),
  reverse: v.nullish(boolean("reverse"), false),
  smoothing_ms: v.nullish(integer("smoothing_ms", { min: 0, max: MAX_SMOOTHING_MS }), null),
  feed: v.nullish(FEED, USUAL_FEED),
};

/** The source `none` takes a live look away. */
export const LIVE_PARAMS: Lenient<LiveLook | Omit<LiveLook, "source"> & { source: "none" }> = v
  .object(LIVE_ENTRIES);

export const LIVE_HINT = 'Write it like {"source":"spectrum","brightness":200,"reverse":true}.';
