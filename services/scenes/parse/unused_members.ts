// What a stored action holds that has no effect here, found by comparing it with what was read.
import type { Action } from "../actions.ts";
import { toCanonicalShape } from "./other_shapes.ts";
import { BYTE_PARAMS, CHECK_PARAMS, COLOR_PARAMS } from "./params.ts";
import { isFields } from "./place.ts";

const LOOK = [...BYTE_PARAMS, ...CHECK_PARAMS, ...COLOR_PARAMS];
const PRESET = {
  beside: ["preset_key", "preset_id", "brightness"],
  params: ["presetId", "brightness"],
};

/** `beside`: members of other shapes, which are read under another name. `params` are stored whole. */
const READ: Readonly<Record<string, { beside?: string[]; params?: string[] }>> = {
  rl_preset: PRESET,
  wled_preset: PRESET,
  wled_control: { beside: [...LOOK, "colors"], params: LOOK },
  startblock: { params: ["startblock_use_current_heat", "startblock_slot_list", "fn_key"] },
  delay: { beside: ["ms"] },
  offset_group: { beside: ["groups", "children"] },
};

/** The members of `given` that hold something and are not `known`. */
export function membersBeyond(given: unknown, known: readonly string[], prefix: string): string[] {
  return Object.entries(isFields(given) ? given : {})
    .filter(([name, value]) => (value ?? "") !== "" && !known.includes(name))
    .map(([name]) => prefix + name);
}

export function unusedMembers(entry: unknown, action: Action, prefix = ""): string[] {
  if (!isFields(entry) || action.kind === "disabled") return [];
  const given = toCanonicalShape(entry);
  const { beside = [], params = [] } = READ[action.kind] ?? {};
  const unused = [
    ...membersBeyond(given, [...Object.keys(action), ...beside], prefix),
    ...membersBeyond(given.params, params, `${prefix}params.`),
  ];
  for (const [name, read] of Object.entries(action)) {
    // Explicit offsets may stand under their group ids.
    if (name === "params" || !isFields(read) || read.mode === "explicit") continue;
    unused.push(...membersBeyond(given[name], Object.keys(read), `${prefix}${name}.`));
  }
  if (action.kind !== "offset_group") return unused;
  const children = Array.isArray(given.actions) ? given.actions : [];
  return unused.concat(
    action.actions.flatMap((child, index) =>
      unusedMembers(children[index], child, `actions[${index}].`)
    ),
  );
}
