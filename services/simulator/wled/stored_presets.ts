import * as v from "valibot";
import { RequestError } from "../../base/errors.ts";
import { readMembers } from "../../wled/wled_json.ts";
import type { StateBody } from "../lights/light_model.ts";

export type StoredPresets = Readonly<Record<number, StateBody>>;

const number = v.optional(v.number());
const flag = v.optional(v.pipe(v.union([v.boolean(), v.number()]), v.transform((on) => !!on)));
const color = v.union([v.array(v.number()), v.string(), v.number()]);

const SegmentSchema = v.object({
  ...{ id: number, start: number, stop: number, on: flag, bri: number },
  ...{ sx: number, ix: number, pal: number, col: v.optional(v.array(color)) },
  fx: v.optional(v.union([v.number(), v.string()])),
});

const PresetSchema = v.object({
  ...{ on: flag, bri: number, transition: number },
  seg: v.optional(
    v.union([v.array(SegmentSchema), v.pipe(SegmentSchema, v.transform((one) => [one]))]),
  ),
  playlist: v.optional(v.object({
    ps: v.array(v.number()),
    dur: v.optional(v.union([v.number(), v.array(v.number())])),
    ...{ repeat: number, end: number },
  })),
});

/** What the simulated devices can play of an uploaded presets.json. The other slots are empty. */
export function readStoredPresets(bytes: Uint8Array): StoredPresets {
  try {
    return Object.fromEntries(
      readMembers(bytes, "presets.json").toReversed().flatMap(({ key, json }) => {
        const preset = v.safeParse(PresetSchema, JSON.parse(json));
        return preset.success ? [[key, preset.output]] : [];
      }),
    );
  } catch (error) {
    if (error instanceof RequestError) return {};
    throw error;
  }
}
