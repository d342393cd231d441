import { defineSetting, type Setting } from "../../state/tables.ts";
import type { Operations } from "../requests.ts";

/** `fetched` ends a download; the other four end an update. */
export type Outcome = "updated" | "skipped" | "rolled_back" | "failed" | "fetched";

export interface InfoSummary {
  readonly mac: string;
  readonly ver: string;
  readonly arch: string;
  readonly name: string;
  readonly release?: string;
  readonly build?: string;
}

/** One device's part in a run, in the shape that the API answers with. */
export interface NodeReport {
  readonly addr: string;
  readonly name: string;
  readonly expectedMac: string;
  readonly groupId: number;
  /** Null until its turn is over. */
  outcome: Outcome | null;
  /** It has all that was asked for, whether or not that took a change. */
  ok: boolean;
  /** Why it is not `ok`. */
  error: string | null;
  cure: string | null;
  readonly changed: string[];
  readonly warnings: string[];
  ssid?: string;
  backupId?: string;
  info_before?: InfoSummary;
  info_after?: InfoSummary;
}

export interface RunRecord {
  /** Such as "Firmware node-ota.bin". */
  readonly title: string;
  /** What a retry repeats; null for a download. */
  readonly operations: Operations | null;
  /** Unix milliseconds. */
  readonly startedAt: number;
  readonly devices: readonly NodeReport[];
  /** Faults that belong to no one device. */
  readonly hostErrors: readonly string[];
}

export const LAST_RUN: Setting<RunRecord | null> = defineSetting("host", "last_update", null);

export function hasFailed({ outcome }: NodeReport): boolean {
  return outcome === "failed" || outcome === "rolled_back";
}

export function wasLeftAlone({ outcome, ok }: NodeReport): boolean {
  return outcome === "skipped" && !ok;
}

/** A record that the host did not live to finish. Only the first open device had been begun. */
export function closeInterrupted(record: RunRecord): RunRecord {
  const begun = record.devices.find(({ outcome }) => outcome === null);
  const close = (report: NodeReport): NodeReport =>
    report === begun
      ? {
        ...report,
        outcome: "failed",
        error: "the host stopped during its turn",
        cure: "Retry.",
      }
      : { ...report, outcome: "skipped", error: "the host stopped before its turn" };
  return {
    ...record,
    devices: record.devices.map((report) => report.outcome === null ? close(report) : report),
  };
}
