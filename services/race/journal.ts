import { Emitter } from "../base/emitter.ts";
import type { Clock } from "../base/clock.ts";
import { hexOf, type RaceEvent, seatColor } from "./events.ts";
import type { RaceTracker } from "./tracker.ts";

const KEPT_CUES = 200;

/** A race event with its pilot filled in, and with no instant that lies ahead. */
export interface RaceCue {
  type: RaceEvent["type"];
  /** Unix ms. */
  time: number;
  seat?: number;
  callsign?: string;
  /** Such as "#ff5500". */
  color?: string;
  lap?: number | null;
  lapMs?: number | null;
  saved?: boolean;
}

/** The latest race events. */
export class Journal {
  readonly added: Emitter<RaceCue> = new Emitter();
  readonly #cues: RaceCue[] = [];

  constructor(clock: Clock, tracker: RaceTracker) {
    tracker.events.on((event) => {
      const agoMs = "at" in event ? clock.now() - event.at : 0;
      const cue: RaceCue = { type: event.type, time: Math.round(clock.wallTime() - agoMs) };
      if ("seat" in event && event.seat !== null) {
        const pilot = tracker.state.heat?.pilots.find(({ seat }) => seat === event.seat);
        cue.seat = event.seat;
        cue.callsign = pilot?.callsign ?? "";
        cue.color = hexOf(pilot?.color ?? seatColor(event.seat));
      }
      if (event.type === "lap") Object.assign(cue, { lap: event.lap, lapMs: event.lapMs });
      if (event.type === "cleared") cue.saved = event.saved;
      if (this.#cues.push(cue) > KEPT_CUES) this.#cues.shift();
      this.added.emit(cue);
    });
  }

  /** Oldest first. */
  list(): readonly RaceCue[] {
    return this.#cues;
  }
}
