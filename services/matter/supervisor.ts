// Keeps one bridge alive.
import { type Cancel, type Clock, sleep } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import type { Pause } from "../base/first_use.ts";
import type { Log } from "../base/log.ts";
import { type Launch, processLauncher } from "./bridge_process.ts";
import type { BridgeSetup, Pairing } from "./messages.ts";

export interface BridgeState {
  readonly state: "starting" | "running" | "failed";
  readonly problem?: string;
  readonly pairing?: Pairing;
}

export interface SupervisorOptions {
  readonly clock: Clock;
  readonly log: Log;
  readonly dataDir: string;
  readonly setup: Omit<BridgeSetup, "token">;
  readonly signal: AbortSignal;
  readonly launch?: Launch;
  readonly pause: () => Pause;
  readonly lendToken: () => { readonly token: string } & Disposable;
  readonly tell: (bridge: BridgeState) => void;
}

export const FIRST_RETRY_MS = 1000;
export const LONGEST_RETRY_MS = 60_000;
/** The first start downloads the library. */
const START_LIMIT_MS = 15 * 60_000;
export const SILENCE_LIMIT_MS = 60_000;
export const STOP_LIMIT_MS = 3000;

/** Starts the bridge again whenever it ends. Resolves once `signal` has aborted and it is gone. */
export async function supervise(options: SupervisorOptions): Promise<void> {
  const { clock, log, signal, pause, tell } = options;
  let retryMs = FIRST_RETRY_MS;
  let logged: string | undefined;
  while (!signal.aborted) {
    // Starting a process blocks the thread for a moment.
    await pause()();
    if (signal.aborted) return;
    let upSince: number | undefined;
    const problem = await runOnce(options, (pairing) => {
      if (upSince === undefined) log.info("The Matter bridge is running");
      upSince ??= clock.now();
      logged = undefined;
      tell({ state: "running", pairing });
    }).catch(errorMessage);
    if (signal.aborted) return;
    if (problem !== logged) log.warn("The Matter bridge stopped, and is started again", problem);
    logged = problem;
    tell({ state: "failed", problem });
    if (clock.now() - (upSince ?? Infinity) >= LONGEST_RETRY_MS) retryMs = FIRST_RETRY_MS;
    await sleep(clock, retryMs, signal);
    retryMs = Math.min(2 * retryMs, LONGEST_RETRY_MS);
  }
}

/** Gives the reason why it ended. */
async function runOnce(
  options: SupervisorOptions,
  onAlive: (pairing: Pairing) => void,
): Promise<string> {
  const { clock, log, dataDir, setup, signal, launch = processLauncher(dataDir, log) } = options;
  using loan = options.lendToken();
  let problem: string | undefined;
  let cancelKill: Cancel | undefined;
  const killAfter = (delayMs: number): void => {
    cancelKill?.();
    cancelKill = clock.after(delayMs, () => {
      problem ??= "It stopped answering";
      bridge.kill();
    });
  };
  const bridge = launch({ ...setup, token: loan.token }, (report) => {
    if (signal.aborted) return;
    if ("problem" in report) return void (problem ??= report.problem);
    killAfter(SILENCE_LIMIT_MS);
    onAlive(report.pairing);
  });
  const stop = (): void => {
    loan[Symbol.dispose]();
    bridge.stop();
    killAfter(STOP_LIMIT_MS);
  };
  killAfter(START_LIMIT_MS);
  signal.addEventListener("abort", stop);
  try {
    const ending = await bridge.ended;
    return problem ?? ending;
  } finally {
    cancelKill?.();
    signal.removeEventListener("abort", stop);
  }
}
