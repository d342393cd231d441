// Long work, written once, that can be done at a stretch or with pauses for commands.
import { type Clock, sleep } from "./clock.ts";

/** Yields wherever it may be paused. */
export type Steps<Result = void> = Generator<void, Result, void>;

const STRETCH_MS = 10;

export interface Pauses {
  readonly clock: Clock;
  /** Called after each pause, in which anything may have happened. Throwing ends the work. */
  check(): void;
}

export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export async function withPauses<Result>(
  steps: Steps<Result>,
  { clock, check }: Pauses,
): Promise<Result> {
  for (;;) {
    check();
    const until = clock.now() + STRETCH_MS;
    do {
      const step = steps.next();
      if (step.done) return step.value;
    } while (clock.now() < until);
    await sleep(clock, 2);
  }
}
