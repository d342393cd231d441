/** Readings older than this say too little about a clock that may have been set since. */
const REMEMBERED_MS = 60_000;
/** Two quartz clocks drift apart by less than this. */
const DRIFT = 100e-6;
/** The sender gives up on a message after 1.5 s. What seems slower is a clock that was set back. */
const LONGEST_DELAY_MS = 1600;

/**
 * Reads FPVTrackside's clock from the times that it writes into its messages. Each is late by its
 * own journey, so the quickest of the recent ones tells most.
 */
export class SenderClock {
  #best: { offsetMs: number; at: number } | undefined;

  /** `sentAt` is on the sender's clock, and `arrivedAt` on ours. */
  note(sentAt: number, arrivedAt: number): void {
    const fresh = { offsetMs: arrivedAt - sentAt, at: arrivedAt };
    const ageMs = arrivedAt - (this.#best?.at ?? -Infinity);
    const delayMs = fresh.offsetMs - (this.#best?.offsetMs ?? Infinity);
    const isBestBetter = ageMs < REMEMBERED_MS && delayMs > ageMs * DRIFT &&
      delayMs < LONGEST_DELAY_MS;
    if (!isBestBetter) this.#best = fresh;
  }

  /** Undefined until a message has carried the time. */
  hostTime(senderTime: number): number | undefined {
    return this.#best && senderTime + this.#best.offsetMs;
  }

  forget(): void {
    this.#best = undefined;
  }
}
