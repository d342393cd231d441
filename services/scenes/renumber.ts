import { type Action, isEffect, type Offset, type Target } from "./actions.ts";

/** From a group's old id to its new one. A deleted group maps to 0. */
export type GroupMapping = (oldId: number) => number;

/** Formula parameters stay as they are. Where two groups become one, the first entry is kept. */
export function renumberActions(actions: readonly Action[], mapping: GroupMapping): Action[] {
  const retargeted = <Aimed extends { readonly target: Target }>(action: Aimed): Aimed => {
    if (action.target.kind !== "groups") return action;
    const value = [...new Set(action.target.value.map((id) => mapping(id)))].sort((a, b) => a - b);
    return { ...action, target: { kind: "groups", value } };
  };
  return actions.map((action) => {
    if (isEffect(action) || action.kind === "startblock" || action.kind === "live") {
      return retargeted(action);
    }
    if (action.kind !== "offset_group") return action;
    const offset = renumberOffset(action.offset, mapping);
    return { ...retargeted(action), offset, actions: action.actions.map(retargeted) };
  });
}

function renumberOffset(offset: Offset, mapping: GroupMapping): Offset {
  if (offset.mode !== "explicit") return offset;
  const values = offset.values
    .map((entry) => ({ ...entry, id: mapping(entry.id) }))
    .filter(({ id }, index, all) => all.findIndex((other) => other.id === id) === index);
  return { ...offset, values: values.sort((a, b) => a.id - b.id) };
}
