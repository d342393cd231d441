import type { Cancel, Clock } from "../base/clock.ts";

export type FlashCue = "lap" | "leader" | "pilot_done";

export interface Flash {
  cue: FlashCue;
  seat: number;
  /** Flashes on different lights do not wait for each other. */
  lane: string;
}

export interface FlashListener {
  /** False if it was not sent, so that it holds nothing up. */
  show(flash: Flash): boolean;
  skipped(flash: Flash, reason: "merged" | "stale"): void;
}

/** One crossing arrives as up to three messages (lap, leader, done) within a few ms. */
const GATHER_MS = 20;

const RULES: Record<FlashCue, { rank: number; holdMs: number; staleMs: number }> = {
  lap: { rank: 1, holdMs: 400, staleMs: 500 },
  leader: { rank: 2, holdMs: 700, staleMs: 1500 },
  pilot_done: { rank: 3, holdMs: 700, staleMs: 2500 },
};

/** Decides which short cues are worth their airtime when they come faster than an eye can read. */
export class FlashQueue {
  /** At most one for each seat. */
  #waiting: (Flash & { at: number })[] = [];
  readonly #laneFreeAt = new Map<string, number>();
  #allFreeAt = 0;
  #cancel: Cancel | undefined;

  constructor(private readonly clock: Clock, private readonly listener: FlashListener) {}

  add(flash: Flash): void {
    const outranks = ({ cue, seat }: Flash): boolean =>
      seat === flash.seat && RULES[cue].rank > RULES[flash.cue].rank;
    if (this.#waiting.some(outranks)) return this.listener.skipped(flash, "merged");
    // Only the latest lap, and the latest leader, of a burst still says something true.
    this.#skip(
      "merged",
      ({ seat, cue, lane }) =>
        seat === flash.seat || (cue === flash.cue && cue !== "pilot_done" && lane === flash.lane),
    );
    this.#waiting.push({ ...flash, at: this.clock.now() });
    this.#plan();
  }

  /** Keeps every lane clear for a while, so that a lasting look is seen first. */
  holdAll(ms: number): void {
    this.#allFreeAt = this.clock.now() + ms;
    this.#plan();
  }

  clear(): void {
    this.#skip("stale", () => true);
    this.#cancel?.();
  }

  #skip(reason: "merged" | "stale", matches: (flash: Flash & { at: number }) => boolean): void {
    const skipped = this.#waiting.filter(matches);
    this.#waiting = this.#waiting.filter((flash) => !skipped.includes(flash));
    for (const flash of skipped) this.listener.skipped(flash, reason);
  }

  #dueAt({ at, lane }: Flash & { at: number }): number {
    return Math.max(at + GATHER_MS, this.#allFreeAt, this.#laneFreeAt.get(lane) ?? 0);
  }

  #plan(): void {
    this.#cancel?.();
    if (this.#waiting.length === 0) return;
    const dueAt = Math.min(...this.#waiting.map((flash) => this.#dueAt(flash)));
    this.#cancel = this.clock.after(dueAt - this.clock.now(), () => this.#release(dueAt));
  }

  #release(dueAt: number): void {
    const now = Math.max(dueAt, this.clock.now());
    this.#skip("stale", ({ at, cue }) => now - at > RULES[cue].staleMs);
    for (const flash of this.#waiting.toSorted((a, b) => RULES[b.cue].rank - RULES[a.cue].rank)) {
      if (this.#dueAt(flash) > now) continue;
      this.#waiting = this.#waiting.filter((other) => other !== flash);
      if (this.listener.show(flash)) {
        this.#laneFreeAt.set(flash.lane, now + RULES[flash.cue].holdMs);
      }
    }
    this.#plan();
  }
}
