import { setImmediate } from "node:timers";
import type { Cancel, Clock } from "../../services/base/clock.ts";

interface Timer {
  time: number;
  callback: () => void;
}

const REAL_PAUSE_MS = 20;

/** Lets promises, and sockets that are ready, run. */
export const yieldToEventLoop = () => new Promise<void>((resolve) => setImmediate(resolve));

/** Time that passes only when a test says so. */
export class FakeClock implements Clock {
  #now = 0;
  /** Latest first, so that the next one is popped. */
  #timers: Timer[] = [];

  constructor(public wallTimeAtZero = Date.UTC(2026, 4, 1, 12)) {}

  get pendingTimers() {
    return this.#timers.length;
  }

  now() {
    return this.#now;
  }

  wallTime() {
    return this.wallTimeAtZero + Math.floor(this.#now);
  }

  after(delayMs: number, callback: () => void): Cancel {
    return this.exactlyAt(this.#now + delayMs, callback);
  }

  exactlyAt(time: number, callback: () => void): Cancel {
    const timer = { time: Math.max(time, this.#now), callback };
    this.#timers.splice(this.#firstNotAfter(timer.time), 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer, this.#firstNotAfter(timer.time));
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  /** Fires every timer due in the next `ms`, in order, letting promises run after each. */
  async advance(ms: number) {
    const end = this.#now + ms;
    await yieldToEventLoop();
    while ((this.#timers.at(-1)?.time ?? Infinity) <= end) await this.#fireNext();
    this.#now = Math.max(this.#now, end);
  }

  /** Advances until `condition` holds, and fails if that takes more than `limitMs`. */
  async until(condition: () => unknown, limitMs = 600_000) {
    const end = this.#now + limitMs;
    await yieldToEventLoop();
    while (!condition()) {
      if ((this.#timers.at(-1)?.time ?? Infinity) > end) {
        throw new Error(`Still waiting after ${limitMs} ms of fake time for ${condition}`);
      }
      await this.#fireNext();
    }
  }

  /** Advances until `promise` settles. It must wait on this clock alone, not on real I/O. */
  async run<T>(promise: Promise<T> | T, limitMs?: number): Promise<T> {
    let isSettled = false;
    const settle = () => isSettled = true;
    Promise.resolve(promise).then(settle, settle);
    await this.until(() => isSettled, limitMs);
    return await promise;
  }

  /**
   * Like `run`, for work that may also wait on real I/O: while no timer is due within `soonMs`,
   * real time is given a moment first.
   */
  async runOrWait<T>(promise: Promise<T>, soonMs = 1000): Promise<T> {
    let isSettled = false;
    const settled = promise.then(() => isSettled = true, () => isSettled = true);
    await yieldToEventLoop();
    while (!isSettled) {
      if ((this.#timers.at(-1)?.time ?? Infinity) > this.#now + soonMs) {
        const pause = Promise.withResolvers();
        const timeout = setTimeout(pause.resolve, REAL_PAUSE_MS);
        await Promise.race([settled, pause.promise]);
        clearTimeout(timeout);
      }
      if (!isSettled && this.#timers.length > 0) await this.#fireNext();
    }
    return await promise;
  }

  async #fireNext() {
    const timer = this.#timers.pop()!;
    this.#now = timer.time;
    timer.callback();
    await yieldToEventLoop();
  }

  #firstNotAfter(time: number) {
    let [low, high] = [0, this.#timers.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#timers[middle]!.time > time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
