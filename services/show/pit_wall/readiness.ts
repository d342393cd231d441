// The pre-race check: what stands between the track and a clean heat, and what cures it.
import type { Fleet } from "../../fleet/fleet.ts";
import { hasHardCuts } from "../../fleet/prepare.ts";
import { disturbingTask, titleOf } from "../../fleet/tasks_in_race.ts";
import { type AirtimeUse, WARN_FROM } from "../../radio/airtime_budget.ts";
import type { OnNetwork } from "../../radio/radios.ts";
import { type Device, WIFI_LIGHT } from "../../state/fleet_records.ts";

/** About 15 dB above what the factory radio settings can still hear. */
export const WEAK_SIGNAL_DBM = -105;

/** A tenth of full brightness. Below it a gate cannot be read in daylight. */
export const LOW_BRIGHTNESS = 25;

export const DEVICE_CHECKS = ["gates", "batteries", "signal", "fade"] as const;
export type DeviceCheck = typeof DEVICE_CHECKS[number];

/** A state of the host in which a race would go wrong, however good the track is. */
export interface Obstacle {
  readonly check: "timer" | "blackout" | "safety_stop" | "brightness" | "task";
  readonly problem: string;
  readonly cure: string;
}

export interface Readiness {
  /** Every check passes. */
  readonly isReady: boolean;
  readonly obstacles: readonly Obstacle[];
  /** Why the gateway is missing or in trouble. */
  readonly gatewayProblem: string | undefined;
  readonly deviceCount: number;
  /** The devices that fail each check. One that does not answer fails `gates` alone. */
  readonly failing: Readonly<Record<DeviceCheck, readonly Device[]>>;
  /** How many devices answer, and how many of those report a battery. */
  readonly answering: number;
  readonly onBattery: number;
  /** Of the most strained network. */
  readonly airtime: OnNetwork<AirtimeUse> | undefined;
}

export interface ReadinessInputs {
  readonly fleet: Fleet;
  readonly gateway: { readonly ready: boolean; readonly last_error: { reason: string } | null };
  readonly airtime: readonly OnNetwork<AirtimeUse>[];
  /** A timer is set, and not connected. */
  readonly isTimerUnreachable: boolean;
  readonly latches: { readonly blackout: boolean; readonly safetyStop: boolean };
  readonly masterBrightness: number;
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

function obstaclesOf(inputs: ReadinessInputs): Obstacle[] {
  const { fleet, isTimerUnreachable, latches, masterBrightness } = inputs;
  const task = disturbingTask(fleet.tasks);
  const found: (Obstacle | false | undefined)[] = [
    isTimerUnreachable && {
      check: "timer",
      problem: "No contact with the timer",
      cure: "Check that it is on and on this network, or clear its address to race without it.",
    },
    latches.blackout && { check: "blackout", problem: "Blackout is on", cure: "Release it." },
    latches.safetyStop && {
      check: "safety_stop",
      problem: "Safety stop is held",
      cure: "Release it once the track is clear.",
    },
    masterBrightness < LOW_BRIGHTNESS && {
      check: "brightness",
      problem: `Brightness is at ${Math.round(masterBrightness / 255 * 100)} %`,
      cure: "Raise it to 10 % or more, so that pilots can see the start.",
    },
    task && {
      check: "task",
      problem: `${titleOf(task)} is running`,
      cure: "Wait for it to end, or cancel it.",
    },
  ];
  return found.filter((obstacle) => !!obstacle);
}

export function assessReadiness(inputs: ReadinessInputs): Readiness {
  const { fleet, gateway, airtime } = inputs;
  const { telemetry } = fleet;
  const devices = fleet.devices.list();
  const answers = (device: Device): boolean => telemetry.presence(device) === "online";
  const answering = devices.filter(answers);
  const byRadio = answering.filter(({ type }) => type !== WIFI_LIGHT);
  const found = {
    obstacles: obstaclesOf(inputs),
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
    airtime: airtime.toSorted((a, b) => b.strain - a.strain)[0],
  };
  const isReady = found.obstacles.length === 0 && !found.gatewayProblem && devices.length > 0 &&
    Object.values(found.failing).every(({ length }) => length === 0) &&
    (found.airtime?.strain ?? 0) < WARN_FROM;
  return { ...found, isReady };
}
