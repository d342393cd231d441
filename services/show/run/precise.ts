import { type Cancel, sleep } from "../../base/clock.ts";
import { isArm } from "../../scenes/packets.ts";
import type { Beat, PlannedPacket, PrecisePlan } from "../../scenes/plan.ts";
import { beatLeadMs, busyMs } from "../../scenes/schedule.ts";
import type { WithOthers } from "../extension/packer.ts";
import type { RoundMessages } from "./messages.ts";
import type { Player, Timing } from "./player.ts";
import type { Report } from "./report.ts";

/** Arms go out this long before they must, which leaves room for one rejected packet. */
const PREPARE_SLACK_MS = 120;
/** A scene with no instant to keep waits this long for a poll's replies, to start on all nodes at once. */
const POLL_PATIENCE_MS = 700;
/** A trigger that would end nearer than this to its deadline is not risked. */
const DEADLINE_SLACK_MS = 30;
/** Lets every network's scheduler start its own copy of a packet in time, also on a cold host. */
const FAN_OUT_MS = 8;

/** The instant from which a plan's delays count, if its first light is to land at `at`. */
export function originFor(plan: PrecisePlan, at: number): number {
  return at - (plan.beats.find(hasLights)?.atMs ?? 0);
}

/** Plays beats on absolute deadlines, and gives the instant that they counted from. */
export async function playPrecise(
  plan: PrecisePlan,
  player: Player,
  report: Report,
  messages: RoundMessages,
  fixedOrigin?: number,
): Promise<number> {
  const { clock } = player.deps;
  const { signal, owner } = player.options;
  const first = plan.beats.find(hasLights);
  const opening = first ? [...first.prepare, ...first.lights] : [];
  const isPatient = fixedOrigin === undefined && player.options.isPatient;
  if (isPatient) await player.untilHeard(opening, clock.now() + POLL_PATIENCE_MS);
  // A scene that opens with a light starts as soon as that is out, and counts from there.
  let origin = fixedOrigin ??
    (first?.atMs === 0
      ? undefined
      : clock.now() + Math.max(first ? beatLeadMs(first, player) - first.atMs : 0, 0));
  const reservations = new Map<Beat, Cancel>();
  /** How late the cascades so far were: their countdowns end that much later too. */
  let slipMs = 0;
  try {
    for (const [position, beat] of plan.beats.entries()) {
      if (origin !== undefined) {
        messages.releaseBefore(beat.atMs, origin);
        for (const later of plan.beats.slice(position)) {
          if (!reservations.has(later)) reservations.set(later, reserveBeat(later, origin, player));
        }
      }
      if (beat.actions[0] !== undefined) report.begin(beat.actions[0]);
      const armEarly = beat === first ? player.options.armEarly : undefined;
      const playing = await playBeat(beat, { origin, slipMs, armEarly }, player, report);
      reservations.get(beat)?.();
      if (!playing.isComplete) return origin ?? clock.now();
      // The delays hold even if the first light failed.
      origin ??= playing.litAt ?? (beat === first ? clock.now() : undefined);
      if (beat.startsCascade && origin !== undefined && playing.litAt !== undefined) {
        slipMs = Math.max(slipMs, playing.litAt - origin - beat.atMs);
      }
      for (const index of beat.actions) report.finish(index);
    }
  } finally {
    for (const release of reservations.values()) release();
  }
  origin ??= clock.now();
  messages.releaseBefore(Infinity, origin);
  if (!owner.repeats) await sleepUntil(player, origin + plan.durationMs);
  if (!signal.aborted) { for (const { index } of plan.actions) report.finish(index); }
  return origin;
}

