import { type NodeLights, settle } from "../../../protocol/node_lights.ts";
import type { Repository } from "../../state/repository.ts";
import { defineSetting, type Setting } from "../../state/tables.ts";
import type { Harm } from "./harm.ts";
import { type Look, NO_LOOK, withLights } from "./look.ts";

interface SharedLook {
  readonly addrs: string[];
  /** Without what is measured on the monotonic clock, which starts anew with the host. */
  readonly lights: Omit<NodeLights, "countdown" | "indicator" | "clock">;
  readonly isKnown: boolean;
  readonly harm?: Harm;
  readonly sceneKey?: string;
  readonly live?: Look["live"];
}

const LOOKS: Setting<readonly SharedLook[]> = defineSetting("host", "looks", []);

export function loadLooks(repository: Repository): (readonly [string, Look])[] {
  return repository.setting(LOOKS).flatMap(
    ({ addrs, lights, isKnown, harm = "ordinary", sceneKey, live }) => {
      const look = { ...withLights(NO_LOOK, lights), isKnown, harm, sceneKey, live };
      return addrs.map((addr) => [addr, look] as const);
    },
  );
}

export function storeLooks(repository: Repository, looks: ReadonlyMap<string, Look>): void {
  const shared = [...Map.groupBy(looks, ([, look]) => look)].map(([look, entries]) => {
    const { countdown: _c, indicator: _i, clock: _k, ...lights } = settle(look.lights, Infinity);
    const { isKnown, harm, sceneKey, live } = look;
    return { addrs: entries.map(([addr]) => addr), lights, isKnown, harm, sceneKey, live };
  });
  repository.put(LOOKS, shared);
}
