// The state of a stock WLED device, with the habits that a client must cope with.
import type { Clock } from "../../base/clock.ts";
import { Timers } from "../timers.ts";
import { Playlist, type StoredPlaylist } from "../wled/playlist.ts";
import { type ColorBody, readColor } from "./color_forms.ts";

export interface SimulatedSegment {
  id: number;
  start: number;
  stop: number;
  /** Only on a matrix, where `start` and `stop` count columns. */
  startY?: number;
  stopY?: number;
  n?: string;
  on: boolean;
  bri: number;
  frz: boolean;
  rev?: boolean;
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

export type SegmentBody = Partial<Omit<SimulatedSegment, "fx" | "col">> & {
  /** `r` is a random one. */
  fx?: number | string;
  col?: ColorBody[];
};

export interface StateBody {
  on?: boolean;
  bri?: number;
  transition?: number;
  tt?: number;
  tb?: number;
  ps?: number;
  playlist?: StoredPlaylist;
  /** The nightlight, which fades to `tbri` in `dur` minutes. */
  nl?: { on?: boolean; dur?: number; tbri?: number };
  /** Ignores realtime data: 1 until the stream ends, 2 until a restart. */
  lor?: number;
  live?: boolean;
  rb?: boolean;
  v?: boolean;
  n?: string;
  mainseg?: number | null;
  seg?: SegmentBody[];
}

export interface LightSetup {
  /** The number of LEDs in each segment, or of columns on a matrix. */
  readonly segments: readonly number[];
  /** Makes it a matrix. */
  readonly rows?: number;
  readonly presets: Readonly<Record<number, StateBody>>;
  readonly effectCount: number;
}

const PRESET_LOAD_MS = 30;
const DEFAULT_TRANSITION = 7;
const NIGHTLIGHT_STEP_MS = 100;
const OVERRIDE_ONCE = 1;

export class LightModel {
  /** 0 is off. */
  brightness = 128;
  segments: SimulatedSegment[] = [];
  presetId = -1;
  /** The fade of the latest change, in tenths of a second. */
  fade = DEFAULT_TRANSITION;
  bootedAt = 0;
  /** Two of its Sync settings. With the second, it drops any override while a stream runs. */
  forcesMaxBrightness = false;
  streamsToMainSegment = false;
  presets: LightSetup["presets"];
  readonly ledCount: number;
  readonly playlist: Playlist;
  readonly #pixels: Uint8Array;
  readonly #timers: Timers<"preset" | "nightlight" | "live">;
  #lastBrightness = 128;
  #transition = DEFAULT_TRANSITION;
  #clockZeroAt = 0;
  #isLive = false;
  #isStreamDark = false;
  #override = 0;

  constructor(private readonly clock: Clock, readonly setup: LightSetup) {
    this.ledCount = setup.segments.reduce((sum, length) => sum + length, 0) * (setup.rows ?? 1);
    this.#pixels = new Uint8Array(this.ledCount * 3);
    this.presets = setup.presets;
    this.#timers = new Timers(clock);
    this.playlist = new Playlist(clock, {
      isPaused: () => this.brightness === 0 || this.#timers.has("nightlight") || this.#isBlocked,
      load: (id) => this.#load(id),
    });
    this.boot();
  }

  get effectClockMs(): number {
    return this.clock.now() - this.#clockZeroAt;
  }

  /** Whether a stream is arriving, shown or not. */
  get isLive(): boolean {
    return this.#isLive;
  }

  /** The streamed picture, or null while the light shows its own effect. */
  get livePixels(): Uint8Array | null {
    return this.#isLive && this.#override === 0 ? this.#pixels : null;
  }

  /** A stream lights a device that is off. One that is forced to full cannot be switched off. */
  get isLit(): boolean {
    if (this.livePixels) {
      return this.#pixels.some(Boolean) && (this.forcesMaxBrightness || !this.#isStreamDark);
    }
    return this.brightness > 0 && this.segments.some(({ on }) => on);
  }

  /** WLED loads no preset while it shows a stream. */
  get #isBlocked(): boolean {
    return this.livePixels !== null && !this.streamsToMainSegment;
  }

  boot(): void {
    this.close();
    this.bootedAt = this.#clockZeroAt = this.clock.now();
    this.brightness = this.#lastBrightness = 128;
    this.presetId = -1;
    this.#transition = DEFAULT_TRANSITION;
    this.#isLive = false;
    this.#override = 0;
    let stop = 0;
    this.segments = this.setup.segments.map((length, id) =>
      this.#newSegment(id, stop, stop += length)
    );
  }

  close(): void {
    this.#timers.clearAll();
    this.playlist.stop();
  }

