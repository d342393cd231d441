type Networks = ReadonlySet<string> | undefined;

/**
 * A trigger fires every armed node on its networks. So a run holds this lock on them from its first
 * arm to its trigger, and no other run arms or triggers there meanwhile. No networks means all.
 */
export class TriggerLock {
  readonly #holders = new Map<object, Networks>();
  #waiting: { claimant: object; networks: Networks; admit(): void }[] = [];

  isFreeOn(networkId: string): boolean {
    return this.#holders.values().every((held) => held?.has(networkId) === false);
  }

  /** Takes the lock if it is free. True if `claimant` holds it afterwards. */
  tryAcquire(claimant: object, networks?: Networks): boolean {
    for (const [holder, held] of this.#holders) {
      const isApart = held !== undefined && networks?.isDisjointFrom(held);
      if (holder !== claimant && !isApart) return false;
    }
    this.#holders.set(claimant, networks);
    return true;
  }

  /** Resolves when `claimant` holds the lock, or as soon as `signal` aborts. */
  async acquire(claimant: object, signal: AbortSignal, networks?: Networks): Promise<void> {
    if (signal.aborted || this.tryAcquire(claimant, networks)) return;
    const turn = Promise.withResolvers<void>();
    const entry = { claimant, networks, admit: () => turn.resolve() };
    this.#waiting.push(entry);
    signal.addEventListener("abort", entry.admit);
    await turn.promise;
    signal.removeEventListener("abort", entry.admit);
    this.#waiting = this.#waiting.filter((other) => other !== entry);
  }

  release(claimant: object): void {
    if (!this.#holders.delete(claimant)) return;
    this.#waiting = this.#waiting.filter((next) => {
      if (!this.tryAcquire(next.claimant, next.networks)) return true;
      next.admit();
      return false;
    });
  }
}
