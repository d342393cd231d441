import * as v from "valibot";
import { type Cancel, type Clock, coalesce, every, watchForJump } from "../../base/clock.ts";
import type { RaceUpdate } from "../events.ts";
import { betterSample, type ClockSample, clockSample } from "./clock_sync.ts";
import { readMessage, type TimerMessage } from "./messages.ts";
import { nextVerdictAt, reduceTime } from "./reduce_phase.ts";
import { reduceMessage } from "./reducer.ts";
import { TimerSocket } from "./timer_socket.ts";
import { initialTimerState, type Step } from "./timer_state.ts";

const SAMPLES_PER_BURST = 8;
/** The snapshot may hold a start, so it is fetched only once the clock is roughly known. */
const SAMPLES_BEFORE_SNAPSHOT = 4;
/** Faster sampling meets stalls of about 45 ms in the timer. */
const SAMPLE_GAP_MS = 55;
const BURST_INTERVAL_MS = 30_000;
/** The timer beats ten times a second; after this much silence we ask whether it is there. */
const SILENCE_MS = 1000;
/** During staging it is asked sooner, and that much silence counts as a lost link. */
const STAGING_SILENCE_MS = 300;
const WATCH_MS = 100;
const HEAT_REFRESH_MS = 200;
const MAX_HELD_MESSAGES = 200;

const SNAPSHOT = [
  "frequency_data",
  "heat_list",
  "current_heat",
  "race_status",
  "current_laps",
  "leaderboard",
];
/** Edits of callsigns, colours and channels are broadcast as these, and not as `current_heat`. */
const HEAT_EDITS: readonly unknown[] = ["pilot_data", "heat_data", "seat_data", "frequency_data"];

const ServerTime = v.object({ server_time_s: v.pipe(v.number(), v.finite()) });

export interface SessionListener {
  /** The clock is known, or known better. */
  synced(sample: ClockSample): void;
  update(update: RaceUpdate): void;
  malformed(problem: string): void;
  /** `heardAt` is the last moment at which the timer is known to have been there. */
  closed(reason: string, heardAt: number): void;
}

/** One connection's life. The clock offset and all state die with it: the timer may have rebooted. */
export class TimerSession {
  readonly #socket: TimerSocket;
  readonly #heatRefresh;
  readonly #hasClockJumped: () => boolean;
  #state = initialTimerState();
  #sample: ClockSample | null = null;
  /** Messages that came before the first clock sample, without which their times mean nothing. */
  #held: TimerMessage[] = [];
  #samplesTaken = 0;
  #heardAt = 0;
  #isAsking = false;
  #timers: Partial<Record<"sample" | "verdict" | "watchdog", Cancel>> = {};

  constructor(origin: string, private readonly clock: Clock, private listener: SessionListener) {
    this.#heatRefresh = coalesce(clock, HEAT_REFRESH_MS, () => this.#load(["current_heat"]));
    this.#socket = new TimerSocket(origin, clock, {
      opened: () => this.#opened(),
      event: (name, payload) => this.#receive(name, payload),
      malformed: listener.malformed,
      closed: (reason) => this.#lose(reason, clock.now()),
    });
    this.#hasClockJumped = watchForJump(clock);
  }

  close(): void {
    for (const cancel of Object.values(this.#timers)) cancel();
    this.#heatRefresh.cancel();
    this.#socket.close();
  }

  #opened(): void {
    if (this.#timers.watchdog) return;
    this.#heardAt = this.clock.now();
    this.#timers.watchdog = every(this.clock, WATCH_MS, () => this.#probeIfSilent());
    this.#takeSample();
  }

  #lose(reason: string, heardAt: number): void {
    this.close();
    this.listener.closed(reason, heardAt);
  }

  /** After a sleep the timer's times would be read wrongly, so its clock is measured anew. */
  #isStillInStep(): boolean {
    if (!this.#hasClockJumped()) return true;
    this.#lose("this computer's clock jumped", this.#heardAt);
    return false;
  }

  #probeIfSilent(): void {
    if (!this.#isStillInStep()) return;
    const [silentMs, isStaging] = [
      this.clock.now() - this.#heardAt,
      this.#state.phase === "staging",
    ];
    if (isStaging && silentMs >= SILENCE_MS) {
      return this.#lose("the timer fell silent", this.#heardAt);
    }
    if (this.#isAsking || silentMs < (isStaging ? STAGING_SILENCE_MS : SILENCE_MS)) return;
    this.#isAsking = true;
    this.#socket.ask("get_server_time", () => {
      this.#isAsking = false;
      this.#heardAt = this.clock.now();
    });
  }

  #takeSample(): void {
    const sentAt = this.clock.now();
    // The timer blocks at the end of staging, and the offset must not move under a set start.
    if (this.#state.phase === "staging" && this.#samplesTaken >= SAMPLES_BEFORE_SNAPSHOT) {
      this.#timers.sample = this.clock.after(SILENCE_MS, () => this.#takeSample());
      return;
    }
    this.#socket.ask("get_server_time", (payload) => {
      this.#heardAt = this.clock.now();
      if (v.is(ServerTime, payload)) {
        this.#keep(clockSample(sentAt, this.#heardAt, payload.server_time_s));
      } else this.listener.malformed("get_server_time: unusable answer");
      const burstEnded = this.#sample && this.#samplesTaken % SAMPLES_PER_BURST === 0;
      const waitMs = burstEnded ? BURST_INTERVAL_MS : SAMPLE_GAP_MS;
      this.#timers.sample = this.clock.after(waitMs, () => this.#takeSample());
    });
  }

  #keep(fresh: ClockSample): void {
    const best = betterSample(this.#sample, fresh);
    if (best !== this.#sample) this.listener.synced(this.#sample = best);
    for (const message of this.#held.splice(0)) this.#reduce(message);
    if (++this.#samplesTaken === SAMPLES_BEFORE_SNAPSHOT) this.#loadSnapshot();
  }

  #loadSnapshot(): void {
    this.#load(SNAPSHOT);
    this.#socket.send("get_race_scheduled");
  }

  #load(types: string[]): void {
    this.#socket.send("load_data", { load_types: types });
  }

  #receive(name: unknown, payload: unknown): void {
    if (!this.#isStillInStep()) return;
    this.#heardAt = this.clock.now();
    if (name === "load_all" && this.#samplesTaken >= SAMPLES_BEFORE_SNAPSHOT) {
      // The timer's data may have been replaced, so what differs afterwards did not just happen.
      this.#state = { ...this.#state, heard: {} };
      this.#loadSnapshot();
    }
    if (HEAT_EDITS.includes(name) && this.#state.heard.current_heat) this.#heatRefresh.request();
    const reading = readMessage(name, payload);
    if (reading.kind === "malformed") this.listener.malformed(reading.problem);
    if (reading.kind === "message") this.#reduce(reading.message);
  }

  #reduce(message: TimerMessage): void {
    if (!this.#sample) {
      if (this.#held.length < MAX_HELD_MESSAGES) this.#held.push(message);
      return;
    }
    const moment = { now: this.clock.now(), offsetMs: this.#sample.offsetMs };
    this.#apply(reduceMessage(this.#state, message, moment));
  }

  #apply({ state, updates }: Step): void {
    this.#state = state;
    this.#timers.verdict?.();
    const dueAt = nextVerdictAt(state);
    if (dueAt !== null) {
      this.#timers.verdict = this.clock.after(
        dueAt - this.clock.now(),
        () => this.#apply(reduceTime(this.#state, Math.max(dueAt, this.clock.now()))),
      );
    }
    for (const update of updates) this.listener.update(update);
  }
}
