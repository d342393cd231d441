import type { Clock } from "../../base/clock.ts";
import { errorMessage } from "../../base/errors.ts";
import { UpdateFailure } from "../failure.ts";
import type { JournalEntry } from "../journal.ts";
import type { Announce } from "../steps.ts";
import type { NodeInfo } from "./node_info.ts";
import type { NodeRoute } from "./routes.ts";
import type { Security } from "./security.ts";

/** What the steps of one device's update share. */
export interface Visit {
  readonly route: NodeRoute;
  readonly security: Security;
  readonly clock: Clock;
  readonly announce: Announce;
  /** Records something that the operator should know, though the update goes on. */
  readonly warn: (warning: string) => void;
  /** The operator's cancel, heeded only between steps. */
  readonly cancel: AbortSignal;
  /** The host is shutting down, so even a step in progress stops waiting. */
  readonly shutdown: AbortSignal;
  /** Noted from the start of a firmware upload until the device is seen to have restarted. */
  readonly owedRestart: JournalEntry<true>;
}

/** A node in a crash loop loses its access point at each crash, until it has rolled back. */
const REENTRY_LIMIT_MS = 150_000;

/** Waits out a restart and enters again. Whatever goes wrong here casts doubt on what was sent. */
export async function reenter(visit: Visit, sent: string): Promise<NodeInfo> {
  const { route, clock, cancel, shutdown } = visit;
  const deadline = clock.now() + REENTRY_LIMIT_MS;
  while (await route.awaitReturn(shutdown)) {
    try {
      return await route.enter(shutdown);
    } catch (error) {
      if (!(error instanceof UpdateFailure)) throw error;
      if (error.kind !== "host" && clock.now() < deadline && !cancel.aborted) continue;
      const cause = `it could not be checked after ${sent}: ${error.message}`;
      throw new UpdateFailure(cause, error.cure, error.kind === "host" ? "host" : "harmed");
    }
  }
  throw new UpdateFailure(
    `it did not come back after ${sent}`,
    "Switch it off and on. If it stays silent, flash it over USB and restore its backup.",
    "harmed",
  );
}

/** Leaves the device as it was found, as far as it can still be reached. Never throws. */
export async function tidyUp(visit: Visit): Promise<void> {
  const { route, security, owedRestart, shutdown, warn } = visit;
  const attempt = (what: string, step: () => Promise<void>): Promise<void> =>
    step().catch((error) => warn(`Could not ${what}: ${errorMessage(error)}.`));
  if (route.isEntered) {
    await attempt("put its security settings back", () => security.restore());
    await attempt("lock its settings again", () => security.lockAgain());
  }
  // A host that is shutting down has no time for this, and leaves it to its next start.
  if (owedRestart.value && !shutdown.aborted) {
    await attempt("restart it", async () => {
      const isBack = await route.restart() && await route.awaitReturn(shutdown);
      if (!isBack) {
        throw new Error("it does not answer, and may stay dark until switched off and on");
      }
    });
    owedRestart.clear();
  }
  if (security.isLowered) warn("Its update lock or subnet rule could not be put back.");
  await attempt("close its access point", async () => {
    if (!await route.close()) throw new Error("it does not answer by radio; the host keeps trying");
  });
}
