// What the readers of RotorHazard's and FPVTrackside's messages share.
import * as v from "valibot";

const MAX_TEXT_LENGTH = 64;

/** A field we can do without: when it is missing or odd, the rest of the message still counts. */
export function orNull<S extends v.GenericSchema>(
  schema: S,
): v.GenericSchema<unknown, v.InferOutput<S> | null> {
  return v.fallback(v.nullish(schema, null), null);
}

export const number = v.pipe(v.number(), v.finite());
export const text = v.pipe(v.string(), v.transform((value) => value.slice(0, MAX_TEXT_LENGTH)));
