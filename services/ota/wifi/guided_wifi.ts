import { type Clock, sleep } from "../../base/clock.ts";
import { stopIfCancelled, UpdateFailure } from "../failure.ts";
import { type HostWifi, type JoinTarget, withColons } from "./host_wifi.ts";

const POLL_MS = 1000;
const PATIENCE_MINUTES = 5;
/** A node that has had its upload is still worth checking, and locking again, after a cancel. */
const PATIENCE_AFTER_CANCEL_MS = 20_000;

/** For computers without NetworkManager: the operator joins each access point by hand. */
export function guidedWifi(clock: Clock, ssids: readonly string[], cancel: AbortSignal): HostWifi {
  const request = `Join the WiFi network ${ssids.join(" or ")} on the computer that runs RaceLink`;

  async function join({ mac, name, signal, announce, probe }: JoinTarget): Promise<undefined> {
    let deadline = clock.now() + PATIENCE_MINUTES * 60_000;
    let prompt = `${request}. The update goes on when ${name} answers.`;
    while (clock.now() < deadline) {
      stopIfCancelled(signal);
      if (cancel.aborted) deadline = Math.min(deadline, clock.now() + PATIENCE_AFTER_CANCEL_MS);
      announce("CONNECT_WIFI", prompt);
      const answering = await probe();
      if (answering === mac) return;
      if (answering !== undefined) {
        prompt = `That is ${withColons(answering)}, not ${name}. ${request} again, nearer to it.`;
      }
      await sleep(clock, POLL_MS, signal);
    }
    throw new UpdateFailure(
      cancel.aborted
        ? "the run was cancelled before its access point was joined"
        : `its access point was not joined within ${PATIENCE_MINUTES} minutes`,
      `Retry. ${request} when the Updates page asks.`,
    );
  }

  // The computer's WiFi stays in the operator's hands, so there is nothing to set up or undo.
  const nothing = (): Promise<void> => Promise.resolve();
  return {
    mode: "guided",
    report: { wasEnabled: true, enabled: true, restored: false },
    join,
    prepare: nothing,
    leave: nothing,
    restore: nothing,
  };
}
