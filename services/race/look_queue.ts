import type { Cancel, Clock } from "../base/clock.ts";
import type { CueName } from "./settings.ts";

/** How long a lasting look is seen before the race's next one replaces it. */
const LEAST_SEEN_MS: Partial<Record<CueName, number>> = {
  time_up: 2500,
  winner: 3000,
  stop: 2000,
  abort: 2000,
};
/** A scene is seen to its end, unless that is further off than this. */
const LONGEST_SEEN_MS = 8000;
/** The winner is news too, and does not wait for a flag that has been up this long already. */
const FLAG_NOTICED_MS = 900;

export interface Turn {
  readonly cue: CueName;
  /** Lights that someone has given another look while it waited. */
  readonly taken: Set<string>;
  /** Only an event action has come so far. It may leave gates green, so nothing waits for it alone. */
  readonly isActionOnly?: boolean;
  /** It comes back after whatever is waiting, and is no news. */
  readonly isReturn?: boolean;
}

/** A timer says time up, winner, stop and saved within moments. This lets each look be seen. */
export class LookQueue<Own extends Turn> {
  #waiting: Own[] = [];
  #current: CueName | undefined;
  #shownAt = -Infinity;
  #freeAt = -Infinity;
  #coveredUntil = -Infinity;
  #cancel: Cancel | undefined;

  /** `show` gives the length of what it began, or undefined if there is nothing to see. */
  constructor(
    private readonly clock: Clock,
    private readonly show: (turn: Own) => number | undefined,
  ) {}

  get waiting(): readonly Own[] {
    return this.#waiting;
  }

  /** The cue whose look was shown last. */
  get current(): CueName | undefined {
    return this.#current;
  }

  /** Gives whether it has to wait. More of the current cue never does. */
  add(turn: Own): boolean {
    if (turn.isReturn) this.#waiting.push(turn);
    else this.#insert(turn);
    this.#advance();
    return this.#waiting.includes(turn);
  }

  #insert(turn: Own): void {
    const isNoticed = this.clock.now() - this.#shownAt >= FLAG_NOTICED_MS;
    if (turn.cue === "winner" && this.#current === "time_up" && isNoticed && !this.#waiting[0]) {
      this.#freeAt = -Infinity;
    }
    const sibling = this.#waiting.findLastIndex(({ cue }) => cue === turn.cue);
    if (sibling >= 0) this.#waiting.splice(sibling + 1, 0, turn);
    else if (turn.cue === this.#current) this.#waiting.unshift(turn);
    else this.#waiting.push(turn);
  }

  /** Time under a short cue does not count as seen. */
  coverFor(ms: number): void {
    const now = this.clock.now();
    const from = Math.max(now, this.#coveredUntil);
    if (this.#freeAt > now) this.#freeAt += Math.max(0, now + ms - from);
    this.#coveredUntil = Math.max(from, now + ms);
  }

  /** That cue has turned out untrue: its look is not shown, or not any longer than it takes. */
  retract(cue: CueName): void {
    this.#waiting = this.#waiting.filter((turn) => turn.cue !== cue);
    if (this.#current === cue) this.#freeAt = -Infinity;
    this.#advance();
  }

  /** That cue's look is on the lights from before a restart. */
  assume(cue: CueName): void {
    this.#current = cue;
  }

  clear(): void {
    this.#waiting = [];
    this.#current = undefined;
    this.#freeAt = -Infinity;
    this.#cancel?.();
  }

  #advance(): void {
    this.#cancel?.();
    for (let next; (next = this.#waiting[0]);) {
      const waitMs = next.cue === this.#current ? 0 : this.#freeAt - this.clock.now();
      if (waitMs >= 1) {
        this.#cancel = this.clock.after(waitMs, () => this.#advance());
        return;
      }
      this.#waiting.shift();
      // An action for a lap or a finish would be replaced before it was seen.
      const isOvertaken = !LEAST_SEEN_MS[next.cue] && next.isActionOnly &&
        this.#waiting.some(({ cue }) => LEAST_SEEN_MS[cue]);
      if (!isOvertaken) this.#begin(next);
    }
  }

  #begin(turn: Own): void {
    const lengthMs = this.show(turn);
    if (lengthMs === undefined) return;
    const isHeld = !turn.isActionOnly ||
      (turn.cue === this.#current && this.#freeAt > this.clock.now());
    const leastMs = isHeld && LEAST_SEEN_MS[turn.cue];
    const seenMs = leastMs ? Math.max(leastMs, Math.min(lengthMs, LONGEST_SEEN_MS)) : 0;
    this.#freeAt = Math.max(this.#freeAt, this.clock.now() + seenMs);
    this.#shownAt = this.clock.now();
    this.#current = turn.cue;
  }
}
