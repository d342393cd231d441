import { START_BLOCK_SLOTS } from "../../protocol/start_block.ts";
import type { Cancel } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import type { StartBlocks } from "../fleet/start_blocks.ts";
import type { HeatSlot } from "../scenes/plan.ts";
import type { Heat } from "./events.ts";
import type { RaceTracker } from "./tracker.ts";

export function slotsOf({ pilots }: Heat): HeatSlot[] {
  return pilots
    .filter(({ seat }) => seat < START_BLOCK_SLOTS)
    .map(({ seat, callsign, channel }) => ({ slot: seat + 1, callsign, channel }));
}

/** Keeps the start blocks on the current heat. */
export function followHeat(
  tracker: RaceTracker,
  { startBlocks, log }: { startBlocks: StartBlocks; log: Log },
): Cancel {
  let sent = JSON.stringify(startBlocks.heat);
  const send = (slots: HeatSlot[]): void => {
    sent = JSON.stringify(slots);
    startBlocks.setHeat(slots).then(
      ({ missed }) => {
        if (missed.length > 0) log.warn(`Start blocks that missed the heat: ${missed.join(", ")}`);
      },
      (error) => log.warn("Could not send the heat to the start blocks", error),
    );
    for (const warning of startBlocks.heatWarnings()) log.warn(warning);
  };
  const subscriptions = [
    // Choosing a heat also takes back names that a scene has put on the displays.
    tracker.events.on((event) => event.type === "heat" && send(slotsOf(event.heat))),
    tracker.changed.on(({ heat }) => {
      if (heat && JSON.stringify(slotsOf(heat)) !== sent) send(slotsOf(heat));
    }),
  ];
  return () => subscriptions.forEach((cancel) => cancel());
}
