import { BROADCAST, UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { drawsReply, type Request } from "../../../protocol/requests.ts";
import { type Clock, coalesce, sleep } from "../../base/clock.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import { withoutExtension } from "../../radio/airtime_budget.ts";
import type { Radio, Radios } from "../../radio/radios.ts";
import type { Sent } from "../../radio/scheduler.ts";
import type { Device } from "../../state/fleet_records.ts";
import { FIELDS } from "../believed/belief.ts";
import type { Believed } from "../believed/believed.ts";
import type { LookChecks } from "../extension/look_checks.ts";
import { INSISTENCE } from "../wanted/harm.ts";
import type { Layers } from "../wanted/layers.ts";
import { type Pace, PACES, POLL_DUE_MS, rateOf, ROOMY_PERCENT } from "./pace.ts";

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
  /** How much of its share it needs now. By default all. */
  part?(): number;
  /** Picks its own out of the packets. */
  sends(sent: Sent): boolean;
  /** Undefined if there is nothing to do. */
  work(): Promise<unknown> | undefined;
}

/** A chore that has airtime saved up waits no longer than this. */
const EAGER_PAUSE_MS = 30_000;
const CHECK_AGAIN_MS = 5000;
/** A node that is asked is deaf, so a chore waits for a look's copies, but not for ever. */
const COPIES_MS = 2000;
const MOST_WAITS = 3;
/** A few rebooted nodes have answered by then, which fits between two red steps. */
const FEW_REPLIES_MS = 700;
const SWEEP_AFTER_BOOT_MS = 8000;
/** A watched node's silence betrays its reboot, which leaves the sweep only unknown nodes to find. */
const WATCHED_SWEEP_PART = 0.25;
/** Above this a heat's sweeps would cost it a cue. A node that reboots still announces itself. */
const NEARLY_FULL = 0.93;
const FIRST_CHORE_MS = 10_000;
const START_DELAY_MS = 500;
/** A larger group would be deaf for more than a second. */
const LARGEST_POLLED_GROUP = 10;
/** A start seldom comes this soon after a heat, so one packet may poll a group that is soon done. */
const LULL_MS = 30_000;
const LARGEST_IN_LULL = 3;
/** For so long after a start another is expected. Where airtime is short, chores then save it. */
const NEXT_HEAT_MS = 10 * 60_000;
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
  const isStock = (device: Device): boolean => !fleet.extended.has(device);
  let ranAt = -Infinity;
  const isRunning = (): boolean => deps.racing() === "running";
  const isLull = (): boolean => !isRunning() && clock.now() < ranAt + LULL_MS;
  const savesForHeats = (): boolean =>
    deps.radios.dutyPercentOf(radio.networkId) < ROOMY_PERCENT &&
    radio.budget.spent(clock.now() - NEXT_HEAT_MS).starts > 0;
  const largestGroup = (): number =>
    deps.racing() === "no"
      ? LARGEST_POLLED_GROUP
      : savesForHeats() && isLull()
      ? LARGEST_IN_LULL
      : 1;
  const isFullInHeat = (): boolean => {
    const { byPurpose, limitMs } = deps.radios.airtimeOf(radio.networkId);
    return isRunning() && savesForHeats() && withoutExtension(byPurpose) > NEARLY_FULL * limitMs;
  };
  const isAllWatched = (): boolean =>
    !isRunning() && devices().length > 0 && devices().every((device) => checks.watches(device));
  const askedAt = new Map<string, number>();
  const lastContact = (device: Device): number =>
    Math.max(askedAt.get(device.addr) ?? 0, fleet.telemetry.of(device).history.at(-1)?.time ?? 0);

  const pollStalest = (among: readonly Device[], leastAgeMs = 0): Promise<unknown> | undefined => {
    const [stalest] = among.toSorted((a, b) => lastContact(a) - lastContact(b));
    // The date may have been set back.
    if (!stalest || Math.abs(clock.wallTime() - lastContact(stalest)) < leastAgeMs) return;
    const group = devices().filter(({ groupId }) => groupId === stalest.groupId);
    // A group's replies could still be coming when a start with no countdown is due.
    const asksGroup = group.length <= largestGroup() &&
      fleet.telemetry.presence(stalest) !== "offline";
    askedAt.set(stalest.addr, clock.wallTime());
    const alike = group.filter((device) => isStock(device) === isStock(stalest));
    return fleet.rollCall(asksGroup ? alike : [stalest], { ...how, insistOn: [stalest] });
  };
  const pollSuspect = (): Promise<unknown> | undefined => {
    const suspect = checks.takeSuspect();
    return suspect && fleet.rollCall([suspect], how);
  };
  const sweep = (): Promise<void> => fleet.discovery.sweep(radio.networkId, how);

  await sleep(clock, START_DELAY_MS, signal);
  if (signal.aborted) return;
  // A move that found no gateway would otherwise wait until its node is next heard.
  fleet.pairing.assignSoon(devices().filter((device) => fleet.devices.isMovePending(device)));
  // A gate that rebooted unheard may show green. Only nodes of group 0 answer, so no other goes deaf.
  const isHarmless = devices().every(({ groupId }) => groupId !== UNASSIGNED_GROUP);
  const atOnce = isHarmless && { cannotWait: true, repliesMs: FEW_REPLIES_MS };
  // Two rounds, since the looks are being sent again too and may drown an answer.
  if (!fleet.tasks.isBusy) await fleet.discovery.sweep(radio.networkId, { ...how, ...atOnce }, 2);
  if (!fleet.tasks.isBusy && deps.racing() !== "running") {
    await fleet.rollCall(devices().filter((device) => !fleet.telemetry.isOnline(device)), how);
  }
  const chores: Chore[] = [
    {
      pace: PACES.poll,
      part: () => devices().filter(isStock).length / (devices().length || 1),
      sends: isPoll,
      work: () =>
        isRunning() || (savesForHeats() && !isLull())
          ? undefined
          : pollStalest(devices().filter(isStock)),
    },
    {
      pace: PACES.duePoll,
      sends: isPoll,
      work: () => {
        if (!isRunning()) return pollStalest(devices(), POLL_DUE_MS.betweenHeats) ?? pollSuspect();
        // This is asked every few seconds, and so notices each heat.
        ranAt = clock.now();
        return pollStalest(devices(), POLL_DUE_MS.inHeat);
      },
    },
    {
      pace: PACES.sweep,
      part: () => isFullInHeat() ? 0 : isAllWatched() ? WATCHED_SWEEP_PART : 1,
      sends: ({ request, priority }) => priority === "upkeep" && isSweep(request),
      work: () => isFullInHeat() ? undefined : sweep(),
    },
    {
      pace: PACES.resend,
      sends: ({ request, priority, purpose }) =>
        purpose === "repairs" || (priority === "upkeep" && !drawsReply(request)),
      work: () => {
        // Each heat brings new looks anyway.
        if (savesForHeats()) return undefined;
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

function isPoll({ request, priority }: Sent): boolean {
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
    savedMs = Math.min(
      savedMs + (clock.now() - savedAt) * rate * (chore.part?.() ?? 1),
      pace.savedMs,
    );
    savedAt = clock.now();
    pauseMs = CHECK_AGAIN_MS;
    if (savedMs < 0 || fraction > pace.restsAbove || fleet.tasks.isBusy) continue;
    if (clock.now() - lookSentAt < COPIES_MS && waits++ < MOST_WAITS) continue;
    waits = 0;
    let spentMs = 0;
    const stopCounting = radio.scheduler.sent.on((sent) => {
      if (chore.sends(sent)) spentMs += sent.airtimeMs;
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
