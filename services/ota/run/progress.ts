import type { Clock } from "../../base/clock.ts";
import { type Stage, STAGES } from "../stages.ts";

export interface Step {
  readonly stage: Stage;
  readonly seconds: number;
}

export interface PlanOptions {
  readonly viaAccessPoint: boolean;
  readonly firmware?: boolean;
  readonly presets?: boolean;
  readonly config?: boolean;
  readonly download?: boolean;
  readonly watchS?: number;
}

/** A step that overruns stays just short of done. */
const MAX_SHARE = 0.95;

/** The stages that one device goes through if all is well. */
export function planSteps(options: PlanOptions): Step[] {
  const { viaAccessPoint, firmware, presets, config, download, watchS = 0 } = options;
  const enter: Stage[] = viaAccessPoint
    ? ["RACELINK_AP_ON", "CONNECT_WIFI", "WAIT_HTTP"]
    : ["WAIT_HTTP"];
  const check: Stage[] = ["WAIT_REBOOT", ...enter, "VERIFY"];
  const stages: Stage[] = [...enter, download ? "DOWNLOAD_PRESETS" : "BACKUP"];
  if (presets) stages.push("UPLOAD_PRESETS");
  if (firmware) stages.push("UNLOCK", "UPLOAD_FW", ...check, "WATCH");
  if (config) stages.push("UPLOAD_CFG", ...check);
  return stages.map((stage) => (
    { stage, seconds: stage === "WATCH" ? watchS : STAGES[stage].seconds }
  ));
}

export function totalSeconds(steps: readonly Step[]): number {
  return steps.reduce((sum, { seconds }) => sum + seconds, 0);
}

/**
 * Estimates how far one device is from the usual length of its stages. Counting bytes would not
 * do: the system's buffers take most of an image at once. It never goes backwards, so a retry
 * shows as a pause.
 */
export class Progress {
  stage: Stage = "INIT";
  message: string = STAGES.INIT.label;
  #step = 0;
  #stepStartedAt: number;
  readonly #startedAt: number;

  constructor(private readonly clock: Clock, private readonly steps: readonly Step[]) {
    this.#startedAt = this.#stepStartedAt = clock.now();
  }

  /** Time taken over time planned. The watch lasts as long as it is told to, so it is left out. */
  get pace(): number {
    const watchS = totalSeconds(this.steps.filter(({ stage }) => stage === "WATCH"));
    const takenS = (this.clock.now() - this.#startedAt) / 1000;
    return Math.max(takenS - watchS, 0) / (totalSeconds(this.steps) - watchS);
  }

  get fraction(): number {
    return 1 - this.remainingS / totalSeconds(this.steps);
  }

  get remainingS(): number {
    const elapsedS = (this.clock.now() - this.#stepStartedAt) / 1000;
    const doneS = Math.min(elapsedS, (this.steps[this.#step]?.seconds ?? 0) * MAX_SHARE);
    return totalSeconds(this.steps.slice(this.#step)) - doneS;
  }

  advance(stage: Stage, message: string = STAGES[stage].label): void {
    [this.stage, this.message] = [stage, message];
    // Guided mode leaves out one stage; a longer leap would be a repeat, not progress.
    const ahead = this.steps.slice(this.#step, this.#step + 3)
      .findIndex((step) => step.stage === stage);
    if (ahead <= 0) return;
    this.#step += ahead;
    this.#stepStartedAt = this.clock.now();
  }
}
