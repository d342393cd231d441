import { Emitter } from "../../base/emitter.ts";
import type { Cancel, Clock } from "../../base/clock.ts";
import type { Log } from "../../base/log.ts";
import type { RaceUpdate } from "../events.ts";
import { TimerSession } from "./session.ts";

/** The first retries are quick, so that a hiccup during staging still gets its start. */
const RETRY_MS = [100, 250, 500, 1000, 2000];
/** A connection that dies younger than this does not reset the retry ladder. */
const STABLE_MS = 3000;
const LOGGED_PROBLEMS = 5;

export type TimerLink =
  | { state: "off" }
  | { state: "connecting"; url: string; problem: string | null }
  /** `clockErrorMs` is the most by which our reading of the timer's clock was wrong when taken. */
  | { state: "connected"; url: string; clockErrorMs: number };

/** Keeps a listen-only connection to one RotorHazard timer. */
export class Follower {
  readonly updates = new Emitter<RaceUpdate>();
  readonly linkChanged = new Emitter<TimerLink>();
  /** With the last moment at which the timer was heard. */
  readonly lost = new Emitter<number>();
  #link: TimerLink = { state: "off" };
  #session: TimerSession | undefined;
  #cancelRetry: Cancel | undefined;
  #failures = 0;

  constructor(private readonly clock: Clock, private readonly log: Log) {}

  get link(): TimerLink {
    return this.#link;
  }

  /** Follows the timer at `url` (as `timerOrigin` gives it), or none. */
  follow(url: string | null): void {
    if (url === (this.#link.state === "off" ? null : this.#link.url)) return;
    this.#cancelRetry?.();
    this.#session?.close();
    this.#failures = 0;
    this.#setLink(url === null ? { state: "off" } : { state: "connecting", url, problem: null });
    if (url !== null) this.#connect(url);
  }

  #setLink(link: TimerLink): void {
    this.#link = link;
    this.linkChanged.emit(link);
  }

  #connect(url: string): void {
    let connectedAt = Infinity;
    let problems = 0;
    this.#session = new TimerSession(url, this.clock, {
      synced: ({ roundTripMs }) => {
        if (this.#link.state !== "connected") {
          connectedAt = this.clock.now();
          this.log.info(`Following the race timer at ${url}`);
        }
        this.#setLink({ state: "connected", url, clockErrorMs: roundTripMs / 2 });
      },
      update: (update) => {
        try {
          this.updates.emit(update);
        } catch (error) {
          // Thrown inside a socket handler, it would end the whole host.
          this.log.error(`Could not act on the timer's ${update.type}`, error);
        }
      },
      malformed: (problem) => {
        const level = ++problems <= LOGGED_PROBLEMS ? "warn" : "debug";
        this.log[level](`Skipped a message of the race timer: ${problem}`);
      },
      closed: (problem, heardAt) => {
        this.lost.emit(heardAt);
        if (this.clock.now() - connectedAt > STABLE_MS) this.#failures = 0;
        if (this.#failures === 0) this.log.warn(`No race timer at ${url} (${problem}); retrying`);
        const waitMs = RETRY_MS[Math.min(this.#failures++, RETRY_MS.length - 1)]!;
        this.#cancelRetry = this.clock.after(waitMs, () => this.#connect(url));
        if (this.#link.state !== "connecting" || this.#link.problem !== problem) {
          this.#setLink({ state: "connecting", url, problem });
        }
      },
    });
  }
}
