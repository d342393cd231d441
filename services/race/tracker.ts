import { Emitter } from "../base/emitter.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import type { Countdown, Heat, RaceEvent, RaceFact, RaceSource, RaceUpdate } from "./events.ts";
import {
  afterEvent,
  hasStartToCallOff,
  initialRaceState,
  isFollowed,
  isUnderWay,
  type RaceState,
} from "./race_state.ts";

/** RotorHazard handles nothing this close to a start, so it can no longer abort. */
const POINT_OF_NO_RETURN_MS = 350;
/** Two readings of one start, before and after a reconnect, agree this well. */
const SAME_START_MS = 50;
/** The same over a restart, where one reading has been stored by the date. */
const SAME_RACE_MS = 2000;
/** A race whose timer stays out of reach this long no longer counts as running. */
const FORGET_RACE_MS = 5 * 60_000;

const UNDECIDED = { winner: null, finishedAt: null, calledOff: null };

const TIMER_LOST = "The race timer was out of reach, and may have aborted";
/** A staging that names no instant keeps polls and commands off, so it cannot last for ever. */
const LONGEST_OPEN_STAGING_MS = 10 * 60_000;

export type RaceResult = Pick<RaceState, "heat" | "standings" | "leader" | "winner">;

export interface ResumedRace {
  phase: "racing" | "done";
  startAt: number;
  durationMs: number | null;
  finishedAt?: number | null;
  /** Its time had not run out when the host stopped. */
  isFlagOwed?: boolean;
  result?: RaceResult;
  missedStart?: string;
}

/** Holds the one current race, whatever its source, and fires tones, start and time up on time. */
export class RaceTracker {
  /** A `staging` event holds the start instant even when hidden: never pass it to a page. */
  readonly events = new Emitter<RaceEvent>();
  readonly changed = new Emitter<RaceState>();
  #state = initialRaceState();
  readonly #heats = new Map<RaceSource, Heat>();
  #pendingStartAt: number | null = null;
  #raceTimers: Cancel[] = [];
  #cancelLoss: Cancel | undefined;
  /** The timer was found at a race that the lights were already following. */
  #isRejoined = false;
  /** A false start was called, and the timer has not been heard to end that race. */
  #isFalseStartOpen = false;
  /** What the timer says next is what it is doing, not what it has just begun. */
  #isTimerLost = false;

  /** `trimMs` shifts every announced instant, to match the sound system. */
  constructor(private readonly clock: Clock, private readonly trimMs: () => number) {}

  get state(): RaceState {
    return this.#state;
  }

