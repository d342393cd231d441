/** What the published timings suggest, until a gateway has shown its own. */
const ASSUMED_MS = 10;
const SAMPLES = 7;

/** The time a gateway takes for a packet beyond its airtime: the median of the latest few. */
export class OverheadEstimate {
  #samples: number[] = [];
  #ms = ASSUMED_MS;

  get ms(): number {
    return this.#ms;
  }

  add(sampleMs: number): void {
    this.#samples = [...this.#samples, sampleMs].slice(-SAMPLES);
    // The lower middle value, because a busy host only ever makes a sample longer.
    const sorted = this.#samples.toSorted((a, b) => a - b);
    this.#ms = sorted[(sorted.length - 1) >> 1] ?? sampleMs;
  }
}
