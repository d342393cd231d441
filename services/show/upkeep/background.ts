import { BROADCAST } from "../../../protocol/constants.ts";
import { drawsReply, type Request } from "../../../protocol/requests.ts";
import { type Clock, coalesce, sleep } from "../../base/clock.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { Priority } from "../../radio/priority.ts";
import type { Radio, Radios } from "../../radio/radios.ts";
import type { Device } from "../../state/fleet_records.ts";
import { FIELDS } from "../believed/belief.ts";
import type { Believed } from "../believed/believed.ts";
import type { LookChecks } from "../extension/look_checks.ts";
import { INSISTENCE } from "../wanted/harm.ts";
import type { Layers } from "../wanted/layers.ts";
import { type Pace, PACES, POLL_DUE_MS, rateOf } from "./pace.ts";

export type Racing = "no" | "expected" | "running";

export interface BackgroundDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly layers: Layers;
  readonly believed: Believed;
  readonly checks: LookChecks;
  /** `expected` if a start could be called at any moment, `running` from staging to the stop. */
  readonly racing: () => Racing;
}

interface Chore {
  readonly pace: Pace;
  /** Picks its own out of the packets. */
  sends(request: Request, priority: Priority): boolean;
  /** Undefined if there is nothing to do. */
  work(): Promise<unknown> | undefined;
}

/** A chore that has airtime saved up waits no longer than this. */
const EAGER_PAUSE_MS = 30_000;
const CHECK_AGAIN_MS = 5000;
/** A node that is asked is deaf, so a chore waits for a look's copies, but not for ever. */
const COPIES_MS = 2000;
const MOST_WAITS = 3;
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
  const { clock, fleet, checks } = deps;
  const how = { priority: "upkeep", signal } as const;
  const devices = (): readonly Device[] => fleet.devices.onNetwork(radio.networkId);
  const isRunning = (): boolean => deps.racing() === "running";
  const askedAt = new Map<string, number>();
  const lastContact = (device: Device): number =>
    Math.max(askedAt.get(device.addr) ?? 0, fleet.telemetry.of(device).history.at(-1)?.time ?? 0);

  const pollStalest = (leastAgeMs: number): Promise<unknown> | undefined => {
    const [stalest] = devices().filter((device) => isRunning() || !checks.watches(device)).toSorted(
      (a, b) => lastContact(a) - lastContact(b),
    );
    // The date may have been set back.
    if (!stalest || Math.abs(clock.wallTime() - lastContact(stalest)) < leastAgeMs) return;
    askedAt.set(stalest.addr, clock.wallTime());
    const group = devices().filter(({ groupId }) => groupId === stalest.groupId);
    // A group's replies could still be coming when a start with no countdown is due.
    const asksGroup = deps.racing() === "no" && group.length <= LARGEST_POLLED_GROUP &&
      fleet.telemetry.presence(stalest) !== "offline";
    return fleet.rollCall(asksGroup ? group : [stalest], { ...how, insistOn: [stalest] });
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
    { pace: PACES.poll, sends: isPoll, work: () => isRunning() ? undefined : pollStalest(0) },
    {
      pace: PACES.duePoll,
      sends: isPoll,
      work: () =>
        pollStalest(POLL_DUE_MS[isRunning() ? "inHeat" : "betweenHeats"]) ?? checks.askAgain(how),
    },
    {
      pace: PACES.sweep,
      sends: (request, priority) => priority === "upkeep" && isSweep(request),
      work: sweep,
    },
    {
      pace: PACES.resend,
      sends: (request, priority) => priority === "upkeep" && !drawsReply(request),
      work: () => {
        doubtLooks(deps, devices().filter((device) => !checks.vouchesFor(device)));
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

function isPoll(request: Request, priority: Priority): boolean {
  return priority === "upkeep" && drawsReply(request) && !isSweep(request);
}

async function repeatChore(
  { clock, radios, fleet }: BackgroundDeps,
  radio: Radio,
  chore: Chore,
  signal: AbortSignal,
): Promise<void> {
  const { pace } = chore;
  let [savedMs, savedAt] = [pace.savedMs, clock.now()];
  let [lookSentAt, waits] = [-Infinity, 0];
  const stopListening = radio.scheduler.sent.on(({ request }) => {
    if (request.op === "CONTROL" || request.op === "PRESET") lookSentAt = clock.now();
  });
  for (let pauseMs = FIRST_CHORE_MS;;) {
    await sleep(clock, pauseMs, signal);
    if (signal.aborted) return stopListening();
    const { fraction, dutyPercent } = radios.airtimeOf(radio.networkId);
    const rate = rateOf(pace, dutyPercent);
    savedMs = Math.min(savedMs + (clock.now() - savedAt) * rate, pace.savedMs);
    savedAt = clock.now();
    pauseMs = CHECK_AGAIN_MS;
    if (savedMs < 0 || fraction > pace.restsAbove || fleet.tasks.isBusy) continue;
    if (clock.now() - lookSentAt < COPIES_MS && waits++ < MOST_WAITS) continue;
    waits = 0;
    let spentMs = 0;
    const stopCounting = radio.scheduler.sent.on(({ priority, request, airtimeMs }) => {
      if (chore.sends(request, priority)) spentMs += airtimeMs;
    });
    const working = chore.work();
    await Promise.resolve(working).finally(stopCounting);
    savedMs -= spentMs;
    if (working) pauseMs = Math.max(Math.min(spentMs / rate, EAGER_PAUSE_MS), pace.shortestPauseMs);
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
