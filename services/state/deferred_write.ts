import { type Clock, coalesce } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import type { Repository } from "./repository.ts";

export interface DeferredWriteDeps {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  /** A commit blocks the event loop, for long on an SD card, so it waits while this holds. */
  readonly isBadMoment: () => boolean;
}

const RETRY_MS = 100;
const LONGEST_POSTPONEMENT_MS = 30_000;

/** Stores what no answer waits for (telemetry, logs) a little later, many changes in one commit. */
export class DeferredWrite {
  readonly #deps: DeferredWriteDeps;
  readonly #write: () => void;
  readonly #first: ReturnType<typeof coalesce>;
  readonly #retry: ReturnType<typeof coalesce>;
  #dirtySince: number | undefined;
  #isClosed = false;

  constructor(deps: DeferredWriteDeps, delayMs: number, write: () => void) {
    this.#deps = deps;
    this.#write = write;
    this.#first = coalesce(deps.clock, delayMs, () => this.#writeIfConvenient());
    this.#retry = coalesce(deps.clock, RETRY_MS, () => this.#writeIfConvenient());
  }

  request(): void {
    if (this.#dirtySince !== undefined || this.#isClosed) return;
    this.#dirtySince = this.#deps.clock.now();
    this.#first.request();
  }

  /** Writes what is pending. Later requests are ignored. */
  close(): void {
    this.#isClosed = true;
    this.flush();
  }

  /** Writes what is pending, whatever the moment. */
  flush(): void {
    this.#first.cancel();
    this.#retry.cancel();
    if (this.#dirtySince !== undefined) this.#writeNow();
  }

  #writeIfConvenient(): void {
    const waitedMs = this.#deps.clock.now() - (this.#dirtySince ?? 0);
    if (this.#deps.isBadMoment() && waitedMs < LONGEST_POSTPONEMENT_MS) this.#retry.request();
    else this.#writeNow();
  }

  #writeNow(): void {
    try {
      this.#deps.repository.database.withoutWaitingForDisk(this.#write);
    } catch (error) {
      this.#deps.log.warn("Could not store background state", error);
    } finally {
      this.#dirtySince = undefined;
    }
  }
}
