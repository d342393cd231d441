import type { Beat, PlanContext } from "../plan.ts";
import type { CellStates, Way } from "./cell_states.ts";

/** Allows for a node that heard its trigger a little late. */
const COUNTDOWN_MARGIN_MS = 20;

/** A command cancels a countdown or overtakes it, so those that are to be seen must run out first. */
export function waitForCountdowns(
  ways: readonly Way[],
  states: CellStates,
  { context, atMs }: { context: PlanContext; atMs: number },
): Pick<Beat, "prepareFromMs"> {
  let prepareFromMs = -Infinity;
  for (const { prepare, lights } of ways) {
    const everyReached = [...prepare, ...lights].flatMap(({ reaches }) => reaches);
    let heardAfterMs = 0;
    for (const packet of [...prepare, ...lights]) {
      const { request, reaches } = packet;
      heardAfterMs += context.durationMs(request);
      const isCommand = request.op === "CONTROL" || request.op === "PRESET";
      // Later beats take for granted that what was due by this one has happened.
      const concerned = packet === lights.at(-1) ? everyReached : isCommand ? reaches : [];
      for (const cell of concerned) {
        const { countdown } = states.lights(cell);
        if (!countdown || countdown.deadline > context.now + atMs) continue;
        const clearMs = Math.min(countdown.deadline - context.now + COUNTDOWN_MARGIN_MS, atMs);
        prepareFromMs = Math.max(prepareFromMs, clearMs - heardAfterMs);
      }
    }
  }
  return prepareFromMs === -Infinity ? {} : { prepareFromMs };
}
