import { sleep } from "../../base/clock.ts";
import type { ClassicPlan } from "../../scenes/plan.ts";
import type { Player } from "./player.ts";
import type { Report } from "./report.ts";

/** Plays action after action, each delay counted from the end of the packet before it. */
export async function playClassic(
  plan: ClassicPlan,
  player: Player,
  report: Report,
  at?: number,
): Promise<void> {
  const { signal, onLight } = player.options;
  let endAt = at;
  for (const [place, { index, packets, delayMs, problem }] of plan.actions.entries()) {
    if (signal.aborted || report.mustStop) return;
    report.begin(index);
    const following = delayMs > 0 || problem ? undefined : plan.actions[place + 1]?.packets[0];
    for (const [position, packet] of packets.entries()) {
      const release = endAt === undefined
        ? undefined
        : player.reserve([packet], { from: endAt - player.durationMs(packet.request), to: endAt });
      const next = packets[position + 1] ?? following;
      const endedAt = await player.send(packet, report, { endAt, next });
      release?.();
      player.yieldTrigger();
      if (endAt !== undefined && endedAt !== undefined) {
        report.noteLate(packet.actions, endedAt - endAt);
      }
      endAt = undefined;
      if (endedAt !== undefined) onLight(endedAt);
      else if (signal.aborted || report.mustStop) return;
    }
    if (delayMs > 0) {
      await sleep(player.deps.clock, delayMs, signal);
      if (signal.aborted) return;
    }
    report.finish(index);
  }
}
