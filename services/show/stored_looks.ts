import { bootLights, type NodeLights, settle } from "../../protocol/node_lights.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";

/** Both layers are at full master brightness. */
export interface Look {
  /** What the node should show in the end. */
  readonly wanted: NodeLights;
  /** What it is believed to show now: `wanted`, or a blackout or short cue on top of it. */
  readonly shown: NodeLights;
  /** False until the host has given it a look. */
  readonly isKnown: boolean;
}

/** Without what is measured on the monotonic clock, which starts anew with the host. */
type LastingLights = Omit<NodeLights, "countdown" | "indicator" | "clock">;

interface SharedLook {
  readonly addrs: string[];
  readonly lights: LastingLights;
  readonly isKnown: boolean;
}

const LOOKS: Setting<readonly SharedLook[]> = defineSetting("host", "looks", []);

export function loadLooks(repository: Repository): Map<string, Look> {
  return new Map(
    repository.setting(LOOKS).flatMap(({ addrs, lights, isKnown }) => {
      const wanted = { ...bootLights(), ...lights };
      const look = { wanted, shown: wanted, isKnown };
      return addrs.map((addr) => [addr, look] as const);
    }),
  );
}

export function storeLooks(repository: Repository, looks: ReadonlyMap<string, Look>): void {
  const shared = [...Map.groupBy(looks, ([, look]) => look)].map(
    ([{ wanted, isKnown }, entries]) => {
      const { countdown: _countdown, indicator: _indicator, clock: _clock, ...lights } = settle(
        wanted,
        Infinity,
      );
      return { addrs: entries.map(([addr]) => addr), lights, isKnown };
    },
  );
  repository.put(LOOKS, shared);
}
