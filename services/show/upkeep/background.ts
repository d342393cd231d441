import { BROADCAST } from "../../../protocol/constants.ts";
import { drawsReply, type Request } from "../../../protocol/requests.ts";
import { type Clock, coalesce, sleep } from "../../base/clock.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { Priority } from "../../radio/priority.ts";
import type { Radio, Radios } from "../../radio/radios.ts";
import type { Device } from "../../state/fleet_records.ts";
import { FIELDS } from "../believed/belief.ts";
import type { Believed } from "../believed/believed.ts";
import { INSISTENCE } from "../wanted/harm.ts";
import type { Layers } from "../wanted/layers.ts";

export type Racing = "no" | "expected" | "running";

export interface BackgroundDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly layers: Layers;
  readonly believed: Believed;
  /** `expected` if a start could be called at any moment, `running` from staging to the stop. */
  readonly racing: () => Racing;
}

interface Chore {
  /** The part of the duty limit that it may use. */
  readonly share: number;
  readonly shortestPauseMs: number;
  readonly longestPauseMs?: number;
  /** Above this much of the hour's airtime it rests. */
  readonly restsAbove: number;
  /** Picks its own out of the packets. */
  sends(request: Request, priority: Priority): boolean;
  work(): Promise<unknown>;
}

const CHECK_AGAIN_MS = 5000;
const SWEEP_AFTER_BOOT_MS = 8000;
const FIRST_CHORE_MS = 10_000;
const START_DELAY_MS = 500;
/** A larger group would be deaf for more than a second. */
const LARGEST_POLLED_GROUP = 10;
/** The reconciler has sent what a chore left in doubt by then. */
const RESEND_MS = 5000;

/** One network's slow chores, each paced by the airtime it takes, until `signal`. */
export async function keepWatch(
  deps: BackgroundDeps,
  radio: Radio,
  signal: AbortSignal,
): Promise<void> {
  const { clock, fleet } = deps;
  const how = { priority: "upkeep", signal } as const;
  const devices = (): readonly Device[] => fleet.devices.onNetwork(radio.networkId);
  const askedAt = new WeakMap<Device, number>();
  const lastContact = (device: Device): number =>
    Math.max(askedAt.get(device) ?? 0, fleet.telemetry.of(device).history.at(-1)?.time ?? 0);

  const pollStalest = async (): Promise<void> => {
    const [stalest] = devices().toSorted((a, b) => lastContact(a) - lastContact(b));
    if (!stalest || deps.racing() === "running") return;
    askedAt.set(stalest, clock.wallTime());
    const group = devices().filter(({ groupId }) => groupId === stalest.groupId);
    // A group's replies could still be coming when a start with no countdown is due.
    const asksGroup = deps.racing() === "no" && group.length <= LARGEST_POLLED_GROUP &&
      fleet.telemetry.presence(stalest) !== "offline";
    await fleet.rollCall(asksGroup ? group : [stalest], { ...how, insistOn: [stalest] });
  };
  const sweep = (dryRounds?: number): Promise<void> =>
    fleet.discovery.sweep(radio.networkId, how, dryRounds);

  await sleep(clock, START_DELAY_MS, signal);
  if (signal.aborted) return;
  // The looks are being sent again too, and may drown an answer.
  if (!fleet.tasks.isBusy) await sweep(2);
  if (!fleet.tasks.isBusy && deps.racing() !== "running") {
    await fleet.rollCall(devices().filter((device) => !fleet.telemetry.isOnline(device)), how);
  }
  const chores: Chore[] = [
    {
      share: 0.15,
      shortestPauseMs: 2000,
      restsAbove: 0.6,
      sends: (request, priority) =>
        priority === "upkeep" && drawsReply(request) && !isSweep(request),
      work: pollStalest,
    },
    {
      share: 0.14,
      shortestPauseMs: 10_000,
      longestPauseMs: 30_000,
      restsAbove: 0.9,
      sends: (request, priority) => priority === "upkeep" && isSweep(request),
      work: sweep,
    },
    {
      share: 0.1,
      shortestPauseMs: 30_000,
      restsAbove: 0.7,
      sends: ({ op }) => op === "CONTROL" || op === "OFFSET",
      work: () => {
        doubtLooks(deps, devices());
        return sleep(clock, RESEND_MS, signal);
      },
    },
  ];
  // When a whole track is switched on, most announcements collide; those heard betray the rest.
  const sweepSoon = coalesce(clock, SWEEP_AFTER_BOOT_MS, () => fleet.tasks.isBusy || sweep());
  const stopListening = fleet.intake.identified.on(({ device, isAnnouncement }) => {
    if (isAnnouncement && device.networkId === radio.networkId) sweepSoon.request();
  });
  await Promise.all(chores.map((chore) => repeatChore(deps, radio, chore, signal)));
  stopListening();
  sweepSoon.cancel();
}

function isSweep({ op, receiver }: Request): boolean {
  return op === "DEVICES" && receiver === BROADCAST;
}

async function repeatChore(
  { clock, radios, fleet }: BackgroundDeps,
  radio: Radio,
  chore: Chore,
  signal: AbortSignal,
): Promise<void> {
  for (let pauseMs = FIRST_CHORE_MS;;) {
    await sleep(clock, pauseMs, signal);
    if (signal.aborted) return;
    const { fraction, dutyPercent } = radios.airtimeOf(radio.networkId);
    pauseMs = CHECK_AGAIN_MS;
    if (fraction > chore.restsAbove || fleet.tasks.isBusy) continue;
    let spentMs = 0;
    const stopCounting = radio.scheduler.sent.on(({ priority, request, airtimeMs }) => {
      if (chore.sends(request, priority)) spentMs += airtimeMs;
    });
    await chore.work().finally(stopCounting);
    pauseMs = Math.min(
      Math.max(spentMs / (chore.share * dutyPercent / 100), chore.shortestPauseMs),
      chore.longestPauseMs ?? Infinity,
    );
  }
}

/** A node may have been changed by its button, and does not report its colour. One more copy cures it. */
function doubtLooks({ layers, believed }: BackgroundDeps, devices: readonly Device[]): void {
  const settled = devices.filter((device) => {
    const { layer, isKnown, lights } = layers.top(device);
    return layer === "lasting" && isKnown && !lights.armed;
  });
  for (const [harm, alike] of Map.groupBy(settled, (device) => layers.top(device).harm)) {
    const { lookMs, offsetMs } = INSISTENCE[harm];
    believed.doubt(alike, { look: lookMs.length - 1, offset: offsetMs.length - 1, parts: FIELDS });
  }
}
