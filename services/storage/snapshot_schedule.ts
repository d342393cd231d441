import { type Cancel, type Clock, coalesce, every } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import type { SnapshotReason, Snapshots } from "./snapshots.ts";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
/** Keeps a copy out of the way of start-up, and of a cue that it had to wait for. */
const PAUSE_MS = 2000;

/** Snapshots used to hold passwords. Those are cleaned once. */
const ARE_CLEAN: Setting<boolean> = defineSetting("host", "snapshots_are_clean", false);

export interface ScheduleDeps {
  readonly repository: Repository;
  readonly snapshots: Snapshots;
  readonly clock: Clock;
  readonly log: Log;
  /** True while a blocked event loop would make a cue late. */
  readonly isBadMoment: () => boolean;
}

/** Takes a snapshot daily; and hourly and when cancelled, if anything changed since the last. */
export function scheduleSnapshots(deps: ScheduleDeps): Cancel {
  const { repository, snapshots, clock, log, isBadMoment } = deps;
  let hasChanges = false;
  const isDailyDue = (): boolean => {
    const daily = snapshots.list().find(({ reason }) => reason === "daily");
    return !daily || Math.abs(clock.wallTime() - Date.parse(daily.created)) >= DAY_MS;
  };
  const cleanOlder = (): void => {
    const older = repository.setting(ARE_CLEAN) ? [] : snapshots.list();
    for (const snapshot of older) {
      try {
        snapshots.erasePasswords(snapshot);
      } catch (error) {
        log.warn(`Snapshot ${snapshot.id} may still hold a password`, error);
      }
    }
    const hadChanges = hasChanges;
    if (!repository.setting(ARE_CLEAN)) repository.put(ARE_CLEAN, true);
    hasChanges = hadChanges;
  };
  const takeIfDue = (reasonIfChanged: SnapshotReason): void => {
    try {
      cleanOlder();
      const reason = isDailyDue() ? "daily" : hasChanges && reasonIfChanged;
      if (!reason) return;
      snapshots.take(repository.database, reason);
      hasChanges = false;
    } catch (error) {
      log.warn("The regular snapshot was left out", error);
    }
  };
  const check = coalesce(
    clock,
    PAUSE_MS,
    (): void => isBadMoment() ? check.request() : takeIfDue("hourly"),
  );
  check.request();
  const cancels = [
    check.cancel,
    repository.changed.on(() => hasChanges = true),
    every(clock, HOUR_MS, check.request),
  ];
  return () => {
    for (const cancel of cancels) cancel();
    takeIfDue("stop");
  };
}
