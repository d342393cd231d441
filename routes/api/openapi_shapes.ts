import * as v from "valibot";
import { LOOK } from "../../services/scenes/parse/params.ts";
import {
  ACTION,
  COLOR,
  EFFECT_ACTION,
  FLAGS,
  GROUP_TARGET,
  OFFSET,
  TARGET,
} from "./openapi_actions.ts";
import { PRESET, SCENE } from "./scene_schemas.ts";
import { TASK } from "./task_json.ts";

export { PROPER_FORMS } from "./proper_forms.ts";

export const IGNORED = v.optional(v.pipe(
  v.array(v.string()),
  v.description("The members of the request that were not understood, if there are any"),
));

/** Given once in the document and referred to, so that a client generator makes one type of each. */
export const NAMED_SHAPES: Readonly<Record<string, v.GenericSchema>> = {
  Scene: SCENE,
  Action: ACTION,
  EffectAction: EFFECT_ACTION,
  Target: TARGET,
  GroupTarget: GROUP_TARGET,
  Offset: OFFSET,
  Preset: PRESET,
  Look: LOOK,
  Color: COLOR,
  Flags: FLAGS,
  Task: TASK,
  Error: v.object({
    ok: v.literal(false),
    error: v.optional(v.string()),
    field: v.optional(v.pipe(v.string(), v.description("The input at fault"))),
    hint: v.optional(v.pipe(v.string(), v.description("What to do about it"))),
    ignored: IGNORED,
  }),
};
