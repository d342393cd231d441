// The state of a stock WLED device, with the habits that a client must cope with.
import type { Clock } from "../../base/clock.ts";

export interface SimulatedSegment {
  id: number;
  start: number;
  stop: number;
  n?: string;
  on: boolean;
  bri: number;
  frz: boolean;
  col: number[][];
  fx: number;
  sx: number;
  ix: number;
  pal: number;
  c1: number;
  c2: number;
  c3: number;
  o1: boolean;
  o2: boolean;
  o3: boolean;
}

export interface StateBody {
  on?: boolean;
  bri?: number;
  tt?: number;
  tb?: number;
  ps?: number;
  live?: boolean;
  rb?: boolean;
  v?: boolean;
  n?: string;
  mainseg?: number;
  seg?: Partial<SimulatedSegment>[];
}

export interface LightSetup {
  /** The number of LEDs in each segment. */
  readonly segments: readonly number[];
  readonly presets: Readonly<Record<number, StateBody>>;
  readonly effectCount: number;
}

const PRESET_LOAD_MS = 30;
const DEFAULT_TRANSITION = 7;

export class LightModel {
  /** 0 is off. */
  brightness = 128;
  segments: SimulatedSegment[] = [];
  presetId = -1;
  /** The fade of the latest change, in tenths of a second. */
  fade = DEFAULT_TRANSITION;
  bootedAt = 0;
  readonly ledCount: number;
  readonly #pixels: Uint8Array;
  #lastBrightness = 128;
  #clockZeroAt = 0;
  #liveUntil = 0;

  constructor(private readonly clock: Clock, readonly setup: LightSetup) {
    this.ledCount = setup.segments.reduce((sum, length) => sum + length, 0);
    this.#pixels = new Uint8Array(this.ledCount * 3);
    this.boot();
  }

  get effectClockMs(): number {
    return this.clock.now() - this.#clockZeroAt;
  }

  /** The streamed picture, or null while the light shows its own effect. */
  get livePixels(): Uint8Array | null {
    return this.clock.now() < this.#liveUntil ? this.#pixels : null;
  }

  boot(): void {
    this.bootedAt = this.#clockZeroAt = this.clock.now();
    this.brightness = this.#lastBrightness = 128;
    this.presetId = -1;
    this.#liveUntil = 0;
    let stop = 0;
    this.segments = this.setup.segments.map((length, id) => ({
      ...{ id, start: stop, stop: stop += length, on: true, bri: 255, frz: false },
      ...{ col: [[255, 160, 0], [0, 0, 0], [0, 0, 0]], fx: 0, sx: 128, ix: 128, pal: 0 },
      ...{ c1: 128, c2: 128, c3: 16, o1: false, o2: false, o3: false },
    }));
  }

  state(): object {
    const [on, bri, ps] = [this.brightness > 0, this.#lastBrightness, this.presetId];
    return { on, bri, transition: DEFAULT_TRANSITION, ps, pl: -1, mainseg: 0, seg: this.segments };
  }

  write(body: StateBody): void {
    const [wasDark, before] = [this.brightness === 0, JSON.stringify(this.state())];
    const level = body.bri ?? this.brightness;
    if (level > 0) this.#lastBrightness = level;
    this.brightness = (body.on ?? level > 0) ? this.#lastBrightness : 0;
    if (body.tb !== undefined) this.#clockZeroAt = this.clock.now() - body.tb;
    if (body.live === false) this.#liveUntil = 0;
    body.seg?.forEach((fields, position) => this.#writeSegment(fields.id ?? position, fields));
    if (JSON.stringify(this.state()) !== before) {
      this.presetId = -1;
      this.fade = body.tt ?? DEFAULT_TRANSITION;
      if (wasDark) this.#clockZeroAt = this.clock.now();
    }
    if (body.ps !== undefined && body.ps !== this.presetId) this.#loadSoon(body.ps);
    if (body.rb) this.boot();
  }

  /** Pixels that are not sent keep their value. A `holdMs` of 0 leaves realtime mode. */
  stream(firstByte: number, data: Uint8Array, holdMs: number): void {
    if (!this.livePixels) this.#pixels.fill(0);
    this.#liveUntil = this.clock.now() + holdMs;
    if (firstByte >= this.#pixels.length) return;
    this.#pixels.set(data.subarray(0, this.#pixels.length - firstByte), firstByte);
  }

  #writeSegment(id: number, { bri, col, fx, ...plain }: Partial<SimulatedSegment>): void {
    const segment = this.segments.find((candidate) => candidate.id === id);
    if (!segment) return;
    if (bri !== undefined) Object.assign(segment, { bri: bri || segment.bri, on: bri > 0 });
    if (fx !== undefined) segment.fx = fx < this.setup.effectCount ? fx : 0;
    segment.col = segment.col.map((old, slot) => col?.[slot]?.length ? col[slot].slice(0, 3) : old);
    Object.assign(segment, plain);
  }

  #loadSoon(id: number): void {
    this.clock.after(PRESET_LOAD_MS, () => {
      const preset = this.setup.presets[id];
      if (!preset) return;
      this.write(preset);
      this.presetId = id;
    });
  }
}
