import type { Clock } from "../../base/clock.ts";
import { Timers } from "../timers.ts";

/** As presets.json holds it. Times are in tenths of a second. */
export interface StoredPlaylist {
  readonly ps: readonly number[];
  readonly dur?: number | readonly number[];
  /** 0 is endless. */
  readonly repeat?: number;
  /** The preset that follows the last round. */
  readonly end?: number;
}

export interface PlaylistDevice {
  /** WLED lets an entry's time pass unused while it is off, or a nightlight runs. */
  isPaused(): boolean;
  load(presetId: number): void;
}

const USUAL_TENTHS = 100;
const FIRST_ENTRY_RETRY_MS = 100;

/** WLED's playlist engine. Nothing but `stop`, or its last round, ends a playlist. */
export class Playlist {
  /** The preset that holds the running playlist. */
  id: number | null = null;
  readonly #timers: Timers<"entry">;

  constructor(clock: Clock, private readonly device: PlaylistDevice) {
    this.#timers = new Timers(clock);
  }

  start(id: number, { ps, dur = USUAL_TENTHS, repeat = 0, end }: StoredPlaylist): void {
    this.stop();
    if (ps.length === 0) return;
    this.id = id;
    const tenths = [dur].flat();
    const step = (played: number, waitMs: number): void => {
      if (this.device.isPaused()) {
        return this.#timers.set("entry", waitMs, () => step(played, waitMs));
      }
      if (repeat > 0 && played === repeat * ps.length) {
        this.stop();
        if (end) this.device.load(end);
        return;
      }
      const index = played % ps.length;
      const durationMs = (tenths[index] ?? tenths.at(-1) ?? USUAL_TENTHS) * 100;
      if (durationMs > 0) this.#timers.set("entry", durationMs, () => step(played + 1, durationMs));
      this.device.load(ps[index] ?? 0);
    };
    step(0, FIRST_ENTRY_RETRY_MS);
  }

  stop(): void {
    this.id = null;
    this.#timers.clearAll();
  }
}
