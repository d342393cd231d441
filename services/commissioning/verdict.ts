// What the findings of a walk say about one light.
import type { Fleet } from "../fleet/fleet.ts";
import { signalOf, WEAK_SIGNAL_DBM } from "../show/pit_wall/readiness.ts";
import { WIFI_LIGHT } from "../state/fleet_records.ts";
import { type AcceptedLight, COLOURS, type LightFindings, type Walk } from "./records.ts";

/** The readings of the lights that have been heard since `sinceMs`, in Unix ms. */
export function measurements(fleet: Fleet, sinceMs: number): Walk["measured"] {
  const { devices, telemetry } = fleet;
  const heard = devices.list().filter((device) => telemetry.of(device).lastSeen >= sinceMs);
  return Object.fromEntries(heard.map((device) => {
    const battery = telemetry.battery(device);
    return [device.addr, {
      signalDbm: signalOf(fleet, device) || null,
      volts: battery ? Math.round(telemetry.of(device).voltageMv / 100) / 10 : null,
      isBatteryLow: battery?.isLow ?? false,
    }];
  }));
}

/** Undefined if all three colours were right. */
export function colourFault({ seen }: LightFindings): string | undefined {
  const shown = COLOURS.map((colour) => seen[colour] ?? colour);
  const wrong = COLOURS.filter((colour, index) => shown[index] !== colour);
  if (wrong.length === 0) return undefined;
  const isReordered = COLOURS.every((colour) => shown.includes(colour));
  if (!isReordered) return `Does not show ${wrong.join(", ")}`;
  const how = wrong.length === 2
    ? `${wrong.join(" and ")} are swapped`
    : `red, green, blue show as ${shown.join(", ")}`;
  return `Wrong colour order: ${how}`;
}

export function verdictOn(
  addr: string,
  findings: LightFindings | undefined,
  walk: Walk,
  fleet: Fleet,
): AcceptedLight {
  const device = fleet.devices.find(addr);
  if (!device || !findings) {
    const faults = [device ? "Added during the check, so not checked" : "Removed during the check"];
    return { addr, name: device?.name ?? addr, group: "", signalDbm: null, volts: null, faults };
  }
  const { seen, missedIn } = findings;
  const answer = walk.measured?.[addr];
  const { signalDbm = null, volts = null, isBatteryLow } = answer ?? {};
  const faults = [
    missedIn.length > 0 && `Not reached for ${missedIn.join(", ")}`,
    colourFault(findings),
    seen.pixel && "The walking pixel skips or stops short",
    (seen.blackout || walk.stillLit.includes(addr)) && "Lit under blackout",
    walk.unconfirmed.includes(addr) && "Did not confirm blackout",
    seen.recovery && "Did not come back after blackout",
    walk.measured && !answer && "No answer to the roll call",
    device.type !== WIFI_LIGHT && signalDbm !== null && signalDbm <= WEAK_SIGNAL_DBM &&
    "Weak signal",
    isBatteryLow && "Low battery",
  ];
  return {
    addr,
    name: device.name,
    group: fleet.groups.list()[device.groupId]?.name ?? "",
    signalDbm,
    volts,
    faults: faults.filter((fault) => typeof fault === "string"),
  };
}
