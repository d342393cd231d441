import { RequestError } from "../../services/base/errors.ts";
import type { Race } from "../../services/race/race.ts";

/** The race's own refusal, with a `reason` for scripts. A route that only sometimes disturbs calls it. */
export function requireNoRace(race: Race): void {
  try {
    race.requireNoRace();
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    const details = { ...error.details, extra: { reason: "race" } };
    throw new RequestError(error.kind, error.message, details);
  }
}
