import type { Devices } from "../fleet/devices.ts";
import type { FailureReason } from "../radio/transmitter.ts";
import type { Device } from "../state/fleet_records.ts";
import { cover } from "./reconcile/addressing.ts";
import type { Looks } from "./looks.ts";
import { neutralControl } from "./reconcile/repair_packets.ts";
import type { Restorer } from "./restorer.ts";
import type { Stage } from "./stage.ts";

export interface DisarmDeps {
  readonly devices: Devices;
  readonly looks: Looks;
  readonly stage: Stage;
  readonly restorer: Restorer;
}

/** An arm that survived one lost packet would be a false start at the next trigger. */
const COPIES = 2;

/** Takes back these nodes' arms and countdowns, leaving what they show. Gives why it failed. */
export async function disarm(
  { devices, looks, stage, restorer }: DisarmDeps,
  targets: readonly Device[],
): Promise<FailureReason | undefined> {
  const pending = targets.filter((device) => {
    const { armed, countdown } = looks.of(device).shown;
    return armed || countdown;
  });
  restorer.cancelPending(targets);
  const needy = new Set(pending.map(({ addr }) => addr));
  const packets = cover(devices.list(), (device) => {
    const { shown } = looks.of(device);
    const isNeeded = needy.has(device.addr);
    const isIdle = !shown.armed && !shown.countdown && !shown.indicator;
    return isNeeded || isIdle ? { body: neutralControl(shown), isNeeded } : undefined;
  });
  let failure: FailureReason | undefined;
  for (let copy = 0; copy < COPIES; copy++) {
    for (const request of packets) {
      const delivery = await stage.send(request, { priority: "cue", layer: "shown" });
      if (!delivery.ok) failure = delivery.reason;
    }
  }
  // A network that is down gets its disarming when it returns.
  restorer.restore(pending.filter((device) => looks.of(device).shown.armed), {
    doubt: "nothing",
    priority: "command",
  });
  return failure;
}