async function playBeat(
  beat: Beat,
  { origin, slipMs, armEarly }: { origin?: number; slipMs: number; armEarly?: AbortSignal },
  player: Player,
  report: Report,
): Promise<{ isComplete: boolean; litAt?: number }> {
  const { signal, owner } = player.options;
  const isEmpty = beat.prepare.length + beat.lights.length === 0;
  if (origin !== undefined && !(isEmpty && owner.repeats)) {
    await sleepUntil(player, origin + slipMs + (beat.prepareFromMs ?? -Infinity));
    const wake = beat.prepare.length > 0 ? armEarly : undefined;
    const latest = startTime(beat, origin, player, slipMs);
    await sleepUntil(player, latest, wake);
    if (latest > player.deps.clock.now() && wake) await player.untilHeard(beat.prepare, latest);
  }
  const { clock, sender } = player.deps;
  const hasTimeToArm = clock.now() + beatLeadMs(beat, player) + DEADLINE_SLACK_MS <
    (player.options.deadline?.by ?? Infinity);
  const { prepare, lights } = sender.packer.beat(beat) ??
    (beat.unarmed && !(hasTimeToArm && player.claimTrigger(beat)) ? beat.unarmed : beat);
  let litAt: number | undefined;
  const packets = [...prepare, ...lights];
  const isCueAt = (position: number): boolean =>
    position === prepare.length || (packets[position]?.afterMs ?? 0) > 0;
  for (const [position, packet] of packets.entries()) {
    const { afterMs = 0 } = packet;
    const isCue = isCueAt(position);
    const next = isCueAt(position + 1) ? undefined : packets[position + 1];
    if (afterMs > 0) origin ??= litAt ?? clock.now();
    const endAt = isCue && origin !== undefined ? origin + beat.atMs + afterMs : undefined;
    const endedAt = isCue && origin === undefined
      ? await sendTogether(packet, player, report, { next })
      : await player.send(packet, report, { endAt, next });
    if (endedAt === undefined && (signal.aborted || report.mustStop)) return { isComplete: false };
    // The trigger would pass for a deadline kept, though it fires nothing where an arm did not go out.
    const lacksArm = endedAt === undefined && isArm(packet.request) &&
      player.options.deadline;
    if (lacksArm && beat.unarmed) packets.splice(prepare.length, Infinity, ...beat.unarmed.lights);
    if (!isCue || endedAt === undefined) continue;
    litAt ??= endedAt - afterMs;
    if (origin !== undefined && packet.request.op !== "STREAM") {
      report.noteLate(packet.actions, endedAt - origin - beat.atMs - afterMs);
    }
  }
  // Unarmed lights take back the arms before them, as the trigger would have.
  if (packets.at(-1) !== lights.at(-1) && lights.length > 0) player.unfired.length = 0;
  player.yieldTrigger();
  return { isComplete: !(isEmpty && signal.aborted), litAt };
}

/** Sends a cue that has no instant to keep, as soon as it can end on all its networks at once. */
async function sendTogether(
  packet: WithOthers<PlannedPacket>,
  player: Player,
  report: Report,
  timing: Timing,
): Promise<number | undefined> {
  const { clock, sender } = player.deps;
  const parts = [packet.request, ...packet.along ?? []].map((request) => ({ ...packet, request }));
  const radios = parts.flatMap(({ request }) => sender.radiosFor(request, player.options.networks));
  const ends = [...new Set(radios)].map(({ scheduler }) => scheduler.soonestEnd(packet.request));
  if (ends.length < 2) return await player.send(packet, report, timing);
  const endAt = Math.max(...ends) + FAN_OUT_MS;
  const release = player.reserve(parts, { from: clock.now(), to: endAt });
  return await player.send(packet, report, { endAt }).finally(release);
}

/** Arming late keeps the time short in which no other run may trigger. */
function startTime(beat: Beat, origin: number, player: Player, slipMs = 0): number {
  const leadMs = beatLeadMs(beat, player);
  const slackMs = Math.max(PREPARE_SLACK_MS, beat.lights[0] ? player.noticeMs(beat.lights[0]) : 0);
  const wanted = origin + beat.atMs - (leadMs > 0 ? leadMs + slackMs : 0);
  return Math.max(wanted, origin + slipMs + (beat.prepareFromMs ?? -Infinity));
}

function reserveBeat(beat: Beat, origin: number, player: Player): Cancel {
  const [cue, ...following] = beat.lights;
  if (!cue || cue.request.op === "STREAM") return () => {};
  const at = origin + beat.atMs;
  const to = following.reduce((time, packet) => time + busyMs(packet, player), at);
  const releaseCue = player.reserve(beat.lights, { from: at - player.durationMs(cue.request), to });
  // One cue may slip in between the arms of another, but not between those of anything above it.
  const priority = player.options.priority === "cue" ? "command" : player.options.priority;
  const releaseArms = player.reserve(beat.prepare, {
    from: startTime(beat, origin, player),
    to: at,
  }, priority);
  return () => {
    releaseCue();
    releaseArms();
  };
}

async function sleepUntil(player: Player, time: number, wake?: AbortSignal): Promise<void> {
  const { clock } = player.deps;
  const { signal } = player.options;
  if (time <= clock.now()) return;
  await sleep(clock, time - clock.now(), wake ? AbortSignal.any([signal, wake]) : signal);
}

function hasLights({ lights }: Beat): boolean {
  return lights.length > 0;
}