  state(): object {
    return {
      ...{ on: this.brightness > 0, bri: this.#lastBrightness, transition: this.#transition },
      ...{ ps: this.presetId, pl: this.playlist.id ?? -1, lor: this.#override },
      ...{ nl: { on: this.#timers.has("nightlight") }, mainseg: 0, seg: this.segments },
    };
  }

  /** `presetId` is that of the preset which `body` is. */
  write(body: StateBody, presetId?: number): void {
    const shown = (): string => JSON.stringify([this.brightness, this.segments]);
    const [wasDark, before] = [this.brightness === 0, shown()];
    const level = body.bri ?? this.brightness;
    if (level > 0) this.#lastBrightness = level;
    this.brightness = (body.on ?? level > 0) ? this.#lastBrightness : 0;
    if (wasDark !== (this.brightness === 0)) this.#isStreamDark = !wasDark;
    if (presetId === undefined || this.playlist.id === null) {
      this.#transition = body.transition ?? this.#transition;
    }
    if (body.tb !== undefined) this.#clockZeroAt = this.clock.now() - body.tb;
    if (body.nl) this.#setNightlight(body.nl);
    this.#override = this.#isLive && this.streamsToMainSegment ? 0 : body.lor ?? this.#override;
    if (body.live === false) this.#leaveLive();
    if (body.live) this.stream(0, new Uint8Array(), Infinity);
    body.seg?.forEach((fields, position) => {
      this.#writeSegment(fields.id ?? position, fields);
      if (fields.fx !== undefined && presetId === undefined) this.playlist.stop();
    });
    if (shown() !== before) {
      this.presetId = -1;
      this.fade = body.tt ?? this.#transition;
      if (wasDark) this.#clockZeroAt = this.clock.now();
    }
    if (body.ps !== undefined && body.ps !== this.presetId) {
      this.playlist.stop();
      this.#loadSoon(body.ps);
    } else if (body.playlist) this.playlist.start(presetId ?? 0, body.playlist);
    if (body.rb) this.boot();
  }

  /** Pixels that are not sent keep their value. A `holdMs` of 0 leaves realtime mode. */
  stream(firstByte: number, data: Uint8Array, holdMs: number): void {
    if (holdMs === 0) return this.#leaveLive();
    if (!this.#isLive) {
      this.#pixels.fill(0);
      this.#isStreamDark = false;
    }
    // Once it is held without end, no later packet gives it a timeout.
    const isEndless = holdMs === Infinity || (this.#isLive && !this.#timers.has("live"));
    this.#isLive = true;
    if (isEndless) this.#timers.clear("live");
    else this.#timers.set("live", holdMs, () => this.#leaveLive());
    if (firstByte >= this.#pixels.length || this.#override > 0) return;
    this.#pixels.set(data.subarray(0, this.#pixels.length - firstByte), firstByte);
  }

  #leaveLive(): void {
    if (this.#isLive && this.#override === OVERRIDE_ONCE) this.#override = 0;
    this.#isLive = false;
    this.#timers.clear("live");
  }

  /** It sets the brightness ten times a second, also on a device that was switched off meanwhile. */
  #setNightlight({ on, dur = 60, tbri = 0 }: NonNullable<StateBody["nl"]>): void {
    if (on === false) this.#timers.clear("nightlight");
    if (!on || this.#timers.has("nightlight")) return;
    const [from, startedAt] = [this.brightness, this.clock.now()];
    const step = (): void => {
      const done = Math.min((this.clock.now() - startedAt) / (dur * 60_000), 1);
      if (!this.#isBlocked) this.brightness = Math.trunc(from + (tbri - from) * done);
      this.#lastBrightness = this.brightness || this.#lastBrightness;
      if (done < 1) this.#timers.set("nightlight", NIGHTLIGHT_STEP_MS, step);
    };
    step();
  }

  #newSegment(id: number, start: number, stop: number): SimulatedSegment {
    const { rows } = this.setup;
    return {
      ...{ id, start, stop, ...rows && { startY: 0, stopY: rows }, on: true, bri: 255, frz: false },
      ...{ col: [[255, 160, 0], [0, 0, 0], [0, 0, 0]], fx: 0, sx: 128, ix: 128, pal: 0 },
      ...{ c1: 128, c2: 128, c3: 16, o1: false, o2: false, o3: false },
    };
  }

  /** A `stop` of 0 deletes a segment, and any other makes one that is not there. */
  #writeSegment(id: number, { bri, col, fx, ...plain }: SegmentBody): void {
    if (plain.stop === 0) this.segments = this.segments.filter((other) => other.id !== id);
    else if (plain.stop && !this.segments.some((other) => other.id === id)) {
      this.segments.push(this.#newSegment(id, 0, plain.stop));
    }
    const segment = this.segments.find((candidate) => candidate.id === id);
    if (!segment) return;
    const { effectCount } = this.setup;
    if (bri !== undefined) Object.assign(segment, { bri: bri || segment.bri, on: bri > 0 });
    if (fx === "r") segment.fx = (segment.fx + 37) % effectCount;
    else if (fx !== undefined) segment.fx = Number(fx) < effectCount ? Number(fx) : 0;
    segment.col = segment.col.map((old, slot) => readColor(col?.[slot], old));
    Object.assign(segment, plain);
  }

  #loadSoon(id: number): void {
    this.#timers.set("preset", PRESET_LOAD_MS, () => {
      if (this.#isBlocked) this.#loadSoon(id);
      else this.#load(id);
    });
  }

  #load(id: number): void {
    const preset = this.presets[id];
    if (!preset) return;
    this.write(preset, id);
    if (!preset.playlist) this.presetId = id;
  }
}
