// The pre-race check: what stands between the track and a clean heat, and what cures it.
import type { Fleet } from "../../fleet/fleet.ts";
import { hasHardCuts } from "../../fleet/prepare.ts";
import type { AirtimeUse } from "../../radio/airtime_budget.ts";
import { type Device, WIFI_LIGHT } from "../../state/fleet_records.ts";

/** About 15 dB above what the factory radio settings can still hear. */
export const WEAK_SIGNAL_DBM = -105;

export const DEVICE_CHECKS = ["gates", "batteries", "signal", "fade"] as const;
export type DeviceCheck = typeof DEVICE_CHECKS[number];

export interface Readiness {
  /** Why the gateway is missing or in trouble. */
  readonly gatewayProblem: string | undefined;
  readonly deviceCount: number;
  /** The devices that fail each check. One that does not answer fails `gates` alone. */
  readonly failing: Readonly<Record<DeviceCheck, readonly Device[]>>;
  /** How many devices answer, and how many of those report a battery. */
  readonly answering: number;
  readonly onBattery: number;
  /** Of the fullest network. */
  readonly airtime: AirtimeUse | undefined;
}

export interface ReadinessInputs {
  readonly fleet: Fleet;
  readonly gateway: { readonly ready: boolean; readonly last_error: { reason: string } | null };
  readonly airtime: readonly AirtimeUse[];
}

/** The weaker direction of a device's link, in dBm; 0 if it was never measured. */
export function signalOf({ telemetry }: Fleet, device: Device): number {
  const { hostRssi, nodeRssi } = telemetry.of(device);
  return Math.min(hostRssi, nodeRssi);
}

/** A gate can be heard, as when it is paired, long before it is asked for its battery. */
export function isMeasured({ telemetry }: Fleet, device: Device): boolean {
  return telemetry.of(device).history.length > 0;
}

export function assessReadiness({ fleet, gateway, airtime }: ReadinessInputs): Readiness {
  const { telemetry } = fleet;
  const devices = fleet.devices.list();
  const answers = (device: Device): boolean => telemetry.presence(device) === "online";
  const answering = devices.filter(answers);
  const byRadio = answering.filter(({ type }) => type !== WIFI_LIGHT);
  return {
    gatewayProblem: gateway.last_error?.reason ??
      (gateway.ready ? undefined : "Still looking for a gateway."),
    deviceCount: devices.length,
    failing: {
      gates: devices.filter((device) => !answers(device)),
      batteries: byRadio.filter((device) =>
        telemetry.battery(device)?.isLow || !isMeasured(fleet, device)
      ),
      signal: byRadio.filter((device) => signalOf(fleet, device) <= WEAK_SIGNAL_DBM),
      fade: byRadio.filter((device) => !hasHardCuts(device)),
    },
    answering: answering.length,
    onBattery: answering.filter((device) => telemetry.battery(device)).length,
    airtime: airtime[0],
  };
}
