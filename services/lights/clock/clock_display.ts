import type { Cancel, Clock } from "../../base/clock.ts";
import type { WledController } from "../wled_controller.ts";
import { type ClockRecord, type ClockSettings, withDefaults } from "./clock_records.ts";
import { DeviceStream, REFRESH_MS } from "./device_stream.ts";
import { maskOf } from "./display_check.ts";
import { faceLabel, litLeds } from "./face.ts";
import { type Moment, readClock } from "./reading.ts";
import { parseDisplay, walkOrder, type Wiring } from "./wiring.ts";

export interface DisplayDependencies {
  readonly clock: Clock;
  moment(): Moment;
  /** 0 under blackout. */
  brightness(): number;
  onChange(): void;
}

interface Picture {
  readonly leds: readonly number[];
  readonly label: string;
  readonly holdsMs: number;
}

export const WALK_STEP_MS = 500;
const SLOWEST_WALK_MS = 120_000;

/** Draws one race clock, and hands the light back whenever there is nothing to show. */
export class ClockDisplay {
  /** The time as text, or the place that the wiring test is lighting. */
  showing: string | null = null;
  readonly #wiring: Wiring;
  readonly #settings: ClockSettings;
  readonly #stream: DeviceStream;
  #walk: { since: number; order: ReturnType<typeof walkOrder> } | undefined;
  #cancelRedraw: Cancel | undefined;

  constructor(
    readonly record: ClockRecord,
    readonly controller: WledController,
    private readonly dependencies: DisplayDependencies,
  ) {
    const settings = withDefaults(record);
    this.#stream = new DeviceStream(controller, dependencies.clock, record);
    this.#wiring = parseDisplay(settings);
    this.#settings = { ...settings, mask: maskOf(settings, this.#wiring) };
  }

  get isTesting(): boolean {
    return this.#walk !== undefined;
  }

  /** Why the picture may not be what the light shows. */
  get problem(): string | null {
    return this.#stream.problem;
  }

  /** Lights each LED of the wiring in turn, in reading order. */
  setTesting(on: boolean): void {
    const since = this.dependencies.clock.now();
    this.#walk = on ? { since, order: walkOrder(this.#wiring) } : undefined;
    this.draw();
  }

  draw(): void {
    const { clock, brightness, onChange } = this.dependencies;
    this.#cancelRedraw?.();
    const { known, lights } = this.controller;
    const mustYield = brightness() === 0 ||
      lights.some((light) => light.isLocating) ||
      lights.every((light) => this.controller.problemOf(light) !== null);
    if (mustYield) this.#walk = undefined;
    const wanted = this.#walkPicture() ?? this.#clockPicture();
    const picture = mustYield || !known ? null : wanted;
    if (picture && known) this.#stream.show(this.#paint(picture.leds, known.info.leds.count));
    else this.#stream.release();
    if (wanted) {
      this.#cancelRedraw = clock.after(
        Math.min(Math.ceil(wanted.holdsMs), REFRESH_MS),
        () => this.draw(),
      );
    }
    if (this.showing === (picture?.label ?? null)) return;
    this.showing = picture?.label ?? null;
    onChange();
  }

  async close(): Promise<void> {
    this.#cancelRedraw?.();
    await this.#stream.close();
  }

  #clockPicture(): Picture | null {
    const reading = readClock(
      this.#settings,
      this.#wiring.digits.length,
      this.dependencies.moment(),
    );
    if (!reading) return null;
    const drawn = new Set(litLeds(this.#wiring, reading.face));
    const leds = this.#settings.inverted
      ? [...Array(this.controller.known?.info.leds.count ?? 0).keys()].filter((led) =>
        !drawn.has(led)
      )
      : [...drawn];
    return { ...reading, leds, label: faceLabel(reading.face) };
  }

  #walkPicture(): Picture | null {
    if (!this.#walk) return null;
    const { since, order } = this.#walk;
    const stepMs = Math.min(WALK_STEP_MS, SLOWEST_WALK_MS / order.length);
    const elapsedMs = this.dependencies.clock.now() - since;
    const step = order[Math.floor(elapsedMs / stepMs)];
    if (!step) this.#walk = undefined;
    const holdsMs = stepMs - elapsedMs % stepMs;
    return step ? { leds: [step.led], label: `LED ${step.led}: ${step.place}`, holdsMs } : null;
  }

  #paint(leds: readonly number[], ledCount: number): Uint8Array {
    const scale = this.dependencies.brightness() / 255;
    const color = [1, 3, 5].map((at) =>
      Math.ceil(parseInt(this.record.color.slice(at, at + 2), 16) * scale)
    );
    const pixels = new Uint8Array(ledCount * 3);
    for (const led of leds) if (led < ledCount) pixels.set(color, led * 3);
    return pixels;
  }
}
