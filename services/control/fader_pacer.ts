import type { Cancel, Clock } from "../base/clock.ts";

export interface FaderPacerOptions<Value> {
  readonly clock: Clock;
  /** Must not reject. */
  deliver(value: Value): Promise<void>;
  /** Combines a waiting value with a newer one of the same control. */
  merge(waiting: Value, newer: Value): Value;
  /** The share of the hour's airtime that is used, on the fullest network. */
  airtimeUsed(): number;
}

interface Control<Value> {
  waiting: Value | undefined;
  /** The latest value received, as text. */
  latest: string;
  heardAt: number;
  movedAt: number;
  /** When it counts as having come to rest. */
  restsAt: number;
  sentAt: number;
  gapMs: number;
  /** Values since the last pause that came slowly enough to be clicks. */
  steps: number;
}

export const REST_MS = 250;
export const FIRST_GAP_MS = 150;
const GAP_GROWTH = 1.5;
const LONGEST_GAP_MS = 60_000;
/** After this long without a move, a control starts afresh. */
const PAUSE_MS = 3000;
const REPEAT_MS = 1000;
/** A value this long after the one before is a click, not part of a slide. */
const STEP_MS = 400;
/** Nobody clicks more often without a pause; what goes on is a machine, and is thinned out. */
export const MAX_STEPS = 20;
/** From this share of the airtime on, only resting values are sent. */
export const FRUGAL_FROM = 0.5;
/** From this share on, the rest belongs to the race and the operator. */
export const RESERVE_FROM = 0.8;
export const RESERVE_GAP_MS = 30_000;

/**
 * Thins out the values of faders. The first goes at once and the last as soon as the fader rests.
 * Those between go ever more rarely, so that endless motion costs a packet a minute.
 */
export class FaderPacer<Value> {
  readonly #controls = new Map<string, Control<Value>>();
  #sentAt = -Infinity;
  #quietUntil = -Infinity;
  #inFlight = 0;
  #cancelTimer: Cancel | undefined;

  constructor(private readonly options: FaderPacerOptions<Value>) {}

  /** Keys must come from a bounded set. */
  move(key: string, value: Value): void {
    const now = this.options.clock.now();
    const latest = JSON.stringify(value);
    const known = this.#controls.get(key);
    // Desks repeat a resting fader's value, which is no move.
    if (known?.latest === latest && now - known.heardAt < REPEAT_MS) {
      known.heardAt = now;
      return;
    }
    const sinceMove = now - (known?.movedAt ?? -Infinity);
    const isMoving = known !== undefined && sinceMove < PAUSE_MS;
    const isStep = isMoving && sinceMove >= STEP_MS && known.steps < MAX_STEPS;
    const isSliding = isMoving && !isStep;
    this.#controls.set(key, {
      waiting: known?.waiting === undefined ? value : this.options.merge(known.waiting, value),
      latest,
      heardAt: now,
      movedAt: now,
      restsAt: now + (isSliding ? Math.min(Math.max(3 * sinceMove, REST_MS), PAUSE_MS) : 0),
      sentAt: isMoving ? known.sentAt : -Infinity,
      gapMs: isMoving ? known.gapMs : FIRST_GAP_MS,
      steps: isMoving ? known.steps + Number(isStep) : 0,
    });
    this.#dispatch();
  }

  /** Sends what waits, so that it cannot land on top of a command that came after it. */
  flush(): void {
    for (const control of this.#controls.values()) this.#send(control);
  }

  /** Drops what waits, and holds new values back for a time. False if nothing was waiting. */
  giveWay(forMs: number): boolean {
    this.#quietUntil = this.options.clock.now() + forMs;
    const dropped = [...this.#controls.values()].filter(({ waiting }) => waiting !== undefined);
    // They stay known, or a desk's repeat of a dropped value would count as a move.
    for (const control of dropped) control.waiting = undefined;
    return dropped.length > 0;
  }

  /** Forgets what waits. */
  clear(): void {
    this.#cancelTimer?.();
    this.#controls.clear();
  }

  #dispatch(): void {
    const { clock, airtimeUsed } = this.options;
    this.#cancelTimer?.();
    const waiting = [...this.#controls.values()].filter(({ waiting }) => waiting !== undefined);
    if (this.#inFlight > 0 || waiting.length === 0) return;
    const used = airtimeUsed();
    // Faders that move together share the allowance of one.
    const dueAt = ({ restsAt, sentAt, gapMs }: Control<Value>): number =>
      used >= FRUGAL_FROM ? restsAt : Math.min(restsAt, sentAt + gapMs * waiting.length);
    const next = waiting.reduce((first, other) => dueAt(other) < dueAt(first) ? other : first);
    const notBefore = used >= RESERVE_FROM ? this.#sentAt + RESERVE_GAP_MS : -Infinity;
    const waitMs = Math.max(dueAt(next), notBefore, this.#quietUntil) - clock.now();
    if (waitMs <= 0) this.#send(next);
    else this.#cancelTimer = clock.after(waitMs, () => this.#dispatch());
  }

  #send(control: Control<Value>): void {
    const value = control.waiting;
    if (value === undefined) return;
    if (control.sentAt > -Infinity) {
      control.gapMs = Math.min(control.gapMs * GAP_GROWTH, LONGEST_GAP_MS);
    }
    control.waiting = undefined;
    control.sentAt = this.#sentAt = this.options.clock.now();
    this.#inFlight++;
    this.options.deliver(value).finally(() => {
      this.#inFlight--;
      this.#dispatch();
    });
  }
}
