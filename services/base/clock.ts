import { clearImmediate, setImmediate } from "node:timers";

/** Ends a timer or a subscription. Calling it again does nothing. */
export type Cancel = () => void;

export interface Clock {
  /** Monotonic milliseconds. Every deadline in the host is on this clock. */
  now(): number;
  /** Unix milliseconds, for people and files. It can jump. */
  wallTime(): number;
  after(delayMs: number, callback: () => void): Cancel;
  /** Like `after`, but to a fraction of a millisecond, at the cost of a few busy milliseconds. */
  exactlyAt(time: number, callback: () => void): Cancel;
}

/** `setTimeout` fires up to about 2 ms late, so the last stretch is covered in naps. */
const LAST_STRETCH_MS = 4;
/** A nap blocks the event loop, and overruns by about a third of this. */
const NAP_MS = 0.2;
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

function after(delayMs: number, callback: () => void): Cancel {
  const timer = setTimeout(callback, Math.min(Math.max(delayMs, 0), MAX_TIMEOUT_MS));
  return () => clearTimeout(timer);
}

/** Spinning instead of napping competes with whatever carries the bytes, and is less punctual. */
function exactTimer(): Clock["exactlyAt"] {
  const pillow = new Int32Array(new SharedArrayBuffer(4));
  const near = new Set<{ time: number }>();
  return (time, callback) => {
    const deadline = { time };
    let cancel: Cancel;
    const wait = (): void => {
      const remainingMs = time - performance.now();
      if (remainingMs > LAST_STRETCH_MS + 1) {
        cancel = after(remainingMs - LAST_STRETCH_MS, check);
      } else {
        near.add(deadline);
        const immediate = setImmediate(check);
        cancel = () => clearImmediate(immediate);
      }
    };
    const check = (): void => {
      const mayNap = time - performance.now() > 2 * NAP_MS &&
        near.values().every((other) => other.time >= time);
      if (mayNap) Atomics.wait(pillow, 0, 0, NAP_MS);
      if (performance.now() < time) return wait();
      near.delete(deadline);
      callback();
    };
    wait();
    return () => {
      near.delete(deadline);
      cancel();
    };
  };
}

export const systemClock: Clock = {
  now: () => performance.now(),
  wallTime: () => Date.now(),
  after,
  exactlyAt: exactTimer(),
};

/** Resolves after the delay, or as soon as `signal` aborts: check the signal afterwards. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const finish = (): void => {
      cancel();
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const cancel = clock.after(delayMs, finish);
    signal?.addEventListener("abort", finish);
  });
}

export function every(clock: Clock, intervalMs: number, callback: () => void): Cancel {
  const fire = (): void => {
    cancel = clock.after(intervalMs, fire);
    callback();
  };
  let cancel = clock.after(intervalMs, fire);
  return () => cancel();
}

/** Runs `callback` once, `delayMs` after the first of any number of requests. */
export function coalesce(
  clock: Clock,
  delayMs: number,
  callback: () => void,
): { request(): void; cancel: Cancel } {
  let cancelTimer: Cancel | undefined;
  return {
    request() {
      cancelTimer ??= clock.after(delayMs, () => {
        cancelTimer = undefined;
        callback();
      });
    },
    cancel() {
      cancelTimer?.();
      cancelTimer = undefined;
    },
  };
}

/** NTP corrects less than this by slewing, and both clocks are read to the millisecond. */
const JUMP_MS = 100;

/**
 * Gives a check for whether the wall clock has leapt ahead of the monotonic one since the last
 * check. The monotonic clock stands still while the computer sleeps, and a step by NTP looks the same.
 */
export function watchForJump(clock: Clock): () => boolean {
  let before = clock.wallTime() - clock.now();
  return () => {
    // A pause between the two readings can only make the lead look smaller, and is not remembered.
    const readAt = clock.now();
    const leadMs = clock.wallTime() - clock.now();
    if (clock.now() - readAt > JUMP_MS / 2) return false;
    const hasJumped = leadMs - before > JUMP_MS;
    before = leadMs;
    return hasJumped;
  };
}
