import { BROADCAST } from "../../../protocol/constants.ts";
import { drawsReply, type Request } from "../../../protocol/requests.ts";
import type { Segment } from "../../../protocol/node_lights.ts";
import { type Clock, coalesce, sleep } from "../../base/clock.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { Radio, Radios } from "../../radio/radios.ts";
import type { Device } from "../../state/fleet_records.ts";
import type { Looks } from "../looks.ts";
import type { Restorer } from "../restorer.ts";
import type { Stage } from "../stage.ts";

export type Racing = "no" | "expected" | "running";

export interface BackgroundDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly looks: Looks;
  readonly stage: Stage;
  readonly restorer: Restorer;
  /** False while a scene is running. */
  readonly isCalm: () => boolean;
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
  /** Picks its own out of the upkeep packets. */
  sends(request: Request): boolean;
  work(): Promise<unknown>;
}

const CHECK_AGAIN_MS = 5000;
const SWEEP_AFTER_BOOT_MS = 8000;
const FIRST_CHORE_MS = 10_000;
const START_DELAY_MS = 500;
/** A larger group would be deaf for more than a second. */
const LARGEST_POLLED_GROUP = 10;
/** How long the lights must have been left alone before they are sent once more. */
const SETTLE_MS = 5000;
const REPEAT_RESTS_ABOVE = 0.5;

/** One network's slow chores, each paced by the airtime it takes, until `signal`. */
export async function keepWatch(
  deps: BackgroundDeps,
  radio: Radio,
  signal: AbortSignal,
): Promise<void> {
  const { clock, fleet, stage } = deps;
  const how = { priority: "upkeep", signal } as const;
  const devices = (): readonly Device[] => stage.devicesOn(radio.networkId);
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
  const sweep = (): Promise<void> => fleet.discovery.sweep(radio.networkId, how);

  await sleep(clock, START_DELAY_MS, signal);
  if (signal.aborted) return;
  if (!fleet.tasks.isBusy) await sweep();
  if (!fleet.tasks.isBusy && deps.racing() !== "running") {
    await fleet.rollCall(devices().filter((device) => !fleet.telemetry.isOnline(device)), how);
  }
  const chores: Chore[] = [
    {
      share: 0.15,
      shortestPauseMs: 2000,
      restsAbove: 0.6,
      sends: (request) => drawsReply(request) && !isSweep(request),
      work: pollStalest,
    },
    {
      share: 0.14,
      shortestPauseMs: 10_000,
      longestPauseMs: 30_000,
      restsAbove: 0.9,
      sends: isSweep,
      work: sweep,
    },
    {
      share: 0.1,
      shortestPauseMs: 30_000,
      restsAbove: 0.7,
      sends: (request) => !drawsReply(request),
      work: () => resendLooks(deps, devices()),
    },
  ];
  // When a whole track is switched on, most announcements collide; those heard betray the rest.
  const sweepSoon = coalesce(clock, SWEEP_AFTER_BOOT_MS, () => fleet.tasks.isBusy || sweep());
  const stopListening = fleet.intake.identified.on(({ device, isAnnouncement }) => {
    if (isAnnouncement && device.networkId === radio.networkId) sweepSoon.request();
  });
  await Promise.all([
    ...chores.map((chore) => repeatChore(deps, radio, chore, signal)),
    repeatChangedLooks(deps, radio, signal),
  ]);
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
      if (priority === "upkeep" && chore.sends(request)) spentMs += airtimeMs;
    });
    await chore.work().finally(stopCounting);
    pauseMs = Math.min(
      Math.max(spentMs / (chore.share * dutyPercent / 100), chore.shortestPauseMs),
      chore.longestPauseMs ?? Infinity,
    );
  }
}

/** No node acknowledges a light packet, nor reports its colour. Sending it again is the only cure. */
async function resendLooks(
  { looks, restorer, isCalm }: BackgroundDeps,
  devices: readonly Device[],
): Promise<void> {
  if (!isCalm()) return;
  const settled = devices.filter((device) =>
    looks.of(device).isKnown && !looks.of(device).wanted.armed
  );
  await restorer.restore(settled, { doubt: "fields", priority: "upkeep" });
}

/** Sends a new look, or a healed node's look, once more when the lights have been left alone. */
async function repeatChangedLooks(
  deps: BackgroundDeps,
  radio: Radio,
  signal: AbortSignal,
): Promise<void> {
  const { clock, radios, fleet, stage, looks, isCalm } = deps;
  /** The look that each node was last sent twice. */
  const repeated = new WeakMap<Device, Segment>();
  let changedAt: number | undefined;
  const subscriptions = [
    stage.sent.on(({ layer }) => {
      if (layer === "wanted") changedAt = clock.now();
    }),
    fleet.pairing.paired.on(({ device, hadRebooted }) => {
      if (!hadRebooted) return;
      repeated.delete(device);
      changedAt = clock.now();
    }),
  ];
  while (!signal.aborted) {
    await sleep(clock, SETTLE_MS, signal);
    const hasSettled = changedAt !== undefined && clock.now() - changedAt >= SETTLE_MS;
    if (!hasSettled || !isCalm() || signal.aborted) continue;
    changedAt = undefined;
    if (radios.airtimeOf(radio.networkId).fraction > REPEAT_RESTS_ABOVE) continue;
    const changed = stage.devicesOn(radio.networkId).filter((device) =>
      repeated.get(device) !== looks.of(device).wanted.segment
    );
    for (const device of changed) repeated.set(device, looks.of(device).wanted.segment);
    await resendLooks(deps, changed);
  }
  for (const cancel of subscriptions) cancel();
}
