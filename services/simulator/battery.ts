const SAMPLE_INTERVAL_MS = 20_000;
const HOUR_MS = 3_600_000;
/** What a dark node draws, as a share of a fully lit one. */
const IDLE_LOAD = 0.1;
/** A lithium cell goes from 4.2 V down to 3.0 V. */
const EMPTY_SHARE = 3 / 4.2;

/** A pack that drains with the brightness. It is worked out on demand, so it needs no timer. */
export class Battery {
  #millivolts: number;
  #load = 0;
  #since = 0;

  constructor(readonly fullMv: number, private readonly drainMvPerHour: number) {
    this.#millivolts = fullMv;
  }

  /** As WLED's battery module reports it, which samples only now and then. */
  read(now: number): number {
    return Math.round(this.#at(Math.max(now - now % SAMPLE_INTERVAL_MS, this.#since)));
  }

  /** `brightness` is null while the node is switched off. */
  setLoad(brightness: number | null, now: number): void {
    this.set(this.#at(now), now);
    this.#load = brightness === null ? 0 : IDLE_LOAD + (1 - IDLE_LOAD) * brightness / 255;
  }

  set(millivolts: number, now: number): void {
    this.#millivolts = millivolts;
    this.#since = now;
  }

  #at(time: number): number {
    const drainedMv = this.drainMvPerHour * this.#load * (time - this.#since) / HOUR_MS;
    const floorMv = Math.min(this.fullMv * EMPTY_SHARE, this.#millivolts);
    return Math.max(this.#millivolts - drainedMv, floorMv);
  }
}
