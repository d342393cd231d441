// Which networks a scene plays on. It is planned as if the others did not exist.
import { RequestError } from "../base/errors.ts";
import { type Device, DEVICES, NETWORK_IDS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { Action, Target } from "./actions.ts";
import type { PlanContext, ResolvedScope } from "./plan.ts";
import type { SceneContent } from "./records.ts";

type Scoped = Pick<SceneContent, "actions" | "network_scope">;
type Placed = Pick<Device, "addr" | "groupId" | "networkId">;
type World = { readonly devices: readonly Placed[]; readonly networkIds?: readonly string[] };

const EVERYWHERE: ResolvedScope = { networks: undefined, skipped: new Map() };

/** The stored networks, and those that only their devices tell of, such as WiFi. */
export function knownNetworkIds({ devices, networkIds = [] }: World): string[] {
  return [...new Set([...networkIds, ...devices.map(({ networkId }) => networkId)])];
}

export function storedWorld(repository: Repository): World {
  const networkIds = repository.list(NETWORK_IDS).map(({ id }) => id);
  return { devices: repository.list(DEVICES), networkIds };
}

function resolveScope({ actions, network_scope: scope }: Scoped, world: World): ResolvedScope {
  if (!scope || scope.mode === "all") return EVERYWHERE;
  const reach = actions.map((action) => reachOf(action, world.devices));
  const union = new Set(reach.flatMap((places) => places.flatMap((place) => [...place])));
  if (scope.mode !== "explicit") {
    const isForAll = union.size === 0 || actions.some(isBroadcast);
    return isForAll ? EVERYWHERE : { ...EVERYWHERE, networks: union };
  }
  const networks = new Set(knownNetworkIds(world).filter((id) => scope.network_ids.includes(id)));
  const isOutside = (place: ReadonlySet<string>): boolean => place.isDisjointFrom(networks);
  const skipped = new Map<number, "scope_resolved_empty" | "scope_violation">();
  for (const [index, action] of actions.entries()) {
    if (networks.size > 0) {
      const places = reach[index] ?? [];
      if (places.length > 0 && places.every(isOutside)) skipped.set(index, "scope_violation");
    } else if (action.kind === "sync" || action.kind === "offset_group" || isBroadcast(action)) {
      skipped.set(index, "scope_resolved_empty");
    }
  }
  // With its networks gone nothing is broadcast, but a named light is still found.
  return { networks: networks.size > 0 ? networks : union, skipped };
}

/** The networks that the scene's broadcasts go to. */
export function resolvedNetworkIds(scene: Scoped, world: World): string[] {
  const scope = scene.network_scope;
  const networks = scope?.mode === "explicit"
    ? new Set(scope.network_ids)
    : resolveScope(scene, world).networks;
  return knownNetworkIds(world).filter((networkId) => isInScope(networks, { networkId }));
}

/** The world as the scene sees it. A context that is already narrowed stays as it is. */
export function withinScope(scene: Scoped, context: PlanContext): PlanContext {
  if (context.scope || !scene.network_scope) return context;
  const scope = resolveScope(scene, context);
  const devices = context.devices.filter((device) => isInScope(scope.networks, device));
  return { ...context, scope, devices };
}

/** Fixes an automatic scope at what it came to, so that a part of the scene keeps that of the whole. */
export function pinned(scene: SceneContent, networks: ResolvedScope["networks"]): SceneContent {
  if (scene.network_scope?.mode !== "auto") return scene;
  return {
    ...scene,
    network_scope: networks ? { mode: "explicit", network_ids: [...networks] } : { mode: "all" },
  };
}

export function isInScope(
  networks: ResolvedScope["networks"],
  { networkId }: { readonly networkId: string },
): boolean {
  return networks?.has(networkId) ?? true;
}

/** Refuses a pinned scene that names a group or a device which is wholly on other networks. */
export function requireTargetsInScope(
  { actions, network_scope: scope }: Scoped,
  world: World,
): void {
  if (scope?.mode !== "explicit") return;
  const networks = new Set(scope.network_ids);
  const index = actions.findIndex((action) =>
    reachOf(action, world.devices).some((place) => place.isDisjointFrom(networks))
  );
  if (index < 0) return;
  throw new RequestError(
    "invalid",
    `Action ${index + 1} aims at lights outside the scene's networks`,
    {
      field: `actions[${index}].target`,
      hint: "Add their network to the scene, or choose another target.",
      extra: { detail: { code: "scope_violation", offending_action_index: index } },
    },
  );
}

function isBroadcast(action: Action): boolean {
  return "target" in action && action.target.kind === "broadcast";
}

/** For each group or device that the action names and the host knows, the networks that it is on. */
function reachOf(action: Action, devices: readonly Placed[]): ReadonlySet<string>[] {
  const own: Target[] = "target" in action ? [action.target] : [];
  const children = action.kind === "offset_group" ? action.actions.map(({ target }) => target) : [];
  const named = new Set<unknown>(
    [...own, ...children].flatMap((target): readonly unknown[] =>
      target.kind === "broadcast" ? [] : [target.value].flat()
    ),
  );
  const places = new Map<unknown, Set<string>>();
  for (const { addr, groupId, networkId } of named.size > 0 ? devices : []) {
    for (const name of [addr, groupId]) {
      if (named.has(name)) places.set(name, (places.get(name) ?? new Set<string>()).add(networkId));
    }
  }
  return [...places.values()];
}
