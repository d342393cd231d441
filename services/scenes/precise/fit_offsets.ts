import { offsetMs, type OffsetRule } from "../../../protocol/offsets.ts";
import { OFFSET_RANGES } from "../actions.ts";

export type DelayPoint = readonly [groupId: number, delayMs: number];

/** One formula that gives each group exactly its delay, if there is one. */
export function fitFormula(points: readonly DelayPoint[]): OffsetRule | undefined {
  const [first] = points;
  if (!first) return undefined;
  if (points.every(([, delayMs]) => delayMs === first[1])) {
    return { mode: "explicit", offsetMs: first[1] };
  }
  for (const shape of shapes(Math.max(...points.map(([groupId]) => groupId)))) {
    const rule = solve(shape, first, points);
    if (rule && points.every(([groupId, delayMs]) => offsetMs(rule, groupId) === delayMs)) {
      return rule;
    }
  }
  return undefined;
}

type Formula = Extract<OffsetRule, { stepMs: number }>;

/** Each formula with base 0 and step 1, so that it gives a group's number of steps. */
function* shapes(lastGroup: number): Generator<Formula> {
  const unit = { baseMs: 0, stepMs: 1 };
  yield { mode: "linear", ...unit };
  for (let center = 1; center < lastGroup; center++) yield { mode: "vshape", ...unit, center };
  for (let cycle = 2; cycle <= lastGroup; cycle++) yield { mode: "modulo", ...unit, cycle };
}

function solve(
  shape: Formula,
  [groupId, delayMs]: DelayPoint,
  points: readonly DelayPoint[],
): Formula | undefined {
  const steps = offsetMs(shape, groupId);
  const other = points.find(([id]) => offsetMs(shape, id) !== steps);
  if (!other) return undefined;
  const stepMs = (other[1] - delayMs) / (offsetMs(shape, other[0]) - steps);
  const baseMs = delayMs - steps * stepMs;
  const { min, max } = OFFSET_RANGES.step_ms;
  const fitsPacket = [baseMs, stepMs].every((value) =>
    Number.isInteger(value) && value >= min && value <= max
  );
  return fitsPacket ? { ...shape, baseMs, stepMs } : undefined;
}
