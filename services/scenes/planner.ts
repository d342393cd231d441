import { totalDelayMs } from "./actions.ts";
import { planClassicActions } from "./classic.ts";
import { withinScope } from "./network_scope.ts";
import type { Plan, PlanContext, PlanDevice } from "./plan.ts";
import { planBeats } from "./precise/passes.ts";
import type { SceneContent } from "./records.ts";
import { aimsAt, lightAims, resolveScene, type Step } from "./resolve.ts";

/** Compiles a scene to the packets that play it in this world. Pure. */
export function planScene(scene: SceneContent, world: PlanContext): Plan {
  const context = withinScope(scene, world);
  const networks = context.scope?.networks;
  const steps = resolveScene(scene, context);
  const actions = planClassicActions(scene.actions, steps, context);
  const named = namedDevices(steps, context.devices);
  if (scene.playback === "classic") return { playback: "classic", actions, named, networks };
  const beats = planBeats(steps, context, { twice: scene.send_twice });
  return {
    playback: "precise",
    // An offset group's details tell of classic packets, which are not the ones sent here.
    actions: actions.map((action) => {
      const step = steps[action.index];
      if (step?.kind !== "container") return action;
      const detail = { offset_mode: step.offset.mode, child_count: step.children.length };
      return { ...action, detail, costDetail: detail };
    }),
    named,
    networks,
    beats,
    durationMs: totalDelayMs(scene.actions),
  };
}

export function namedDevices(steps: readonly Step[], devices: readonly PlanDevice[]): Set<string> {
  const aims = steps.flatMap(lightAims);
  return new Set([
    ...devices.filter((device) => aims.some((aim) => aimsAt(aim, device))).map(({ addr }) => addr),
    ...steps.flatMap((step) => step.kind === "live" ? step.addrs : []),
  ]);
}
