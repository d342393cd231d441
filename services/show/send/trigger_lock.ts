/**
 * A trigger fires every armed node. So a run holds this lock from its first arm to its trigger,
 * and no other run arms or triggers meanwhile.
 */
export class TriggerLock {
  #holder: object | undefined;
  #waiting: { claimant: object; admit(): void }[] = [];

  /** Takes the lock if it is free. True if `claimant` holds it afterwards. */
  tryAcquire(claimant: object): boolean {
    this.#holder ??= claimant;
    return this.#holder === claimant;
  }

  /** Resolves when `claimant` holds the lock, or as soon as `signal` aborts. */
  async acquire(claimant: object, signal: AbortSignal): Promise<void> {
    if (signal.aborted || this.tryAcquire(claimant)) return;
    const turn = Promise.withResolvers<void>();
    const entry = { claimant, admit: () => turn.resolve() };
    this.#waiting.push(entry);
    signal.addEventListener("abort", entry.admit);
    await turn.promise;
    signal.removeEventListener("abort", entry.admit);
    this.#waiting = this.#waiting.filter((other) => other !== entry);
  }

  release(claimant: object): void {
    if (this.#holder !== claimant) return;
    const next = this.#waiting.shift();
    this.#holder = next?.claimant;
    next?.admit();
  }
}
