// The Python host's three ways to give an offset group its delays, and its choice among them.
import { ANY_GROUP } from "../../protocol/constants.ts";
import { NO_OFFSET, offsetMs, type OffsetRule } from "../../protocol/offsets.ts";
import { encodeRequestBody, type RequestOf } from "../../protocol/requests.ts";
import { offsetRuleFor } from "./actions.ts";
import { toGroup } from "./packets.ts";
import type { PlanDevice } from "./plan.ts";
import type { ContainerStep } from "./resolve.ts";

export interface OffsetStrategy {
  readonly wirePath: "A_broadcast_formula" | "B_per_group_explicit" | "C_formula_plus_overrides";
  readonly requests: readonly RequestOf<"OFFSET">[];
  readonly bodyBytes: number;
}

/** The fewest packets win, then the fewest bytes, then the earlier letter. */
export function chooseOffsetStrategy(
  step: ContainerStep,
  devices: readonly PlanDevice[],
): OffsetStrategy {
  return candidates(step, devices).reduce((best, next) => {
    const saving = best.requests.length - next.requests.length || best.bodyBytes - next.bodyBytes;
    return saving > 0 ? next : best;
  });
}

function candidates(
  { aim, offset }: ContainerStep,
  devices: readonly PlanDevice[],
): OffsetStrategy[] {
  const known = [...new Set(devices.map(({ groupId }) => groupId))].sort((a, b) => a - b);
  const formula = request(ANY_GROUP, offsetRuleFor(offset, ANY_GROUP));
  const explicit = (id: number): RequestOf<"OFFSET"> =>
    request(id, { mode: "explicit", offsetMs: offsetMs(offsetRuleFor(offset, id), id) });
  const none = (id: number): RequestOf<"OFFSET"> => request(id, NO_OFFSET);
  if (aim.kind === "broadcast") {
    const perGroup = known.length > 0
      ? [strategy("B_per_group_explicit", known.map(explicit))]
      : [];
    return [strategy("A_broadcast_formula", [formula]), ...perGroup];
  }
  const perGroup = strategy(
    "B_per_group_explicit",
    aim.value.map(offset.mode === "none" ? none : explicit),
  );
  if (offset.mode === "none" || offset.mode === "explicit" || known.length === 0) return [perGroup];
  const outsiders = known.filter((id) => !aim.value.includes(id));
  return [perGroup, strategy("C_formula_plus_overrides", [formula, ...outsiders.map(none)])];
}

function request(groupId: number, offset: OffsetRule): RequestOf<"OFFSET"> {
  return { op: "OFFSET", ...toGroup(groupId), offset };
}

function strategy(
  wirePath: OffsetStrategy["wirePath"],
  requests: RequestOf<"OFFSET">[],
): OffsetStrategy {
  const bodyBytes = requests.reduce((sum, each) => sum + encodeRequestBody(each).length, 0);
  return { wirePath, requests, bodyBytes };
}
