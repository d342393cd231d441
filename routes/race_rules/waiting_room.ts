// The host has one thread, so work of unknown length is kept away from the radio's deadlines.
import type { Cancel, Clock } from "../../services/base/clock.ts";
import type { RaceState } from "../../services/race/race_state.ts";

/** The green is repeated, and stragglers are still being served. */
export const AFTER_START_MS = 400;
/** How long a request waits for a start that is far off, or that has no instant. */
export const START_PATIENCE_MS = 10_000;
const FAR_OFF_MS = 3000;
const LONGEST_WAIT_MS = 30_000;
/** The gap before the next beat that a request asks for. It settles for less as it waits. */
const BEAT_CLEARANCE_MS = 400;
export const BEAT_PATIENCE_MS = 1000;
const LOOK_AGAIN_MS = 10;
/** After work that blocked for longer than this, the host hears the timer before it does more. */
const REST_MS = 5;

export interface WaitingRoomOptions {
  readonly clock: Clock;
  race(): RaceState;
  isStartPending(): boolean;
  hasCueWithin(withinMs: number): boolean;
}

interface Waiter {
  readonly arrivedAt: number;
  /** When a start last held it back. */
  heldAt: number;
  enter(leave: Cancel): void;
}

/** Lets requests in one at a time, never during staging, and between the beats of scenes. */
export class WaitingRoom {
  readonly #waiters = new Set<Waiter>();
  #cancelLook: Cancel | undefined;
  /** Someone was let in, and the event loop has not come round since. */
  #isTaken = false;

  constructor(private readonly options: WaitingRoomOptions) {}

  /** From the beginning of staging until just after the start. It tells nothing of a hidden start. */
  get isStartNear(): boolean {
    const { clock, race, isStartPending } = this.options;
    const { phase, startAt, falseStart } = race();
    if (isStartPending() || (phase === "staging" && !falseStart)) return true;
    return phase === "racing" && startAt !== null && clock.now() < startAt + AFTER_START_MS;
  }

  /** Resolves when work may begin. Calling the result says that it is done. */
  turn(): Promise<Cancel> {
    return new Promise((enter) => {
      const now = this.options.clock.now();
      this.#waiters.add({ arrivedAt: now, heldAt: now, enter });
      if (!this.#isTaken) this.#look();
    });
  }

  #look(): void {
    this.#cancelLook?.();
    this.#isTaken = false;
    const next = this.#waiters.values().find((waiter) => this.#mayEnter(waiter));
    if (next) this.#admit(next);
    else if (this.#waiters.size > 0) this.#lookAfter(LOOK_AGAIN_MS);
  }

  #lookAfter(delayMs: number): void {
    this.#cancelLook = this.options.clock.after(delayMs, () => this.#look());
  }

  #admit(waiter: Waiter): void {
    const { clock } = this.options;
    const enteredAt = clock.now();
    const leave = (): void => {
      if (this.#cancelLook !== cancel) return;
      cancel();
      if (clock.now() - enteredAt > REST_MS) this.#lookAfter(REST_MS);
      else if (this.#waiters.size > 0) this.#lookAfter(0);
      else this.#look();
    };
    // Work that awaits a node or the disk must not keep the others out.
    const cancel = this.#cancelLook = clock.after(0, leave);
    this.#isTaken = true;
    this.#waiters.delete(waiter);
    waiter.enter(leave);
  }

  #mayEnter(waiter: Waiter): boolean {
    const now = this.options.clock.now();
    if (this.isStartNear) {
      waiter.heldAt = now;
      return this.#hasWaitedEnough(now - waiter.arrivedAt);
    }
    const patienceLeft = 1 - (now - waiter.heldAt) / BEAT_PATIENCE_MS;
    return patienceLeft <= 0 || !this.options.hasCueWithin(BEAT_CLEARANCE_MS * patienceLeft);
  }

  /** Never judged by when a hidden start is, only by whether there is an instant at all. */
  #hasWaitedEnough(waitedMs: number): boolean {
    const { clock, race, hasCueWithin } = this.options;
    const { phase, source, startAt } = race();
    if (phase !== "staging" || waitedMs < START_PATIENCE_MS) return false;
    if (startAt !== null) return startAt - clock.now() > FAR_OFF_MS;
    // Only another timer can stage without an instant. Then no green is waiting, but a scene may be.
    return (source === "api" || source === "trackside") &&
      (!hasCueWithin(Infinity) || waitedMs >= LONGEST_WAIT_MS);
  }
}
