import type { Group } from "../state/fleet_records.ts";
import { checkActions } from "./check/actions.ts";
import { checkNodes } from "./check/nodes.ts";
import { checkSequence } from "./check/sequence.ts";
import type { Warning } from "./check/warning.ts";
import { type Estimate, estimatePlan } from "./estimate.ts";
import { resolvedNetworkIds, withinScope } from "./network_scope.ts";
import type { Plan, PlanContext } from "./plan.ts";
import { planScene } from "./planner.ts";
import type { NetworkScope, Playback, SceneContent } from "./records.ts";
import { resolveScene } from "./resolve.ts";
import { type Schedule, schedulePlan } from "./schedule.ts";

export interface Assessment {
  readonly plan: Plan;
  readonly schedule: Schedule;
  /** With only the devices on the scene's networks. */
  readonly context: PlanContext;
  /** The estimate and the scene check, as the API answers them. */
  readonly report: Estimate & {
    readonly playback: Playback;
    readonly network_scope_mode: NetworkScope["mode"];
    readonly resolved_network_ids: readonly string[];
    readonly warnings: readonly Warning[];
  };
}

/** Plans a scene as a run would right now, and says what it costs and what will go wrong. */
export function assessScene(
  scene: SceneContent,
  world: PlanContext,
  groups: readonly Group[],
): Assessment {
  const context = withinScope(scene, world);
  const plan = planScene(scene, context);
  const schedule = schedulePlan(plan, context);
  const subject = { scene, steps: resolveScene(scene, context), plan, context, groups };
  const found = [
    ...checkActions(subject),
    ...checkSequence(subject, schedule),
    // Precise playback plans around these faults.
    ...(plan.playback === "classic" ? checkNodes(subject, schedule) : []),
  ];
  const report = {
    ...estimatePlan(plan, context),
    playback: plan.playback,
    network_scope_mode: scene.network_scope?.mode ?? "all",
    resolved_network_ids: resolvedNetworkIds(scene, world),
    warnings: withoutRepeats(found),
  };
  return { plan, schedule, context, report };
}

/** In the order of the actions. An offline device is told of once, where it first matters. */
function withoutRepeats(warnings: readonly Warning[]): Warning[] {
  const seen = new Set<string>();
  const last = Number.MAX_SAFE_INTEGER;
  return warnings.toSorted((a, b) => (a.action ?? last) - (b.action ?? last)).filter(
    ({ code, action, message }) => {
      const key = code === "offline_target" ? message : `${action} ${message}`;
      return !seen.has(key) && seen.add(key);
    },
  );
}
