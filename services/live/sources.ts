import type { Rgb } from "../../protocol/light_fields.ts";
import type { Clock } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import type { LiveLook, LiveSource } from "../scenes/parse/live_look.ts";
import { meanOf } from "./flash_limit.ts";
import { MAX_BEACONS, type Picture, type Reading, type Sound } from "./inputs.ts";
import {
  type Dot,
  edgesOf,
  hue,
  paintDots,
  paintFrame,
  paintLevel,
  paintPlain,
  paintSpectrum,
} from "./painters.ts";
import type { LiveSettings } from "./settings.ts";

export const INPUTS = ["sound", "picture", "beacons", "frames"] as const;
export type Input = typeof INPUTS[number];

export const INPUT_OF: Readonly<Record<LiveSource, Input>> = {
  spectrum: "sound",
  level: "sound",
  beat: "sound",
  edges: "picture",
  average: "picture",
  beacons: "beacons",
  frames: "frames",
};

/** A source that has sent nothing for this long has stopped. */
export const SILENCE_MS = 2000;
const PULSE_MS = 300;
export const MAX_FEEDS = 256;
const WHITE: Rgb = [255, 255, 255];
/** Hues this far apart stay distinct, however many there are. */
const GOLDEN_TURN = 0.381966;

type Heard<Value> = Value & { readonly at: number };

/** Keeps only the latest of what each source sent, and draws it. */
export class Sources {
  /** Something came, or a source was stopped. `feed` is given for a raw frame. */
  readonly heard: Emitter<{ input: Input; feed?: string }> = new Emitter();
  #sound: Heard<Sound> | undefined;
  #beatAt = -Infinity;
  #picture: Heard<{ edges: Uint8Array; average: Uint8Array }> | undefined;
  readonly #beacons = new Map<string, Heard<{ rssi: number; color: Rgb }>>();
  #beaconsMet = 0;
  readonly #stoppedAt = new Map<Input, number>();
  readonly #frames = new Map<string, Heard<{ pixels: Uint8Array }>>();

  constructor(private readonly clock: Clock, private readonly settings: () => LiveSettings) {}

  takeSound(sound: Sound): void {
    this.#sound = { ...sound, at: this.clock.now() };
    if (sound.beat) this.#beatAt = this.#sound.at;
    this.heard.emit({ input: "sound" });
  }

  takePicture(picture: Picture): void {
    const at = this.clock.now();
    this.#picture = { edges: edgesOf(picture), average: meanOf(picture.pixels), at };
    this.heard.emit({ input: "picture" });
  }

  takeReadings(readings: readonly Reading[]): void {
    for (const { id, rssi, color: given } of readings) {
      const color = given ?? this.#beacons.get(id)?.color ??
        hue(this.#beaconsMet++ * GOLDEN_TURN % 1);
      keepLatest(this.#beacons, id, { rssi, color, at: this.clock.now() }, MAX_BEACONS);
    }
    this.heard.emit({ input: "beacons" });
  }

  takeFrame(feed: string, pixels: Uint8Array): void {
    keepLatest(this.#frames, feed, { pixels, at: this.clock.now() }, MAX_FEEDS);
    this.heard.emit({ input: "frames", feed });
  }

  /** Saves the wait for its silence. */
  stop(input: Input): void {
    const [now, { flashes_per_second: flashes }] = [this.clock.now(), this.settings()];
    // The look underneath passes no limit, so a stop after every frame would make it a strobe.
    if (flashes > 0 && now - (this.#stoppedAt.get(input) ?? -Infinity) < 1000 / flashes) return;
    this.#stoppedAt.set(input, now);
    if (input === "sound") this.#sound = undefined;
    else if (input === "picture") this.#picture = undefined;
    else (input === "beacons" ? this.#beacons : this.#frames).clear();
    this.heard.emit({ input });
  }

  isSending({ source, feed }: LiveLook): boolean {
    const input = INPUT_OF[source];
    if (input === "beacons") return this.#dots().length > 0;
    const latest = { sound: this.#sound, picture: this.#picture, frames: this.#frames.get(feed) };
    return this.clock.now() - (latest[input]?.at ?? -Infinity) < SILENCE_MS;
  }

  paint({ source, feed, color: given }: LiveLook, count: number): Uint8Array {
    const color = typeof given === "string" ? undefined : given ?? undefined;
    const nothing = new Uint8Array();
    switch (source) {
      case "spectrum":
        return paintSpectrum(this.#sound?.bands ?? [], count, color);
      case "level":
        return paintLevel(this.#sound?.level ?? 0, count, color);
      case "beat": {
        const left = Math.max(0, 1 - (this.clock.now() - this.#beatAt) / PULSE_MS);
        return paintPlain(color ?? WHITE, left ** 2, count);
      }
      case "edges":
      case "average":
        return paintFrame(this.#picture?.[source] ?? nothing, count);
      case "beacons":
        return paintDots(this.#dots().map((dot) => color ? { ...dot, color } : dot), count);
      case "frames":
        return paintFrame(this.#frames.get(feed)?.pixels ?? nothing, count);
    }
  }

  #dots(): Dot[] {
    const { near_dbm: near, far_dbm: far, fade_ms: fadeMs } = this.settings();
    return [...this.#beacons.values()].map(({ rssi, color, at }) => ({
      color,
      place: Math.min(1, Math.max(0, (near - rssi) / (near - far))),
      share: 1 - (this.clock.now() - at) / fadeMs,
    })).filter(({ share }) => share > 0);
  }
}

/** Makes room by forgetting what was heard longest ago. */
function keepLatest<Value>(map: Map<string, Value>, key: string, value: Value, most: number): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > most) map.delete(map.keys().next().value!);
}
