import { sleep } from "../../base/clock.ts";
import { totalDelayMs } from "../../scenes/actions.ts";
import type { Plan } from "../../scenes/plan.ts";
import type { SceneContent } from "../../scenes/records.ts";
import { playClassic } from "./classic.ts";
import { type MessageOptions, RoundMessages } from "./messages.ts";
import type { Player } from "./player.ts";
import { originFor, playPrecise } from "./precise.ts";
import { type Interruption, Report, type RunResult, type SceneProgress } from "./report.ts";

export interface Rounds {
  readonly scene: SceneContent;
  readonly sceneKey: string;
  /** When the first light should end on air. */
  readonly at?: number;
  readonly messages: MessageOptions;
  interruption(): Interruption | undefined;
  onProgress(progress: SceneProgress): void;
  /** A round is over, and another follows. */
  onRound(confirmed: Promise<RunResult>): void;
  /** Plans the next round for the lights as they are now. */
  replan(startedAt: number): Plan;
}

/** Plays a plan once, or round after round if the scene repeats. Gives the last round's result. */
export async function playRounds(
  firstPlan: Plan,
  player: Player,
  rounds: Rounds,
): Promise<{ result: RunResult; confirmed: Promise<RunResult> }> {
  const { clock } = player.deps;
  const { scene, sceneKey, onProgress } = rounds;
  let plan = firstPlan;
  let { at } = rounds;
  let origin = at !== undefined && plan.playback === "precise" ? originFor(plan, at) : undefined;
  while (true) {
    const stopOnError = scene.stop_on_error;
    const report = new Report(plan.actions, { clock, sceneKey, stopOnError, onProgress });
    const messages = new RoundMessages(plan, report, rounds.messages);
    if (plan.playback === "classic") await playClassic(plan, player, report, messages, at);
    else origin = await playPrecise(plan, player, report, messages, origin) + plan.durationMs;
    if (!scene.repeat || rounds.interruption() || report.mustStop) {
      // The run must be there for a blackout to stop while any of its packets is still queued.
      await player.caughtUp;
      const interruption = rounds.interruption();
      return { result: report.conclude(interruption), confirmed: report.confirmed(interruption) };
    }

    report.conclude();
    rounds.onRound(report.confirmed());
    // A round that overran a whole period starts afresh instead of chasing its old deadlines.
    const periodMs = totalDelayMs(scene.actions);
    if (origin !== undefined && origin < clock.now() - periodMs) origin = undefined;
    if (origin !== undefined) {
      await sleep(clock, origin - periodMs - clock.now(), player.options.signal);
    }
    at = undefined;
    plan = rounds.replan(origin ?? clock.now());
  }
}
