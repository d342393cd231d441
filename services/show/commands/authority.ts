import { Emitter } from "../../base/emitter.ts";
import type { Cancel, Clock } from "../../base/clock.ts";
import { errorMessage, RequestError } from "../../base/errors.ts";
import type { Source } from "../../base/source.ts";
import type { Repository } from "../../state/repository.ts";
import { defineSetting, type Setting } from "../../state/tables.ts";

/** Who wins, weakest first. Blackout stands above them all. */
const RANKS = ["automation", "desk", "operator", "start", "safety"] as const;
export type Rank = typeof RANKS[number];

const SOURCE_RANKS: Readonly<Record<Source, Rank>> = {
  page: "operator",
  api: "operator",
  race: "operator",
  host: "operator",
  osc: "desk",
  dmx: "desk",
  mqtt: "automation",
  matter: "automation",
  timetable: "automation",
};

/** All three outlast a restart. */
export interface Latches {
  readonly blackout: boolean;
  readonly safetyStop: boolean;
  /** OSC, MQTT and the timetable are refused. */
  readonly outsideShutOut: boolean;
}

type StoredLatches = Latches & { readonly blackouts?: number; readonly blackoutBy?: Source };

const LATCHES: Setting<StoredLatches> = defineSetting("host", "latches", {
  blackout: false,
  safetyStop: false,
  outsideShutOut: false,
});

export function rankOf(source: Source): Rank {
  return SOURCE_RANKS[source];
}

export function outranks(rank: Rank, other: Rank): boolean {
  return RANKS.indexOf(rank) > RANKS.indexOf(other);
}

export function isOutside(source: Source): boolean {
  return outranks("operator", rankOf(source));
}

export function refusal(reason: string, message: string, hint: string): RequestError {
  return new RequestError("conflict", message, { hint, extra: { reason } });
}

/** Keeps the latches, and refuses what they forbid. */
export class Authority {
  readonly changed: Emitter = new Emitter();
  /** No start is pending any more: its green was given, or it was called off. */
  readonly startEnded: Emitter = new Emitter();
  /** Who pressed blackout last. It is stored with the latches. */
  blackoutBy: Source | undefined;
  #latches: Latches;
  #blackouts: number;
  readonly #starts = new Set<object>();
  #controller: { source: Source; time: number } | undefined;

  constructor(private readonly deps: { repository: Repository; clock: Clock }) {
    const { blackouts = 0, blackoutBy, ...latches } = deps.repository.setting(LATCHES);
    this.#latches = latches;
    this.#blackouts = blackouts;
    this.blackoutBy = blackoutBy;
  }

  /** How often blackout has come on, by which its holder can tell its own from a later one. */
  get blackouts(): number {
    return this.#blackouts;
  }

  get latches(): Latches {
    return this.#latches;
  }

  /** The outside source that gave the latest light command, if one did. `time` is Unix ms. */
  get outsideController(): { readonly source: Source; readonly time: number } | undefined {
    return this.#controller;
  }

  /** From staging until the green is given or called off. */
  get isStartPending(): boolean {
    return this.#starts.size > 0;
  }

  /** Refuses lesser commands until the result is called. */
  holdForStart(): Cancel {
    const start = {};
    this.#starts.add(start);
    return () => {
      if (this.#starts.delete(start) && !this.isStartPending) this.startEnded.emit();
    };
  }

  set(changes: Partial<Latches>): void {
    const latches = { ...this.#latches, ...changes };
    this.#put(latches);
    if (latches.outsideShutOut) this.#controller = undefined;
    this.#latches = latches;
    this.changed.emit();
  }

  /** Latches in memory first, so that neither a slow nor a full disk holds up a blackout. */
  latchAtOnce(changes: Partial<Latches>): void {
    if (changes.blackout && !this.#latches.blackout) this.#blackouts++;
    this.#latches = { ...this.#latches, ...changes };
    this.changed.emit();
  }

  /** Stores what `latchAtOnce` set. If that fails it gives the error, which begins with `outcome`. */
  store(outcome: string): RequestError | undefined {
    try {
      this.#put(this.#latches);
      return undefined;
    } catch (cause) {
      return new RequestError(
        "storage",
        `${outcome}, but a restart would forget that. ${errorMessage(cause)}`,
        { cause },
      );
    }
  }

  requireHeard(source: Source): void {
    if (!this.#latches.outsideShutOut || !isOutside(source)) return;
    throw refusal("shut_out", "Outside control is shut out", "Let it back in on the pit wall.");
  }

  requireNoBlackout(): void {
    if (!this.#latches.blackout) return;
    throw refusal(
      "blackout",
      "Blackout is on",
      'Release it in the banner, or POST blackout with {"on": false}.',
    );
  }

  requireNoSafetyStop(): void {
    if (!this.#latches.safetyStop) return;
    throw refusal("safety_stop", "A safety stop is held", "Release it on the pit wall first.");
  }

  /** Throws unless a light command of this source and rank may go ahead. */
  admit(source: Source, rank: Rank = rankOf(source)): void {
    this.requireHeard(source);
    this.requireNoBlackout();
    if (rank !== "safety") this.requireNoSafetyStop();
    if (outranks("start", rank)) this.requireNoStartPending();
  }

  requireNoStartPending(): void {
    if (!this.isStartPending) return;
    throw refusal("race_start", "A race start is under way", "Wait for the start, or abort it.");
  }

  noteCommand(source: Source): void {
    if (!this.#controller && !isOutside(source)) return;
    this.#controller = isOutside(source) ? { source, time: this.deps.clock.wallTime() } : undefined;
    this.changed.emit();
  }

  #put(latches: Latches): void {
    const { blackouts, blackoutBy } = this;
    this.deps.repository.put(LATCHES, { ...latches, blackouts, ...blackoutBy && { blackoutBy } });
  }
}
