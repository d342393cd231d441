import type { Cancel, Clock } from "../base/clock.ts";

export const REFUSALS_PER_MINUTE = 5;
const MINUTE_MS = 60_000;
const MAX_REASON_LENGTH = 200;

/** Passes on a few different refusals a minute and counts the rest, so junk cannot fill the log. */
export class RefusalLimiter {
  readonly #reported = new Set<string>();
  #skipped = 0;
  #cancelWindow: Cancel | undefined;

  constructor(private readonly clock: Clock, private readonly report: (reason: string) => void) {}

  add(wholeReason: string): void {
    this.#cancelWindow ??= this.clock.after(MINUTE_MS, () => this.#endWindow());
    const reason = wholeReason.slice(0, MAX_REASON_LENGTH);
    if (this.#reported.has(reason) || this.#reported.size >= REFUSALS_PER_MINUTE) {
      this.#skipped++;
      return;
    }
    this.#reported.add(reason);
    this.report(reason);
  }

  close(): void {
    this.#cancelWindow?.();
  }

  #endWindow(): void {
    if (this.#skipped > 0) this.report(`${this.#skipped} more were refused in the last minute`);
    this.#reported.clear();
    this.#skipped = 0;
    this.#cancelWindow = undefined;
  }
}
