import type { Cancel } from "../../base/clock.ts";
import type { Log } from "../../base/log.ts";
import { LookChecks } from "../extension/look_checks.ts";
import { type BackgroundDeps, keepWatch } from "./background.ts";
import { type ClockTickDeps, keepTicking } from "./clock_ticks.ts";

/** Runs clock ticks and the slow chores on each network for as long as it is attached. */
export function startUpkeep(
  deps: Omit<BackgroundDeps & ClockTickDeps, "checks"> & { log: Log },
): Cancel {
  const controllers = new Map<string, AbortController>();
  const stopListening = deps.radios.attachmentChanged.on(({ networkId, isAttached }) => {
    controllers.get(networkId)?.abort();
    controllers.delete(networkId);
    if (!isAttached) return;
    const controller = new AbortController();
    controllers.set(networkId, controller);
    const [radio, { signal }] = [deps.radios.get(networkId), controller];
    const checks = new LookChecks(deps, radio);
    signal.addEventListener("abort", checks.close);
    const works = [
      deps.fleet.extended.keepFinding(radio, signal),
      keepTicking({ ...deps, checks }, radio, signal),
      keepWatch({ ...deps, checks }, radio, signal),
    ];
    for (const work of works) work.catch((error) => deps.log.error("Upkeep has stopped", error));
  });
  return () => {
    stopListening();
    for (const controller of controllers.values()) controller.abort();
  };
}
