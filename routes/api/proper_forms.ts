import * as v from "valibot";
import { PRESET_INPUT, SCENE_INPUT } from "../../services/scenes/parse/inputs.ts";
import { LOOK } from "../../services/scenes/parse/params.ts";
import { ACTION, COLOR, FLAGS } from "./openapi_actions.ts";

export function memberOf(schema: object, name: string): object {
  const member = "entries" in schema && (schema.entries as v.ObjectEntries)[name];
  if (!member) throw new Error(`The schema has no member ${name}`);
  return member;
}

/** Members that are checked by hand, and the schema that describes each in its place. */
export const PROPER_FORMS: ReadonlyMap<object, v.GenericSchema> = new Map<object, v.GenericSchema>([
  [memberOf(SCENE_INPUT, "actions"), v.array(ACTION)],
  [memberOf(PRESET_INPUT, "params"), LOOK],
  [memberOf(PRESET_INPUT, "flags"), FLAGS],
  [memberOf(LOOK, "color1"), v.nullable(COLOR)],
]);
