import type { Action, Target } from "../scenes/actions.ts";
import { withinScope } from "../scenes/network_scope.ts";
import type { PlanContext, PlanDevice } from "../scenes/plan.ts";
import { namedDevices } from "../scenes/planner.ts";
import type { SceneContent } from "../scenes/records.ts";
import { resolveScene } from "../scenes/resolve.ts";

/** The MACs of the lights that these scenes give a look. */
export function lightsOf(scenes: readonly SceneContent[], world: PlanContext): Set<string> {
  return new Set(scenes.flatMap((scene) => {
    const context = withinScope(scene, world);
    return [...namedDevices(resolveScene(scene, context), context.devices)];
  }));
}

function isAimedAt(target: Target, { addr, groupId }: PlanDevice): boolean {
  if (target.kind === "device") return target.value === addr;
  return target.kind === "broadcast" || target.value.includes(groupId);
}

/**
 * The scene without the `spared` lights; undefined if nothing is left. The others in their groups cost
 * a packet each, so what is only decoration asks for `wholeGroups` and leaves them out too.
 */
export function sparing(
  scene: SceneContent | undefined,
  spared: ReadonlySet<string>,
  context: PlanContext,
  { wholeGroups = false } = {},
): SceneContent | undefined {
  if (!scene || spared.size === 0) return scene;
  const { devices } = withinScope(scene, context);
  const actions = scene.actions.flatMap((action): Action[] => {
    if (!("target" in action) || action.kind === "startblock") return [action];
    const aimed = devices.filter((device) => isAimedAt(action.target, device));
    const split = new Set(aimed.filter(({ addr }) => spared.has(addr)).map((each) => each.groupId));
    if (split.size === 0) return [action];
    const value = [...new Set(aimed.map(({ groupId }) => groupId)).difference(split)];
    const groups: Action[] = value.length ? [{ ...action, target: { kind: "groups", value } }] : [];
    if (wholeGroups || action.kind === "offset_group") return groups;
    const rest = aimed.filter(({ addr, groupId }) => split.has(groupId) && !spared.has(addr));
    return groups.concat(rest.map(({ addr }) => ({
      ...action,
      target: { kind: "device", value: addr },
    })));
  });
  const narrowed = { ...scene, actions };
  const tells = actions.some(({ kind }) => kind === "message");
  return tells || lightsOf([narrowed], context).size > 0 ? narrowed : undefined;
}
