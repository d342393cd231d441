import { Emitter } from "../../base/emitter.ts";
import type { Cancel, Clock } from "../../base/clock.ts";
import { RequestError } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { isUnderWay, type RaceState } from "../../race/race_state.ts";
import { TIME_ZONE } from "../../race/timetable_entry.ts";
import type { Repository } from "../../state/repository.ts";
import type { WifiLights } from "../wifi_lights.ts";
import { ClockDisplay, type DisplayDependencies } from "./clock_display.ts";
import { type GivenSettings, RACE_CLOCKS, withDefaults } from "./clock_records.ts";
import { checkDisplay } from "./display_check.ts";
import type { DateTime } from "./mask.ts";

export interface RaceClocksDependencies {
  readonly clock: Clock;
  readonly log: Log;
  readonly repository: Repository;
  readonly lights: WifiLights;
  readonly race: { readonly state: RaceState; readonly changed: Emitter<RaceState> };
  readonly show: {
    readonly authority: { readonly latches: { readonly blackout: boolean } };
    readonly masterBrightness: number;
    readonly changed: Emitter;
  };
}

/** The race clocks of the saved show: seven-segment displays on WiFi lights. */
export class RaceClocks {
  readonly changed: Emitter = new Emitter();
  /** By the MAC of their device. */
  readonly #displays = new Map<string, ClockDisplay>();
  #timeFormat: Intl.DateTimeFormat | undefined;
  #stops: Cancel[] = [];

  constructor(private readonly dependencies: RaceClocksDependencies) {}

  displayOf(mac: string): ClockDisplay | undefined {
    return this.#displays.get(mac);
  }

  start(): void {
    const { repository, lights, race, show } = this.dependencies;
    const follow = (): void => this.#follow();
    this.#stops = [
      repository.watch([TIME_ZONE], () => this.#timeFormat = undefined),
      repository.watch([RACE_CLOCKS], follow),
      lights.changed.on(follow),
      race.changed.on(follow),
      show.changed.on(follow),
    ];
    follow();
  }

  async close(): Promise<void> {
    for (const stop of this.#stops) stop();
    await Promise.all([...this.#displays.values()].map((display) => display.close()));
  }

  save(addr: string, settings: GivenSettings): void {
    const { record: { mac }, known } = this.dependencies.lights.controllerOf(addr);
    checkDisplay(withDefaults(settings), known?.info.leds.count);
    this.dependencies.repository.put(RACE_CLOCKS, { ...settings, mac });
  }

  remove(addr: string): void {
    const { mac } = this.#displayAt(addr).record;
    this.dependencies.repository.transact((transaction) => transaction.delete(RACE_CLOCKS, mac));
  }

  /** Starts or stops the walking pixel that checks the wiring. */
  setTesting(addr: string, on: boolean): void {
    const { race } = this.dependencies;
    const display = this.#displayAt(addr);
    const { problem } = display.controller;
    if (on && this.#brightness() === 0) {
      throw new RequestError("conflict", "The test cannot be seen while the show is dark", {
        hint: "Release the blackout, or raise the master brightness.",
      });
    }
    if (on && isUnderWay(race.state)) {
      throw new RequestError("conflict", "The wiring cannot be tested during a race");
    }
    if (on && problem !== null) {
      throw new RequestError("unavailable", `The light is out of reach: ${problem}`);
    }
    display.setTesting(on);
  }

  #displayAt(addr: string): ClockDisplay {
    const display = this.#displays.get(this.dependencies.lights.controllerOf(addr).record.mac);
    if (!display) throw new RequestError("not_found", `${addr} has no race clock`);
    return display;
  }

  #follow(): void {
    const { repository, lights, race, log } = this.dependencies;
    for (const [mac, display] of this.#displays) {
      const isCurrent = display.record === repository.get(RACE_CLOCKS, mac) &&
        display.controller === lights.controllers.get(mac);
      if (isCurrent) continue;
      this.#displays.delete(mac);
      display.close();
    }
    for (const record of repository.list(RACE_CLOCKS)) {
      const controller = lights.controllers.get(record.mac);
      if (!controller) continue;
      try {
        const display = this.#displays.get(record.mac) ??
          new ClockDisplay(record, controller, this.#displayDependencies());
        this.#displays.set(record.mac, display);
        if (display.isTesting && isUnderWay(race.state)) display.setTesting(false);
        else display.draw();
      } catch (error) {
        log.warn(`The race clock at ${controller.record.url} cannot be drawn`, error);
      }
    }
  }

  #displayDependencies(): DisplayDependencies {
    const { clock, race } = this.dependencies;
    return {
      clock,
      brightness: () => this.#brightness(),
      onChange: () => this.changed.emit(),
      moment: () => ({
        race: race.state,
        now: clock.now(),
        wallTime: clock.wallTime(),
        dateTime: (wallTime) => this.#dateTime(wallTime),
      }),
    };
  }

  #brightness(): number {
    const { authority, masterBrightness } = this.dependencies.show;
    return authority.latches.blackout ? 0 : masterBrightness;
  }

  #dateTime(wallTime: number): DateTime {
    this.#timeFormat ??= new Intl.DateTimeFormat("en-GB", {
      timeZone: this.dependencies.repository.setting(TIME_ZONE) || undefined,
      dateStyle: "short",
      timeStyle: "medium",
      hourCycle: "h23",
    });
    const parts = this.#timeFormat.formatToParts(wallTime);
    const of = (name: string): number => Number(parts.find(({ type }) => type === name)?.value);
    return {
      ...{ hours: of("hour"), minutes: of("minute"), seconds: of("second") },
      ...{ days: of("day"), months: of("month"), years: of("year") },
    };
  }
}
