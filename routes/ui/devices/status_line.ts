import type { TaskSnapshot } from "../../../services/fleet/tasks.ts";
import type { Host } from "../../../services/host.ts";
import { nameList, plural } from "../machinery/format.ts";
import { deviceRow, healthOf } from "./rows.ts";

/** How long the outcome of a task stays on the page. */
const SHOWN_FOR_S = 30;

const TITLES: Readonly<Record<string, string>> = {
  discover: "Looking for devices",
  status: "Checking devices",
  bulk_set_group: "Moving devices",
  force_groups: "Sending every device its group",
  special_config: "Sending an option",
  prepare_race: "Preparing for racing",
};

export interface StatusLine {
  readonly text: string;
  readonly tone?: "ok" | "warn" | "bad";
  readonly running?: { readonly done: number; readonly total: number };
}

export function healthLine(host: Host): StatusLine | undefined {
  const rows = host.fleet.devices.list().map((device) => deviceRow(host, device));
  if (rows.length === 0) return undefined;
  const { online, count, troubles } = healthOf(rows);
  return {
    text: `${[`${online} of ${count} online`, ...troubles.map(({ words }) => words)].join(", ")}.`,
    tone: troubles.length > 0 ? "warn" : undefined,
  };
}

/** What the fleet is busy with, or how that ended. */
export function taskLine(host: Host): StatusLine | undefined {
  const task = host.fleet.tasks.latest;
  if (!task) return undefined;
  const title = TITLES[task.name];
  if (task.state === "running") {
    const { index = task.rx_replies, total = task.meta.selectionCount ?? 0 } = task.meta;
    const verb = task.name === "discover" ? "found" : "answered";
    const count = task.name === "discover" || task.name === "status";
    return {
      text: `${title ?? "Busy with another task"}…${count ? ` ${task.rx_replies} ${verb}` : ""}`,
      running: { done: Number(index), total: Number(total) },
    };
  }
  if (!title || host.clock.wallTime() / 1000 - (task.ended_ts ?? 0) > SHOWN_FOR_S) return undefined;
  if (task.state === "error") return { tone: "bad", text: `${title} failed. ${task.last_error}` };
  return task.cancelled ? { tone: "warn", text: `${title} was cancelled.` } : outcome(host, task);
}

function outcome({ fleet }: Host, { name, result }: TaskSnapshot): StatusLine {
  const { missing = [], ...counts } = { ...result } as { missing?: string[] };
  const count = (key: string): number => Number((counts as Record<string, unknown>)[key] ?? 0);
  if (name === "discover") {
    return count("found") > 0
      ? { tone: "ok", text: `Found ${plural(count("found"), "device")}.` }
      : { tone: "warn", text: "Nothing answered. Switch the gates on and try again." };
  }
  if (name === "status") {
    const answered = `${plural(count("updated"), "device")} answered.`;
    const silent = fleet.devices.findAll(missing).map((device) => device.name);
    return silent.length === 0
      ? { tone: "ok", text: answered }
      : { tone: "warn", text: `${answered} No answer from ${nameList(silent)}.` };
  }
  const untold = count("skipped_offline") + count("timed_out");
  if (untold === 0) {
    return { tone: "ok", text: name === "bulk_set_group" ? "Moved." : `${TITLES[name]}: done.` };
  }
  return {
    tone: "warn",
    text: `Saved. ${plural(untold, "device")} did not answer, and will be told when next heard.`,
  };
}
