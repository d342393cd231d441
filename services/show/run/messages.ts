// Times a round's messages and live looks. They go beside its packets, and no packet ever waits for one.
import { type Clock, sleep } from "../../base/clock.ts";
import { FAILURE_TEXT } from "../../radio/transmitter.ts";
import type { MessageAction } from "../../scenes/actions.ts";
import { isLight } from "../../scenes/packets.ts";
import type { Plan, PlannedLive } from "../../scenes/plan.ts";
import type { Report, Verdict } from "./report.ts";

export interface MessageOccasion {
  /** The seat of the pilot that the run is about. */
  readonly seat?: number;
  /** Asked at the last moment. A verdict takes the place of sending. */
  withheld(): Verdict | undefined;
}

/** Never rejects. */
export type SendMessage = (message: MessageAction, occasion: MessageOccasion) => Promise<Verdict>;

export interface MessageOptions {
  readonly clock: Clock;
  readonly send: SendMessage;
  /** False if the run's layer takes none. */
  layLive(live: PlannedLive): boolean;
  readonly seat?: number;
  readonly signal: AbortSignal;
  /** Resolves once the run's first light is out, or is known not to be. */
  readonly opened: Promise<unknown>;
  /** Its first light had an instant to keep, and has not gone out. */
  hasMissed(): boolean;
  isUnderLatch(): boolean;
}

const NOT_LAID: Verdict = {
  ok: false,
  degraded: true,
  error: "not_in_safety_look",
  reason: "A safety stop shows no live look",
};

interface Waiting {
  readonly errand: MessageAction | PlannedLive;
  /** The sum of the delays before it. */
  readonly atMs: number;
}

export class RoundMessages {
  readonly #waiting = new Map<number, Waiting>();
  #firstLightMs = Infinity;

  constructor(plan: Plan, private readonly report: Report, private readonly run: MessageOptions) {
    let atMs = 0;
    for (const { index, message, live, packets, delayMs } of plan.actions) {
      const errand = message ?? live;
      if (errand) this.#waiting.set(index, { errand, atMs });
      if (packets.some(isLight)) this.#firstLightMs = Math.min(this.#firstLightMs, atMs);
      atMs += delayMs;
    }
    if (plan.playback === "classic") return;
    this.#firstLightMs = plan.beats.find(({ lights }) => lights.some(isLight))?.atMs ?? Infinity;
  }

  get areWaiting(): boolean {
    return this.#waiting.size > 0;
  }

  /** Sends the action at `time`, if it is a message or a live look. */
  release(index: number, time = -Infinity): void {
    const waiting = this.#waiting.get(index);
    if (!waiting) return;
    this.#waiting.delete(index);
    this.report.awaitMessage(index, this.#send(waiting, time));
  }

  /** Releases those that come before a beat. The messages of its own instant follow its lights. */
  releaseBefore(beatMs: number, origin: number): void {
    for (const [index, { atMs }] of this.#waiting) {
      if (atMs < beatMs) this.release(index, origin + atMs);
    }
  }

  async #send({ errand, atMs }: Waiting, time: number): Promise<Verdict> {
    const { clock, send, seat, signal, opened, hasMissed, isUnderLatch } = this.run;
    const followsLight = atMs >= this.#firstLightMs;
    if (time > clock.now()) await sleep(clock, time - clock.now(), signal);
    if (followsLight) await opened;
    // One that is due goes out even if its scene is replaced a moment later.
    if (signal.aborted) return { ok: false, error: "skipped: stopped" };
    if (this.report.mustStop || (followsLight && hasMissed())) {
      return { ok: false, error: "skipped: aborted" };
    }
    if ("addrs" in errand) return this.run.layLive(errand) ? { ok: true } : NOT_LAID;
    const covered = { ok: false, degraded: true, error: "covered", reason: FAILURE_TEXT.covered };
    const withheld = (): Verdict | undefined => isUnderLatch() ? covered as Verdict : undefined;
    return withheld() ?? await send(errand, { seat, withheld });
  }
}
