import * as v from "valibot";
import type { Segment } from "../../protocol/node_lights.ts";
import { type Catalog, NODE_CATALOG } from "../wled/catalog.ts";
import type { LookWrite, SegmentLook } from "./wled_state.ts";

const SOLID = 0;
const DEFAULT_PALETTE = 0;

/** WLED skips a member that it cannot read, and takes the rest. */
function lenient<Schema extends v.GenericSchema>(
  schema: Schema,
): v.GenericSchema<unknown, v.InferOutput<Schema> | undefined> {
  return v.fallback(v.optional(schema), undefined);
}

const level = lenient(v.union([v.number(), v.string()]));
const flag = lenient(v.pipe(v.union([v.boolean(), v.number()]), v.transform((value) => !!value)));
const color = v.fallback(
  v.union([v.array(v.number()), v.string(), v.number(), v.record(v.string(), v.number())]),
  [],
);

const PresetSegmentSchema = v.object({
  id: lenient(v.number()),
  stop: lenient(v.number()),
  ...{ fx: level, sx: level, ix: level, pal: level, c1: level, c2: level, c3: level },
  ...{ o1: flag, o2: flag, o3: flag, col: lenient(v.array(color)) },
});

const PresetSchema = v.object({
  mainseg: lenient(v.number()),
  seg: v.union([
    v.array(lenient(PresetSegmentSchema)),
    v.pipe(PresetSegmentSchema, v.transform((segment) => [segment])),
  ]),
});

/**
 * A packet's fields in WLED's words. Scenes number effects and palettes as RaceLink nodes do, and
 * other WLED builds number them differently, so they are matched by name in the device's own list.
 */
export function toSegmentLook(
  fields: Segment,
  own: Catalog,
  onMissing?: (message: string) => void,
): SegmentLook {
  const match = (kind: "effect" | "palette", id: number | undefined, fallback: number) => {
    if (id === undefined) return undefined;
    const name = NODE_CATALOG[kind](id)?.name;
    if (name === undefined || own[kind](id)?.name === name) return id;
    const namesake = own[`${kind}s`].find((entry) => entry.name === name);
    if (!namesake) onMissing?.(`It has no ${kind} "${name}", so it showed the plain colour`);
    return namesake?.id ?? fallback;
  };
  const colors = [fields.color1, fields.color2, fields.color3];
  const look: SegmentLook = {
    fx: match("effect", fields.mode, SOLID),
    pal: match("palette", fields.palette, DEFAULT_PALETTE),
    sx: fields.speed,
    ix: fields.intensity,
    c1: fields.custom1,
    c2: fields.custom2,
    c3: fields.custom3,
    o1: fields.check1,
    o2: fields.check2,
    o3: fields.check3,
    // An empty list leaves a slot alone. A colour clears the white channel, as on a node.
    col: colors.some(Boolean) ? colors.map((color) => color ? [...color, 0] : []) : undefined,
  };
  return withoutUndefined(look);
}

/** What a WLED preset draws on `segment`, or else on its main one. Undefined for a playlist. */
export function presetLook(preset: unknown, segment: number): LookWrite | undefined {
  const parsed = v.safeParse(PresetSchema, preset);
  if (!parsed.success) return undefined;
  const { seg, mainseg = 0 } = parsed.output;
  const drawn = seg.flatMap((entry, position) => {
    if (!entry) return [];
    const { id = position, stop, ...look } = entry;
    return stop === 0 ? [] : [{ id, look }];
  });
  const chosen = drawn.find(({ id }) => id === segment) ??
    drawn.find(({ id }) => id === mainseg) ?? drawn[0];
  return chosen && withoutUndefined(chosen.look);
}

function withoutUndefined<Look extends object>(look: Look): Partial<Look> {
  const entries = Object.entries(look).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as Partial<Look>;
}
