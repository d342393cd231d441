// What the sources send.
import { Buffer } from "node:buffer";
import * as v from "valibot";
import type { Rgb } from "../../protocol/light_fields.ts";
import { boolean, byte, decimal, integer, type Lenient, text } from "../base/lenient.ts";
import { FEED, USUAL_FEED } from "../scenes/parse/live_look.ts";
import { DBM } from "./settings.ts";

/** The most that WLED drives on any chip. */
export const MAX_PIXELS = 16_384;
export const MAX_BEACONS = 64;
const MAX_BANDS = 256;
const MAX_PICTURE_SIDE = 128;

export interface Sound {
  /** Each 0 to 1, from low to high. */
  readonly bands: readonly number[];
  readonly level: number;
  readonly beat: boolean;
}

export interface Picture {
  readonly width: number;
  readonly height: number;
  /** Red, green and blue, row by row from the top left. */
  readonly pixels: Uint8Array;
}

export interface Reading {
  readonly id: string;
  readonly rssi: number;
  readonly color?: Rgb;
}

function toPixels(input: unknown): Uint8Array | undefined {
  if (typeof input === "string") {
    // The decoder stops at the first character that is no hex digit.
    const bytes = Buffer.from(input, "hex");
    return bytes.length * 2 === input.length ? new Uint8Array(bytes) : undefined;
  }
  if (!Array.isArray(input) || input.length > MAX_PIXELS * 3) return undefined;
  const isTriples = input.every((pixel) => Array.isArray(pixel) && pixel.length === 3);
  const values = isTriples ? input.flat() : input;
  const areBytes = values.every((value) => Number.isInteger(value) && value >= 0 && value <= 255);
  return areBytes ? Uint8Array.from(values) : undefined;
}

export function isFrameLength(bytes: number): boolean {
  return bytes > 0 && bytes % 3 === 0 && bytes <= MAX_PIXELS * 3;
}

const PIXEL_FORMS = 'hex as in "ff0000ffffff", or a list of [red, green, blue] from 0 to 255';
const PIXELS: Lenient<Uint8Array> = v.pipe(
  v.unknown(),
  v.description(PIXEL_FORMS),
  v.transform((input) => toPixels(input) ?? new Uint8Array()),
  v.check(
    ({ length }) => isFrameLength(length),
    `pixels must be 1 to ${MAX_PIXELS} colours: ${PIXEL_FORMS}`,
  ),
);

export const SoundSchema: Lenient<Sound> = v.object({
  bands: v.optional(
    v.pipe(
      v.array(decimal("each band", 0, 1), "bands must be a list of numbers from 0 to 1"),
      v.maxLength(MAX_BANDS, `bands must be at most ${MAX_BANDS} numbers`),
    ),
    [],
  ),
  level: decimal("level", 0, 1),
  beat: v.optional(boolean("beat"), false),
});

export const PictureSchema: Lenient<Picture> = v.pipe(
  v.object({
    width: integer("width", { min: 1, max: MAX_PICTURE_SIDE }),
    height: integer("height", { min: 1, max: MAX_PICTURE_SIDE }),
    pixels: PIXELS,
  }),
  v.forward(
    v.check(
      ({ width, height, pixels }) => pixels.length === width * height * 3,
      "pixels must be width times height colours",
    ),
    ["pixels"],
  ),
);

export const FrameSchema: Lenient<{ feed: string; pixels: Uint8Array }> = v.object({
  feed: v.nullish(FEED, USUAL_FEED),
  pixels: PIXELS,
});

const ReadingSchema = v.object({
  id: v.pipe(text("id"), v.nonEmpty("id must name the beacon")),
  rssi: decimal("rssi", DBM.min, DBM.max),
  color: v.optional(
    v.strictTuple(
      [byte("color"), byte("color"), byte("color")],
      "color must be [red, green, blue]",
    ),
  ),
}, 'a reading is like {"id":"quad-1","rssi":-60}');

/** One reading, or several under `readings`. */
export const ReadingsSchema: Lenient<readonly Reading[]> = v.pipe(
  v.object({
    ...v.partial(ReadingSchema).entries,
    readings: v.optional(
      v.pipe(
        v.array(ReadingSchema, "readings must be a list"),
        v.maxLength(MAX_BEACONS, `readings must be at most ${MAX_BEACONS}`),
      ),
    ),
  }),
  v.forward(v.check(({ id, readings }) => !!(readings || id), "id is required"), ["id"]),
  v.forward(v.check(({ id, rssi }) => !id || rssi !== undefined, "rssi is required"), ["rssi"]),
  v.transform(({ readings = [], id, rssi = 0, color }) =>
    id ? [...readings, { id, rssi, color }] : readings
  ),
);
