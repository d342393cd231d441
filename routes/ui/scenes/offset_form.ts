// An offset group's fields. The page shows when the first group starts, not the formula's base,
// so that turning a cascade round or choosing other groups does not move it in time.
import { offsetMs } from "../../../protocol/offsets.ts";
import type { Host } from "../../../services/host.ts";
import {
  ACTION_LIMITS,
  type GroupTarget,
  type Offset,
  OFFSET_MODES,
  type OffsetGroupAction,
  offsetRuleFor,
} from "../../../services/scenes/actions.ts";
import { type Choices, groupName } from "./choices.ts";
import type { FormFields } from "./form_fields.ts";

const USUAL_STEP_MS = 150;

type Formula = Extract<Offset, { step_ms: number }>;

function groupsOf(target: GroupTarget, { usualGroups }: Choices): readonly number[] {
  return target.kind === "groups" ? target.value : usualGroups;
}

function delayMs(offset: Offset, groupId: number): number {
  return offsetMs(offsetRuleFor(offset, groupId), groupId);
}

/** The least delay of any of these groups. Below 0 where the formula relies on being clamped. */
function startMs(formula: Formula, ids: readonly number[]): number {
  const unit = { ...formula, base_ms: 0, step_ms: 1 };
  const delays = ids.map((id) => formula.base_ms + delayMs(unit, id) * formula.step_ms);
  return delays.length > 0 ? Math.min(...delays) : formula.base_ms;
}

function startingAt(wantedMs: number, formula: Formula, ids: readonly number[]): Formula {
  return { ...formula, base_ms: formula.base_ms + wantedMs - startMs(formula, ids) };
}

export function usualOffset({ usualGroups }: Choices): Offset {
  return startingAt(
    0,
    { mode: "linear", base_ms: 0, step_ms: USUAL_STEP_MS },
    usualGroups.slice(0, ACTION_LIMITS.containerGroups),
  );
}

export function offsetsView(
  { target, offset }: OffsetGroupAction,
  choices: Choices,
  host: Host,
): object {
  const ids = groupsOf(target, choices);
  const longest = Math.max(1, ...ids.map((id) => delayMs(offset, id)));
  const centres = new Set([...ids, ...(offset.mode === "vshape" ? [offset.center] : [])]);
  return {
    startMs: "step_ms" in offset ? startMs(offset, ids) : undefined,
    delays: ids.map((id) => {
      const ms = delayMs(offset, id);
      return { id, name: groupName(host, id), ms, percent: (ms / longest * 100).toFixed(1) };
    }),
    centres: [...centres].map((id) => ({ id, name: groupName(host, id) })),
  };
}

/** `action` already has the target that the form gives. */
export function readOffsetGroup(
  form: FormFields,
  action: OffsetGroupAction,
  choices: Choices,
): OffsetGroupAction {
  const everyGroup: GroupTarget = {
    kind: "groups",
    value: choices.usualGroups.slice(0, ACTION_LIMITS.containerGroups),
  };
  let target = action.target.kind === "groups" && !form.has("groups_shown")
    ? everyGroup
    : action.target;
  let mode = OFFSET_MODES.find((known) => known === form.text("offset")) ?? action.offset.mode;
  // Delays by hand need a list of groups. Whichever of the two was just changed wins.
  if (mode === "explicit" && target.kind === "broadcast") {
    if (action.offset.mode === "explicit") mode = "linear";
    else target = everyGroup;
  }
  return {
    ...action,
    target,
    offset: readOffset(form, { mode, before: action.offset }, groupsOf(target, choices)),
  };
}

function readOffset(
  form: FormFields,
  { mode, before }: { mode: Offset["mode"]; before: Offset },
  ids: readonly number[],
): Offset {
  const earlier = {
    step_ms: USUAL_STEP_MS,
    center: ids[ids.length >> 1] ?? 0,
    cycle: 2,
    ...before,
  };
  const step = form.number("step_ms") ?? earlier.step_ms;
  const isBackwards = form.has("backwards") || (form.number("step_ms") ?? 0) < 0;
  const line = { base_ms: 0, step_ms: isBackwards ? 0 - Math.abs(step) : Math.abs(step) };
  const placed = (formula: Formula): Offset =>
    startingAt(form.number("start_ms") ?? 0, formula, ids);
  switch (mode) {
    case "none":
      return { mode };
    case "linear":
      return placed({ mode, ...line });
    case "vshape":
      return placed({ mode, ...line, center: form.number("center") ?? earlier.center });
    case "modulo":
      return placed({ mode, ...line, cycle: form.number("cycle") ?? earlier.cycle });
    case "explicit":
      return {
        mode,
        values: ids.map((id) => ({
          id,
          offset_ms: form.number(`offset_${id}`) ?? delayMs(before, id),
        })),
      };
  }
}
