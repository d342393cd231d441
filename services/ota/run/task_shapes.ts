// A run as the task API shows it.
import type { HostWifiReport } from "../wifi/host_wifi.ts";
import type { Connections } from "./connections.ts";
import type { UpdateRun } from "./run.ts";
import type { NodeReport } from "./run_record.ts";

export interface RunResult {
  readonly ok: boolean;
  readonly baseUrl: string;
  readonly errors: string[];
  readonly hostWifi: HostWifiReport;
  readonly devices: readonly NodeReport[];
}

const WIFI_UNUSED: HostWifiReport = { wasEnabled: false, enabled: false, restored: false };

export function taskMeta(run: UpdateRun): Record<string, unknown> {
  const { record: { devices, operations }, current } = run;
  const byAddress = (describe: (report: NodeReport) => unknown): Record<string, unknown> =>
    Object.fromEntries(devices.map((report) => [report.addr, describe(report)]));
  const isCurrent = (report: NodeReport): boolean => report === current?.turn.report;
  return {
    stage: current?.progress.step ?? "INIT",
    message: current?.progress.message ?? "",
    addr: current?.turn.report.addr ?? null,
    index: devices.findIndex(isCurrent) + 1,
    total: devices.length,
    retries: operations?.retries,
    attempt: current?.turn.attempt,
    remainingS: Math.round(run.secondsUntilDone.at(-1) ?? 0),
    macs: devices.map(({ addr }) => addr),
    deviceState: byAddress((report) =>
      report.outcome ?? (isCurrent(report) ? "running" : "queued")
    ),
    deviceMessages: byAddress(({ error }) => error ?? undefined),
  };
}

export function taskResult({ record }: UpdateRun, { access, wifi }: Connections): RunResult {
  const notOk = record.devices.filter(({ ok }) => !ok);
  const errors = [...notOk.map(({ name, error }) => `${name}: ${error}`), ...record.hostErrors];
  return {
    ok: errors.length === 0,
    baseUrl: access.baseUrl,
    errors,
    hostWifi: wifi?.report ?? WIFI_UNUSED,
    devices: record.devices,
  };
}
