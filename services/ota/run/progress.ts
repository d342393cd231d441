import type { Clock } from "../../base/clock.ts";
import { STEPS, type UpdateStep } from "../steps.ts";

export interface PlannedStep {
  readonly step: UpdateStep;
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

/** The steps that one device goes through if all is well. */
export function planSteps(options: PlanOptions): PlannedStep[] {
  const { viaAccessPoint, firmware, presets, config, download, watchS = 0 } = options;
  const enter: UpdateStep[] = viaAccessPoint
    ? ["RACELINK_AP_ON", "CONNECT_WIFI", "WAIT_HTTP"]
    : ["WAIT_HTTP"];
  const check: UpdateStep[] = ["WAIT_REBOOT", ...enter, "VERIFY"];
  const steps: UpdateStep[] = [...enter, download ? "DOWNLOAD_PRESETS" : "BACKUP"];
  if (presets) steps.push("UPLOAD_PRESETS");
  if (firmware) steps.push("UNLOCK", "UPLOAD_FW", ...check, "WATCH");
  if (config) steps.push("UPLOAD_CFG", ...check);
  return steps.map((step) => (
    { step, seconds: step === "WATCH" ? watchS : STEPS[step].seconds }
  ));
}

export function totalSeconds(steps: readonly PlannedStep[]): number {
  return steps.reduce((sum, { seconds }) => sum + seconds, 0);
}

/**
 * Estimates how far one device is from the usual length of its steps. Counting bytes would not
 * do: the system's buffers take most of an image at once. It never goes backwards, so a retry
 * shows as a pause.
 */
export class Progress {
  step: UpdateStep = "INIT";
  message: string = STEPS.INIT.label;
  #index = 0;
  #stepStartedAt: number;
  readonly #startedAt: number;

  constructor(private readonly clock: Clock, private readonly steps: readonly PlannedStep[]) {
    this.#startedAt = this.#stepStartedAt = clock.now();
  }

  /** Time taken over time planned. The watch lasts as long as it is told to, so it is left out. */
  get pace(): number {
    const watchS = totalSeconds(this.steps.filter(({ step }) => step === "WATCH"));
    const takenS = (this.clock.now() - this.#startedAt) / 1000;
    return Math.max(takenS - watchS, 0) / (totalSeconds(this.steps) - watchS);
  }

  get fraction(): number {
    return 1 - this.remainingS / totalSeconds(this.steps);
  }

  get remainingS(): number {
    const elapsedS = (this.clock.now() - this.#stepStartedAt) / 1000;
    const doneS = Math.min(elapsedS, (this.steps[this.#index]?.seconds ?? 0) * MAX_SHARE);
    return totalSeconds(this.steps.slice(this.#index)) - doneS;
  }

  advance(step: UpdateStep, message: string = STEPS[step].label): void {
    [this.step, this.message] = [step, message];
    // Guided mode leaves out one step; a longer leap would be a repeat, not progress.
    const ahead = this.steps.slice(this.#index, this.#index + 3)
      .findIndex((planned) => planned.step === step);
    if (ahead <= 0) return;
    this.#index += ahead;
    this.#stepStartedAt = this.clock.now();
  }
}
