import { type Steps, withPauses } from "../../services/base/steps.ts";
import type { Host } from "../../services/host.ts";
import { requireNoRace } from "./no_race.ts";

/** Reads a file into the show while commands go on. A race or a task that begins meanwhile refuses it. */
export function swapShow<Result>(
  { clock, race, fleet }: Pick<Host, "clock" | "race" | "fleet">,
  steps: Steps<Result>,
): Promise<Result> {
  const check = (): void => {
    requireNoRace(race);
    fleet.tasks.requireIdle();
  };
  return withPauses(steps, { clock, check });
}
