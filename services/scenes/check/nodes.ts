// What the nodes, in the state they are in now, would make of classic packets.
import { passesOffsetGate } from "../../../protocol/node_lights.ts";
import type { PlanDevice } from "../plan.ts";
import { type Reception, rehearse } from "../rehearsal.ts";
import { type Aim, aimsAt, lightAims } from "../resolve.ts";
import type { Schedule } from "../schedule.ts";
import { deviceNames, type Subject, USE_PRECISE, type Warning } from "./warning.ts";

const FAULTS = {
  offset_gate: (names: string) => ({
    message: `${names} will drop this command, whose offset mode differs from the gate's.`,
    cure: `${USE_PRECISE}, or put it in a cascade (one with no delays ends offset mode).`,
  }),
  reaches_others: (names: string) => ({
    message: `It also changes ${names}, outside this cascade.`,
    cure: `${USE_PRECISE}, or give the command inside it the same groups.`,
  }),
  darkened_by_sync: (names: string) => ({
    message:
      `This sync switches off ${names}: after nothing but WLED presets, a gate takes a sync's brightness.`,
    cure: `${USE_PRECISE}, or send a Preset or Effect there first.`,
  }),
} as const;

type Fault = keyof typeof FAULTS;

export function checkNodes({ steps, context }: Subject, schedule: Schedule): Warning[] {
  const aims = steps.map(lightAims);
  const found = new Map<string, { code: Fault; action: number; devices: Set<PlanDevice> }>();
  for (const [device, receptions] of rehearse(schedule, context)) {
    for (const reception of receptions) {
      const action = reception.packet?.actions[0];
      const code = action === undefined
        ? undefined
        : faultOf(reception, device, aims[action] ?? []);
      if (!code || action === undefined) continue;
      const entry = found.get(`${code} ${action}`) ?? { code, action, devices: new Set() };
      found.set(`${code} ${action}`, entry);
      entry.devices.add(device);
    }
  }
  return [...found.values()].map(({ code, action, devices }) => ({
    code,
    action,
    ...FAULTS[code](deviceNames(devices)),
  }));
}

function faultOf(
  { packet, before, after }: Reception,
  device: PlanDevice,
  aims: readonly Aim[],
): Fault | undefined {
  const request = packet?.request;
  if (request?.op === "SYNC") {
    return !before.armed && before.brightness > 0 && after.brightness === 0
      ? "darkened_by_sync"
      : undefined;
  }
  if (request?.op !== "CONTROL" && request?.op !== "PRESET") return undefined;
  const isMeant = aims.some((aim) => aimsAt(aim, device));
  if (passesOffsetGate(before, request.flags)) return isMeant ? undefined : "reaches_others";
  return isMeant ? "offset_gate" : undefined;
}
