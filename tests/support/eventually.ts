import { setTimeout as pause } from "node:timers/promises";

/**
 * Waits for real I/O to make `check` pass: it must return something truthy and not throw. One that
 * asks another process takes a longer `pauseMs`, or the asking keeps both of them busy.
 */
export async function eventually<T>(check: () => T | Promise<T>, limitMs = 15_000, pauseMs = 3) {
  const end = performance.now() + limitMs;
  for (;; await pause(pauseMs)) {
    const isLastTry = performance.now() > end;
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      if (isLastTry) throw error;
    }
    if (isLastTry) throw new Error(`Still waiting for ${check}`);
  }
}
