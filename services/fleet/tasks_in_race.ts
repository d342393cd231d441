// What becomes of a task that is running when a race begins.
import { RequestError } from "../base/errors.ts";
import type { Tasks, TaskSnapshot } from "./tasks.ts";

/** A roll call changes nothing, and the scheduler keeps it clear of the start. */
const HARMLESS = ["status"];
/** The new groups are stored already, and a node that is not told would miss its group's cues. */
const BETTER_FINISHED = ["bulk_set_group", "force_groups"];

const TITLES: Readonly<Record<string, string>> = {
  discover: "Discovery",
  bulk_set_group: "Moving devices",
  force_groups: "Sending the groups",
  special_config: "Sending an option",
  prepare_race: "Preparing for racing",
  fwupdate: "An update",
  presets_download: "Fetching a node's presets",
  rf_migration: "A channel change",
  onboarding_case_b: "A channel change",
  onboarding_case_c: "A channel change",
  channel_scan: "A channel scan",
  bring_home: "Fetching lost nodes",
  migrate_groups_to_network: "Moving groups to another network",
  clear_master_persist: "Freeing nodes",
};

export function titleOf({ name }: TaskSnapshot): string {
  return TITLES[name] ?? `The task ${name}`;
}

/** The running task, if it would disturb a race. */
export function disturbingTask({ isBusy, latest }: Tasks): TaskSnapshot | undefined {
  return isBusy && latest && !HARMLESS.includes(latest.name) ? latest : undefined;
}

/** For a race that the host starts itself, and so can refuse. */
export function requireTrackFree(tasks: Tasks): void {
  const task = disturbingTask(tasks);
  if (!task) return;
  throw new RequestError("conflict", `${titleOf(task)} is still running`, {
    hint: "Wait for it to end, or cancel it. Then start the race.",
    extra: { reason: "task", busy: true, task },
  });
}

/** A timer's race cannot be refused, so the task stops at its next safe point. Gives that task. */
export function giveWayToRace(tasks: Tasks): TaskSnapshot | undefined {
  const task = disturbingTask(tasks);
  if (!task || task.cancelled || BETTER_FINISHED.includes(task.name)) return undefined;
  tasks.cancel();
  return task;
}
