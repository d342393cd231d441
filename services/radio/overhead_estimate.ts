/** What the published timings suggest, until a gateway has shown its own. */
const ASSUMED_MS = 10;
const SAMPLES = 7;

/** The time a gateway takes for a packet beyond its airtime: the median of the latest few. */
export class OverheadEstimate {
  readonly #samples: number[] = [];
  /** Worked out when asked for: a sample comes just when the next packet is waiting. */
  #ms: number | undefined;

  get ms(): number {
    // The lower middle value, because a busy host only ever makes a sample longer.
    const middle = (this.#samples.length - 1) >> 1;
    return this.#ms ??= this.#samples.toSorted((a, b) => a - b)[middle] ?? ASSUMED_MS;
  }

  get isMeasured(): boolean {
    return this.#samples.length > 0;
  }

  add(sampleMs: number): void {
    if (this.#samples.push(sampleMs) > SAMPLES) this.#samples.shift();
    this.#ms = undefined;
  }
}
