import { type Cancel, type Clock, every } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import type { Repository } from "../state/repository.ts";
import type { SnapshotReason, Snapshots } from "./snapshots.ts";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
/** Keeps the first copy out of the way of start-up. */
const FIRST_CHECK_MS = 2000;

/** Takes a snapshot daily; and hourly and when cancelled, if anything changed since the last. */
export function scheduleSnapshots(
  { repository, snapshots, clock, log }: {
    repository: Repository;
    snapshots: Snapshots;
    clock: Clock;
    log: Log;
  },
): Cancel {
  let hasChanges = false;
  const isDailyDue = (): boolean => {
    const daily = snapshots.list().find(({ reason }) => reason === "daily");
    return !daily || Math.abs(clock.wallTime() - Date.parse(daily.created)) >= DAY_MS;
  };
  const takeIfDue = (reasonIfChanged?: SnapshotReason): void => {
    try {
      const reason = isDailyDue() ? "daily" : hasChanges && reasonIfChanged;
      if (!reason) return;
      snapshots.take(repository.database, reason);
      hasChanges = false;
    } catch (error) {
      log.warn("The regular snapshot was left out", error);
    }
  };
  const cancels = [
    repository.changed.on(() => hasChanges = true),
    clock.after(FIRST_CHECK_MS, takeIfDue),
    every(clock, HOUR_MS, () => takeIfDue("hourly")),
  ];
  return () => {
    for (const cancel of cancels) cancel();
    takeIfDue("stop");
  };
}
