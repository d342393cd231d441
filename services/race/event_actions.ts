// Looks that an owner has bound to RotorHazard's events. The plugin sends each by HTTP, so it may
// come a little before or after the event that we hear ourselves.
import type { Rgb } from "../../protocol/light_fields.ts";
import type { Clock } from "../base/clock.ts";
import type { Playable } from "../show/run/runs.ts";
import type { CueName } from "./settings.ts";

/** An action and an event this close together are one happening. */
const SAME_EVENT_MS = 2000;
/** On a slow timer, saving takes seconds between its action and the status that ends the race. */
const LONGEST_SAVE_MS = 20_000;
/** The built-in short cues that one crossing sets off, by the cue of the action bound to it. */
const SHORT_CUES_OF: Partial<Record<CueName, readonly CueName[]>> = {
  lap: ["lap", "leader"],
  leader: ["lap", "leader"],
  pilot_done: ["lap", "leader", "pilot_done"],
};

const CUES_OF_EVENTS: ReadonlyMap<string, CueName> = new Map([
  ["raceStage", "staging"],
  ["raceAbort", "abort"],
  ["raceStart", "start"],
  ["raceFinish", "time_up"],
  ["raceStop", "stop"],
  ["raceWin", "winner"],
  ["raceInitialPass", "lap"],
  ["racePilotLeading", "leader"],
  ["racePilotDone", "pilot_done"],
  ["heatSet", "idle"],
  ["lapsSave", "idle"],
  ["lapsDiscard", "idle"],
  ["roundsComplete", "idle"],
]);

export interface EventAction {
  /** RotorHazard's name for the event, such as `raceStage`. */
  readonly event: string;
  readonly scene: Playable;
  readonly seat?: number;
  readonly pilotColor?: Rgb;
}

interface Received extends EventAction {
  readonly cue: CueName;
  /** An event of its cue after this time is another happening. */
  until: number;
  /** It has been played, and no other cue since. */
  isOn: boolean;
}

export function cueOfEvent(event: string): CueName | undefined {
  return CUES_OF_EVENTS.get(event);
}

/** The actions of the current race, by the cue whose built-in look gives way to them. */
export class EventActions {
  #received: Received[] = [];

  constructor(private readonly clock: Clock) {}

  add(cue: CueName, action: EventAction, { isRaceOpen }: { isRaceOpen: boolean }): void {
    const waitMs = action.event === "lapsSave" && isRaceOpen ? LONGEST_SAVE_MS : SAME_EVENT_MS;
    const text = JSON.stringify(action.scene);
    this.#dropEarlier(cue);
    this.#received = this.#received
      .filter((other) => other.cue !== cue || JSON.stringify(other.scene) !== text);
    this.#received.push({ ...action, cue, until: this.clock.now() + waitMs, isOn: false });
  }

  /** The cue's event has come from the timer. A staging also ends all of the race before. */
  heard(cue: CueName): void {
    this.#dropEarlier(cue);
    if (cue === "staging") this.#received = this.#of(cue);
    for (const action of this.#of(cue)) {
      action.until = Math.min(action.until, this.clock.now() + SAME_EVENT_MS);
    }
  }

  of(cue: CueName): readonly EventAction[] {
    return this.#of(cue);
  }

  /** Those that a built-in short cue must not cover. */
  over(cue: CueName): readonly EventAction[] {
    return this.#received.filter((action) =>
      action.until > this.clock.now() && SHORT_CUES_OF[action.cue]?.includes(cue)
    );
  }

  /** The cue is being shown. Gives those of its actions that have yet to be played. */
  takeDue(cue: CueName): readonly EventAction[] {
    const due = this.#of(cue).filter(({ isOn }) => !isOn);
    for (const action of this.#received) action.isOn = action.cue === cue;
    return due;
  }

  #of(cue: CueName): Received[] {
    return this.#received.filter((action) => action.cue === cue);
  }

  #dropEarlier(cue: CueName): void {
    this.#received = this.#received
      .filter((action) => action.cue !== cue || action.until > this.clock.now());
  }
}
