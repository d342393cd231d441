import { sleep } from "../../base/clock.ts";
import { isLight } from "../../scenes/packets.ts";
import type { ClassicPlan } from "../../scenes/plan.ts";
import { schedulePlan } from "../../scenes/schedule.ts";
import type { RoundMessages } from "./messages.ts";
import type { Player } from "./player.ts";
import type { Report } from "./report.ts";

/** What goes before the first light begins this much sooner than it must. */
const PREPARE_SLACK_MS = 120;

/**
 * Plays action after action, each delay counted from the end of the packet before it. With `at`,
 * its first light ends on air then, or its first packet if it has no light.
 */
export async function playClassic(
  plan: ClassicPlan,
  player: Player,
  report: Report,
  messages: RoundMessages,
  at?: number,
): Promise<void> {
  const { clock } = player.deps;
  const { signal, armEarly } = player.options;
  const timed = at === undefined ? [] : schedulePlan(plan, player).packets;
  const cue = timed.find(isLight) ?? timed[0];
  const slackMs = Math.max(PREPARE_SLACK_MS, cue ? player.noticeMs(cue) : 0);
  const from = (at ?? 0) - (cue?.endMs ?? 0) - slackMs;
  const release = cue && at !== undefined
    ? player.reserve(timed.slice(0, timed.indexOf(cue) + 1), { from, to: at })
    : undefined;
  try {
    const wake = armEarly && cue !== timed[0] ? AbortSignal.any([signal, armEarly]) : signal;
    if (cue && from > clock.now()) await sleep(clock, from - clock.now(), wake);
    if (cue && from > clock.now()) await player.untilHeard(timed, from);
    if (!cue && at !== undefined && messages.areWaiting) {
      await sleep(clock, at - clock.now(), signal);
    }
    for (const [place, { index, packets, delayMs, problem }] of plan.actions.entries()) {
      if (signal.aborted || report.mustStop) return;
      report.begin(index);
      messages.release(index, cue && from);
      const following = delayMs > 0 || problem ? undefined : plan.actions[place + 1]?.packets[0];
      for (const [position, packet] of packets.entries()) {
        const endAt = packet.request === cue?.request ? at : undefined;
        const after = packets[position + 1] ?? following;
        const next = after?.request === cue?.request ? undefined : after;
        const endedAt = await player.send(packet, report, { endAt, next });
        player.yieldTrigger();
        if (endAt !== undefined) release?.();
        if (endAt !== undefined && endedAt !== undefined) {
          report.noteLate(packet.actions, endedAt - endAt);
        }
        if (endedAt === undefined && (signal.aborted || report.mustStop)) return;
      }
      if (delayMs > 0) {
        await sleep(clock, delayMs, signal);
        if (signal.aborted) return;
      }
      report.finish(index);
    }
  } finally {
    release?.();
  }
}
