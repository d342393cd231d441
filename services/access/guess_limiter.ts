import type { Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";

export const MAX_GUESSES = 10;
export const GUESS_WINDOW_MS = 60_000;
const MAX_TRACKED_CLIENTS = 1000;

/** Counts wrong tokens and codes by client address. */
export class GuessLimiter {
  readonly #windows = new Map<string, { count: number; endsAt: number }>();

  constructor(private readonly clock: Clock) {}

  /** Throws while `client` has used up its guesses. */
  check(client: string): void {
    const window = this.#windows.get(client);
    const waitMs = (window?.endsAt ?? 0) - this.clock.now();
    if (!window || window.count < MAX_GUESSES || waitMs <= 0) return;
    const seconds = Math.ceil(waitMs / 1000);
    throw new RequestError("too_many", "Too many wrong codes or tokens", {
      hint: `Try again in ${seconds} s.`,
      extra: { retry_after_s: seconds },
    });
  }

  miss(client: string): void {
    const now = this.clock.now();
    const window = this.#windows.get(client);
    if (window && window.endsAt > now) {
      window.count += 1;
      return;
    }
    this.#windows.delete(client);
    this.#windows.set(client, { count: 1, endsAt: now + GUESS_WINDOW_MS });
    const [oldest] = this.#windows.keys();
    if (this.#windows.size > MAX_TRACKED_CLIENTS && oldest) this.#windows.delete(oldest);
  }
}
