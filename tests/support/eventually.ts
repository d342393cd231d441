import { setTimeout as pause } from "node:timers/promises";

/** Waits for real I/O to make `check` pass: it must return something truthy and not throw. */
export async function eventually<T>(check: () => T | Promise<T>, limitMs = 15_000) {
  const end = performance.now() + limitMs;
  for (;; await pause(3)) {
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
