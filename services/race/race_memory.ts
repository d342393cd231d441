import { type Cancel, every } from "../base/clock.ts";
import { DeferredWrite, type DeferredWriteDeps } from "../state/deferred_write.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import type { RaceSource } from "./events.ts";
import type { RaceState } from "./race_state.ts";
import type { RaceResult, RaceTracker } from "./tracker.ts";

interface StoredRace {
  readonly source: RaceSource;
  /** Unix ms. */
  readonly startAt: number;
  readonly durationMs: number | null;
  /** Once there is a winner. A race that is over is only stored for its result. */
  readonly result?: RaceResult;
  readonly isFlagOwed?: boolean;
  readonly isDone?: boolean;
  /** From the start. */
  readonly lastedMs?: number;
  readonly missedStart?: string;
}

/** A scene that is bound to staging need not leave a look that tells of it. */
const STAGING: Setting<boolean> = defineSetting("host", "race_staging", false as boolean);
const RACE: Setting<StoredRace | false> = defineSetting(
  "host",
  "race_under_way",
  false as StoredRace | false,
);
/** With the looks or after them, so that a crash never forgets a race whose green is stored. */
const SAVE_DELAY_MS = 400;
/** A race is taken for over this long after its time, or after its start if it has no time limit. */
const OVER_AFTER_MS = 15 * 60_000;
/** A race is stored by the date, so it is stored again when that has been set by more than this. */
const DATE_WATCH_MS = 500;

/** What is worth storing, with `startAt` still on the host clock. */
function gistOf(state: RaceState): StoredRace | false {
  const { source, phase, startAt, durationMs, finishedAt, heat, standings, leader, winner } = state;
  if (source === null || startAt === null || state.falseStart) return false;
  const result = winner === null ? undefined : { heat, standings, leader, winner };
  const race = { source, startAt, durationMs, result, missedStart: state.missedStart ?? undefined };
  if (phase === "racing") return { ...race, isFlagOwed: !state.timeUp };
  const lastedMs = finishedAt === null ? undefined : finishedAt - startAt;
  return phase === "done" && !!result && { ...race, isDone: true, lastedMs };
}

function isStaging({ phase, falseStart }: RaceState): boolean {
  return phase === "staging" && !falseStart;
}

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
      const race = gistOf(tracker.state);
      this.#epoch = clock.wallTime() - clock.now();
      this.#stopWatching?.();
      if (race && !race.isDone) {
        this.#stopWatching = every(clock, DATE_WATCH_MS, () => this.#followDate());
      }
      repository.transact((transaction) => {
        transaction.put(RACE, race && { ...race, startAt: Math.round(this.#epoch + race.startAt) });
        transaction.put(STAGING, isStaging(tracker.state));
      });
    });
    let saved = JSON.stringify([false, false]);
    this.#stopListening = tracker.changed.on((state) => {
      const gist = JSON.stringify([gistOf(state), isStaging(state)]);
      if (gist !== saved) this.#save.request();
      saved = gist;
    });
  }

  /** Whether the last host stopped during staging. */
  takeStaging(): boolean {
    const wasStaging = this.deps.repository.setting(STAGING);
    if (wasStaging) this.#save.request();
    return wasStaging;
  }

  storeNow(): void {
    this.#save.flush();
  }

  resume({ hasTimer }: { hasTimer: boolean }): void {
    const { clock, repository } = this.deps;
    const race = repository.setting(RACE);
    if (!race) return;
    const { source, durationMs, result, isFlagOwed, isDone, lastedMs, missedStart } = race;
    // A computer without a battery clock starts with an earlier date.
    const agoMs = Math.max(clock.wallTime() - race.startAt, 0);
    this.#save.request();
    const isStale = agoMs > (lastedMs ?? durationMs ?? 0) + OVER_AFTER_MS ||
      (source === "rotorhazard" && !hasTimer);
    if (!isStale) {
      const startAt = clock.now() - agoMs;
      const finishedAt = lastedMs === undefined ? null : Math.min(startAt + lastedMs, clock.now());
      const phase = isDone ? "done" : "racing";
      this.tracker.resume(source, {
        phase,
        startAt,
        durationMs,
        finishedAt,
        isFlagOwed,
        result,
        missedStart,
      });
    } else if (!isDone) {
      this.tracker.apply(this.tracker.state.source ?? "manual", { type: "cleared", saved: false });
    }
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
