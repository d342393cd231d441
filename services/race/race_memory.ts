import { type Cancel, every } from "../base/clock.ts";
import { DeferredWrite, type DeferredWriteDeps } from "../state/deferred_write.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import type { RaceSource } from "./events.ts";
import type { RaceTracker } from "./tracker.ts";

interface StoredRace {
  readonly source: RaceSource;
  /** Unix ms. */
  readonly startAt: number;
  readonly durationMs: number | null;
}

const RACE: Setting<StoredRace | false> = defineSetting(
  "host",
  "race_under_way",
  false as StoredRace | false,
);
/** After the looks, so that a crash between the two never forgets a race whose green is stored. */
const SAVE_DELAY_MS = 400;
/** A race is taken for over this long after its time, or after its start if it has no time limit. */
const OVER_AFTER_MS = 15 * 60_000;
/** A race is stored by the date, so it is stored again when that has been set by more than this. */
const DATE_WATCH_MS = 500;

/** Carries a race over a restart: green is stored, so whatever ends it must still be possible. */
export class RaceMemory {
  readonly #save: DeferredWrite;
  readonly #stopListening: Cancel;
  #stopWatching: Cancel | undefined;
  /** The date at the monotonic clock's zero, when the race was stored. */
  #epoch = 0;

  constructor(private readonly deps: DeferredWriteDeps, private readonly tracker: RaceTracker) {
    const { clock, repository } = deps;
    this.#save = new DeferredWrite(deps, SAVE_DELAY_MS, () => {
      const { source, phase, startAt, durationMs, falseStart } = tracker.state;
      const isRacing = source !== null && phase === "racing" && startAt !== null && !falseStart;
      this.#epoch = clock.wallTime() - clock.now();
      this.#stopWatching?.();
      if (isRacing) this.#stopWatching = every(clock, DATE_WATCH_MS, () => this.#followDate());
      repository.put(
        RACE,
        isRacing && { source, startAt: Math.round(this.#epoch + startAt), durationMs },
      );
    });
    let saved = "";
    this.#stopListening = tracker.changed.on(({ phase, startAt, falseStart }) => {
      const gist = phase === "racing" && !falseStart ? String(startAt) : "";
      if (gist !== saved) this.#save.request();
      saved = gist;
    });
  }

  resume({ hasTimer }: { hasTimer: boolean }): void {
    const { clock, repository } = this.deps;
    const race = repository.setting(RACE);
    if (!race) return;
    const { source, durationMs } = race;
    // A computer without a battery clock starts with an earlier date.
    const agoMs = Math.max(clock.wallTime() - race.startAt, 0);
    this.#save.request();
    if (agoMs > (durationMs ?? 0) + OVER_AFTER_MS || (source === "rotorhazard" && !hasTimer)) {
      this.tracker.apply(this.tracker.state.source ?? "manual", { type: "cleared", saved: false });
    } else this.tracker.resume(source, { startAt: clock.now() - agoMs, durationMs });
  }

  close(): void {
    this.#stopListening();
    if (this.#stopWatching) this.#followDate();
    this.#save.close();
    this.#stopWatching?.();
  }

  #followDate(): void {
    const { clock } = this.deps;
    const driftMs = clock.wallTime() - clock.now() - this.#epoch;
    if (Math.abs(driftMs) > DATE_WATCH_MS) this.#save.request();
  }
}