  apply(source: RaceSource, update: RaceUpdate): void {
    const isNewHeat = this.#rememberHeat(source, update);
    if (source !== this.#state.source) {
      if (!this.#takesOver(update, isNewHeat)) return;
      const heat = this.#heats.get(source) ?? this.#state.heat;
      this.#cancelRaceTimers();
      // A timer that is found after a restart may be at the race whose start that made us miss.
      const { missedStart } = this.#state;
      this.#state = { ...initialRaceState(), source, heat, missedStart };
    }
    if (this.#isCalledOff(source, update)) {
      this.#cancelRaceTimers();
      return this.#set({ ...this.#state, phase: "staging", falseStart: true });
    }
    switch (update.type) {
      case "roster":
      case "standings":
      case "joined":
      case "schedule_known":
        return this.#learn(update);
      case "staging":
        return this.#stage(update);
      case "start":
        // The timer's own word comes late, and merely confirms the start we timed.
        if (isFollowed(source) && this.#isStartTimed()) return;
        // So does another timer's, after a start that was missed: it is no new instant.
        if (this.#state.phase === "racing" && this.#state.missedStart) return;
        return this.#start(update);
      default:
        return this.#fire(update);
    }
  }

  /** Takes up the race that the host had when it stopped. Its timer has yet to be heard. */
  resume(source: RaceSource, race: ResumedRace): void {
    const { phase, startAt, durationMs, finishedAt = null, result, missedStart = null } = race;
    this.apply(source, { type: "joined", phase, startAt: startAt - this.trimMs(), durationMs });
    this.#set({ ...this.#state, ...result, finishedAt, missedStart });
    if (race.isFlagOwed && this.#state.timeUp) this.#timeUpAt(startAt + (durationMs ?? 0));
    this.timerLost();
  }

  falseStart(): void {
    this.#isFalseStartOpen ||= hasStartToCallOff(this.#state);
    this.#fire({ type: "false_start" });
  }

  /** An abort since `heardAt` went unheard, so a start is withheld unless the timer is back in time. */
  timerLost(heardAt: number = this.clock.now()): void {
    this.#isTimerLost = true;
    if (this.#state.source !== "rotorhazard" || !isUnderWay(this.#state) || this.#cancelLoss) {
      return;
    }
    const decideAt = (this.#pendingStartAt ?? -Infinity) - POINT_OF_NO_RETURN_MS -
      Math.max(0, this.trimMs());
    const withheld = { type: "start_withheld", reason: TIMER_LOST } as const;
    if (heardAt >= decideAt) {
      this.#cancelLoss = this.clock.after(
        FORGET_RACE_MS,
        () => this.#fire({ type: "cleared", saved: false }),
      );
    } else if (decideAt <= this.clock.now()) this.#fire(withheld);
    else {this.#cancelLoss = this.clock.after(decideAt - this.clock.now(), () =>
        this.#fire(withheld));}
  }

  /** The operator stopped following the timer. */
  timerDropped(): void {
    if (this.#state.source !== "rotorhazard") return;
    const { phase, falseStart } = this.#state;
    if (phase === "staging" && !falseStart) {
      this.#fire({ type: "start_withheld", reason: TIMER_LOST });
    }
    this.#cancelRaceTimers();
    this.#heats.delete("rotorhazard");
    this.#set({ ...initialRaceState(), heat: this.#state.heat });
  }

  close(): void {
    this.#cancelRaceTimers();
  }

  #rememberHeat(source: RaceSource, update: RaceUpdate): boolean {
    if (update.type !== "heat" && update.type !== "roster") return false;
    const isNew = JSON.stringify(this.#heats.get(source)) !== JSON.stringify(update.heat);
    this.#heats.set(source, update.heat);
    return isNew;
  }

  /** A start always takes over; idle chatter of a timer never pushes a typed heat aside. */
  #takesOver(update: RaceUpdate, isNewHeat: boolean): boolean {
    if (update.type === "staging" || update.type === "start") return true;
    if (isUnderWay(this.#state) || update.type === "standings") return false;
    // A timer that has just connected must not make a false start forgotten.
    const { falseStart } = this.#state;
    if (update.type === "joined") {
      return update.phase !== "ready" && !(falseStart && update.phase === "done");
    }
    if (update.type === "schedule_known") return update.stagingAt !== null;
    return update.type !== "roster" || (isNewHeat && !falseStart);
  }

  /** A timer that is heard again announces its staging anew, which must not undo a false start. */
  #isCalledOff(source: RaceSource, { type }: RaceUpdate): boolean {
    if (!["staging", "joined", "abort", "stop", "cleared"].includes(type)) return false;
    const isFromTimer = source === "rotorhazard";
    const isRepeated = isFromTimer && type === "staging" && this.#isTimerLost;
    if (isFromTimer) this.#isTimerLost = false;
    return this.#isFalseStartOpen &&= isRepeated;
  }

  #isStartTimed(): boolean {
    return (this.#pendingStartAt ?? Infinity) < Infinity || this.#state.phase === "racing";
  }

  #learn(fact: RaceFact): void {
    switch (fact.type) {
      case "roster":
        return this.#set({ ...this.#state, heat: fact.heat });
      case "schedule_known":
        return this.#set({ ...this.#state, stagingAt: fact.stagingAt });
      case "standings":
        this.#set({ ...this.#state, standings: fact.standings, leader: fact.leader });
        return fact.winner === undefined ? undefined : this.#learnWinner(fact.winner);
      case "joined":
        return this.#join(fact);
    }
  }

  /** The timer may have named a winner, or taken one back, while it was not heard. */
  #learnWinner(seat: number | null): void {
    const { winner, phase } = this.#state;
    if (seat === winner) return;
    if (seat !== null && phase === "racing" && this.#isRejoined) {
      return this.#fire({ type: "winner", seat });
    }
    if (winner !== null) this.#fire({ type: "winner_withdrawn", resumes: false });
    this.#set({ ...this.#state, winner: seat });
  }

  /** Fires no cue of the past, but ends what we were showing if the race ended unseen. */
  #join({ phase, startAt, durationMs }: Extract<RaceFact, { type: "joined" }>): void {
    this.#forgetLoss();
    if (phase === "racing" && this.#pendingStartAt !== null) return;
    if (this.#pendingStartAt !== null) this.#fire({ type: "abort" });
    else if (this.#state.phase === "racing" && phase !== "racing") {
      this.#fire(phase === "done" ? { type: "stop" } : { type: "cleared", saved: false });
    }
    this.#cancelRaceTimers();
    const trimmedAt = startAt === null ? null : startAt + this.trimMs();
    const endAt = trimmedAt === null || durationMs === null ? null : trimmedAt + durationMs;
    const timeUp = phase === "racing" && endAt !== null && endAt <= this.clock.now();
    const known = this.#state.startAt;
    // What is known of one race, such as its winner, must not pass to the next.
    const isOtherRace = known === null
      ? phase !== "ready"
      : phase === "ready" || Math.abs((trimmedAt ?? known) - known) > SAME_RACE_MS;
    this.#isRejoined = !isOtherRace;
    const before = isOtherRace ? { ...this.#state, ...UNDECIDED } : this.#state;
    this.#set({ ...before, phase, startAt: trimmedAt, durationMs, timeUp });
    if (phase === "racing" && endAt !== null && !timeUp) this.#timeUpAt(endAt);
  }

  #stage(announced: Countdown): void {
    const trimMs = this.trimMs();
    const startAt = announced.startAt + trimMs;
    this.#forgetLoss();
    if (Math.abs(startAt - (this.#pendingStartAt ?? Infinity)) < SAME_START_MS) return;
    this.#cancelRaceTimers();
    const toneAt = announced.toneAt.map((at) => at + trimMs);
    this.#pendingStartAt = startAt;
    toneAt.forEach((at, index) => {
      if (at >= this.clock.now()) this.#at(at, () => this.#fire({ type: "tone", index, at }));
    });
    const start = { type: "start", at: startAt, durationMs: announced.durationMs } as const;
    if (startAt < Infinity) this.#at(startAt, () => this.#start(start));
    else {
      const withheld = {
        type: "start_withheld",
        reason: "No start came within ten minutes",
      } as const;
      this.#at(this.clock.now() + LONGEST_OPEN_STAGING_MS, () => this.#fire(withheld));
    }
    this.#fire({ ...announced, type: "staging", startAt, toneAt });
  }

  #start(start: Extract<RaceEvent, { type: "start" }>): void {
    this.#cancelRaceTimers({ keepLoss: true });
    if (start.durationMs !== null) this.#timeUpAt(start.at + start.durationMs);
    this.#fire(start);
  }

  #timeUpAt(at: number): void {
    // FPVTrackside says so itself, and does not tell when a loaded race's length is changed.
    if (this.#state.source === "trackside") return;
    this.#at(at, () => this.#fire({ type: "time_up", at }));
  }

  #at(time: number, callback: () => void): void {
    this.#raceTimers.push(this.clock.after(time - this.clock.now(), callback));
  }

  #fire(event: RaceEvent): void {
    const state = afterEvent(this.#state, event, this.clock.now());
    if (!isUnderWay(state)) this.#cancelRaceTimers();
    this.#state = state;
    // Lights first: whoever redraws a page can wait.
    this.events.emit(event);
    this.changed.emit(this.#state);
  }

  #set(state: RaceState): void {
    if (JSON.stringify(state) === JSON.stringify(this.#state)) return;
    this.#state = state;
    this.changed.emit(state);
  }

  #forgetLoss(): void {
    this.#cancelLoss?.();
    this.#cancelLoss = undefined;
  }

  #cancelRaceTimers({ keepLoss = false } = {}): void {
    for (const cancel of this.#raceTimers.splice(0)) cancel();
    this.#pendingStartAt = null;
    if (!keepLoss) this.#forgetLoss();
  }
}
