// The track as a desk sees it. Turns changes of its channels into commands.
import type { Cancel, Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import { CALM_MS } from "../control/button_guard.ts";
import type { Inlet, OutsideCommand } from "../control/commands.ts";
import { SAFETY_SCENE_KEY } from "../show/commands/latches.ts";
import { cuePads } from "../show/pit_wall/cue_pads.ts";
import { GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import type { Move } from "./desks.ts";
import { BLOCK_CHANNELS } from "./settings.ts";

const [BLACKOUT, MASTER, PAD, STOP] = [0, 1, 2, 3];
/** A switch is on from this value up. */
export const ON_FROM = 128;
/** A pad number counts once it has rested this long, so that a fader fires none on its way. */
const PAD_REST_MS = 80;

const isOn = (channels: Uint8Array, index: number): boolean => (channels[index] ?? 0) >= ON_FROM;

export class Fixture {
  /** All 0 at first, so that a desk which comes up with its faders down darkens nothing. */
  #levels: Uint8Array = new Uint8Array();
  #isBlackout = false;
  #letGoAt = -Infinity;
  #cancelLetGo: Cancel | undefined;
  #pad: { number: number; isFromRest: boolean; cancel: Cancel } | undefined;

  constructor(private readonly deps: { clock: Clock; repository: Repository; inlet: Inlet }) {}

  take(channels: Uint8Array, move?: Move): void {
    const wasBlackout = this.#isBlackout;
    this.#isBlackout = isOn(channels, BLACKOUT);
    if (this.#isBlackout) {
      this.dropWaiting();
      if (!wasBlackout) this.#give({ kind: "blackout", on: true });
      // Levels that are set in the dark count as moved when the light comes back.
      return;
    }
    if (move && isOn(move.before, BLACKOUT)) this.#letGo();
    if (move && isOn(move.after, STOP) && !isOn(move.before, STOP)) {
      this.#dropPad();
      this.#give({ kind: "stop" });
    }
    this.#setLevels(channels);
    if (move) this.#movePad(move.before[PAD] ?? 0, move.after[PAD] ?? 0);
  }

  /** Forgets a pad number that has yet to rest, and a release that has yet to be repeated. */
  dropWaiting(): void {
    this.#dropPad();
    this.#cancelLetGo?.();
  }

  /** A release close behind another may be taken for a bounce, and no later frame would repeat it. */
  #letGo(): void {
    const { clock } = this.deps;
    const release = (): void => this.#give({ kind: "blackout", on: false, isLetGo: true });
    release();
    this.#cancelLetGo?.();
    if (clock.now() - this.#letGoAt < CALM_MS) {
      this.#cancelLetGo = clock.after(CALM_MS + 1, release);
    }
    this.#letGoAt = clock.now();
  }

  #dropPad(): void {
    this.#pad?.cancel();
    this.#pad = undefined;
  }

  #setLevels(channels: Uint8Array): void {
    const before = this.#levels;
    this.#levels = channels;
    const hasMoved = (index: number): boolean => (channels[index] ?? 0) !== (before[index] ?? 0);
    if (hasMoved(MASTER)) this.#give({ kind: "brightness", value: channels[MASTER] ?? 0 });
    for (const [id, { uid: group }] of this.deps.repository.setting(GROUPS).entries()) {
      if (id === 0) continue;
      const at = id * BLOCK_CHANNELS;
      const [brightness = 0, red = 0, green = 0, blue = 0] = channels.subarray(at, at + 4);
      // A colour that changes behind a closed dimmer is not worth a packet.
      if (!hasMoved(at) && !(brightness > 0 && [at + 1, at + 2, at + 3].some(hasMoved))) continue;
      this.#give({ kind: "look", group, look: { brightness, color: [red, green, blue] } });
    }
  }

  #movePad(before: number, number: number): void {
    if (number === before) return;
    const waiting = this.#pad;
    this.#dropPad();
    if (number > 0) {
      const cancel = this.deps.clock.after(PAD_REST_MS, () => this.#press(number));
      this.#pad = { number, isFromRest: before === 0, cancel };
    } else if (waiting?.isFromRest) {
      // From 0 to one number and back is a button, however briefly it was held.
      this.#press(waiting.number);
    }
  }

  #press(number: number): void {
    this.#pad = undefined;
    this.deps.inlet.take(() => {
      const scene = cuePads(this.deps.repository)[number - 1];
      if (!scene) throw new RequestError("not_found", `There is no pad ${number}`);
      if (scene.key === SAFETY_SCENE_KEY) return { kind: "safety_stop", on: true, resume: false };
      return { kind: "scene", scene: scene.key };
    });
  }

  #give(command: OutsideCommand): void {
    this.deps.inlet.take(() => command);
  }
}
