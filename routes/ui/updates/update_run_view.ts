import type { Host } from "../../../services/host.ts";
import {
  hasFailed,
  type NodeReport,
  type Outcome,
  wasLeftAlone,
} from "../../../services/ota/run/run_record.ts";
import { duration } from "../machinery/format.ts";
import type { Tone } from "../machinery/ui.ts";

const OUTCOME_LOOKS: Readonly<Record<Outcome, { label: string; tone?: Tone }>> = {
  updated: { label: "Updated", tone: "ok" },
  fetched: { label: "Fetched", tone: "ok" },
  skipped: { label: "Skipped" },
  rolled_back: { label: "Rolled back", tone: "bad" },
  failed: { label: "Failed", tone: "bad" },
};

const PART_NAMES: Readonly<Record<string, string>> = { presets: "presets", cfg: "settings" };

/** The run in progress, or the last one. */
export function runView({ updates: { latest, running, leftUnlocked }, fleet }: Host): object {
  if (!latest) return {};
  const { devices } = latest;
  const seconds = running?.secondsUntilDone ?? [];
  const current = running?.current;
  const counts = Map.groupBy(devices, ({ outcome }) => outcome);
  return {
    ...latest,
    isRunning: running !== undefined,
    unlocked: running ? [] : leftUnlocked.map(({ name }) => name),
    isCancelling: fleet.tasks.latest?.cancelled,
    isOk: devices.every(({ ok }) => ok) && latest.hostErrors.length === 0,
    finished: devices.length - (counts.get(null)?.length ?? 0),
    remaining: timeLeft(seconds.at(-1)),
    summary: [...counts].flatMap(([outcome, { length }]) =>
      outcome ? [`${length} ${OUTCOME_LOOKS[outcome].label.toLowerCase()}`] : []
    ).join(", "),
    failed: latest.operations ? devices.filter(hasFailed).length : 0,
    leftAlone: latest.operations ? devices.filter(wasLeftAlone).length : 0,
    rows: devices.map((report, index) => {
      const progress = current?.turn.report === report ? current.progress : undefined;
      return {
        ...report,
        look: report.outcome && OUTCOME_LOOKS[report.outcome],
        text: report.outcome ? describeEnd(report) : progress?.message ?? "Waiting",
        percent: Math.round((progress?.fraction ?? 0) * 100),
        remaining: timeLeft(seconds[index]),
      };
    }),
  };
}

function describeEnd({ error, outcome, changed, info_after: info }: NodeReport): string {
  if (error) return `${error.charAt(0).toUpperCase()}${error.slice(1).replace(/[.!]$/, "")}.`;
  if (outcome === "fetched") return "Its presets are in the list below.";
  if (outcome === "skipped") return "It has this already.";
  const files = changed.flatMap((part) => PART_NAMES[part] ?? []).join(" and ");
  return [
    info && `Runs WLED ${info.ver}${info.build ? `, build ${info.build}` : ""}.`,
    files && `New ${files} read back.`,
  ].filter(Boolean).join(" ");
}

/** In steps of five seconds, since it is an estimate. */
function timeLeft(seconds = 0): string {
  return duration(Math.max(1, Math.ceil(seconds / 5)) * 5000);
}
