import type { Segment } from "../../protocol/node_lights.ts";
import type { Catalog } from "../wled/catalog.ts";
import type { Change, HostedLight } from "./hosted_light.ts";
import { presetLook, toSegmentLook } from "./segment_look.ts";
import { StateWriter } from "./state_writer.ts";
import { Override, segmentsOf, type StateWrite, type WledState } from "./wled_state.ts";

export interface WriteContext {
  readonly state: WledState;
  readonly catalog: Catalog;
  readonly lights: readonly HostedLight[];
  /** The contents of the WLED presets that segment lights are due to show. */
  readonly presets: ReadonlyMap<number, unknown>;
  readonly fadeMs: number | null;
  readonly isStreaming: boolean;
  /** Another program has been seen to stream to the device since it started. */
  readonly hasRival?: boolean;
  warn(message: string): void;
}

export interface Write {
  readonly body: StateWrite;
  /** Call once the device has taken the body. */
  confirm(): void;
}

/** Blink, as fast and as magenta as a node's own locate. */
const LOCATE_LOOK: Segment = {
  mode: 1,
  speed: 245,
  intensity: 128,
  palette: 0,
  color1: [255, 0, 204],
  color2: [0, 0, 0],
};
const LOCATE_BRIGHTNESS = 128;
const MAX_FADE_TENTHS = 655;

/**
 * Turns what the lights of one device are due into its next request. Locate and a stream cover the
 * look for a while, so it remembers what lay underneath.
 */
export class WriteComposer {
  #underLocate = new Map<HostedLight, WledState>();
  #underStream: WledState | null = null;

  /** Whether the device shows something else than this light's look. */
  covers(light: HostedLight): boolean {
    return this.#underStream !== null || this.#underLocate.has(light);
  }

  startsCover(lights: readonly HostedLight[], isStreaming: boolean): boolean {
    if (isStreaming) return this.#underStream === null;
    return lights.some((light) => light.isLocating && !this.covers(light));
  }

  hasWork(lights: readonly HostedLight[], isStreaming: boolean): boolean {
    if (isStreaming || this.#underStream) return isStreaming !== (this.#underStream !== null);
    return lights.some((light) =>
      light.isLocating ? !this.covers(light) : this.covers(light) || light.hasChange
    );
  }

  /** After a restart the device has neither the cover nor what lay under it. */
  forgetCovers(): void {
    this.#underLocate = new Map();
    this.#underStream = null;
  }

  compose(context: WriteContext): Write {
    const { state, lights, fadeMs } = context;
    if (context.isStreaming) {
      // The device's brightness scales a stream, whose colours are already as bright as wanted.
      const body = { on: true, bri: 255, tt: 0, lor: Override.NONE };
      return { body, confirm: () => this.#underStream ??= state };
    }
    const { on, bri } = this.#underStream ?? state;
    const writer = new StateWriter({ ...state, on, bri });
    if (this.#underStream) Object.assign(writer.top, { live: false, on, bri, tt: 0 });
    // A write's answer does not tell of a stream, so every change overrides one unasked.
    if (context.hasRival) Object.assign(writer.top, { live: false, lor: Override.UNTIL_RESTART });
    else if (!this.#underStream) writer.top.lor = state.lor || Override.THIS_STREAM;
    if (state.nl.on && lights.some((light) => light.wasCommanded)) writer.top.nl = { on: false };
    if (state.pl >= 0 && !lights.every((light) => light.allowsPlaylist(state.pl))) {
      writer.endPlaylist();
    }
    const underLocate = new Map<HostedLight, WledState>();
    for (const light of lights) {
      const under = this.#underLocate.get(light);
      if (light.isLocating) {
        underLocate.set(light, under ?? state);
        if (!under) showLocate(writer, light, context);
        continue;
      }
      if (under) endLocate(writer, light, under);
      const change = light.takeChange();
      if (change) applyChange(writer, light, change, context);
    }
    // Always stated: WLED 16 keeps a one-time fade of 0 for the requests that follow.
    const fade = fadeMs === null ? state.transition : Math.floor(fadeMs / 100);
    writer.top.tt ??= Math.min(fade, MAX_FADE_TENTHS);
    const confirm = (): void => {
      this.#underLocate = underLocate;
      this.#underStream = null;
    };
    return { body: writer.body, confirm };
  }
}

function showLocate(writer: StateWriter, light: HostedLight, context: WriteContext): void {
  const { segment } = light.part;
  writer.setLook(segment, toSegmentLook(LOCATE_LOOK, context.catalog, context.warn));
  writer.setBrightness(segment, Math.max(light.lights.brightness, LOCATE_BRIGHTNESS));
  writer.top.tt = 0;
}

function endLocate(writer: StateWriter, light: HostedLight, under: WledState): void {
  const { part: { segment }, lights: { brightness } } = light;
  for (const { id, fx, sx, ix, pal, col } of segmentsOf(under, segment)) {
    writer.setLook(id, { fx, sx, ix, pal, col });
  }
  writer.setBrightness(segment, brightness);
  writer.top.tt = 0;
  // Setting an effect stopped the playlist.
  if (under.pl > 0 && brightness > 0 && !light.hasChange) writer.top.ps = under.pl;
}

function applyChange(
  writer: StateWriter,
  light: HostedLight,
  { presetId, fields }: Change,
  { state, catalog, presets, warn }: WriteContext,
): void {
  const { segment } = light.part;
  if (presetId !== null && segment === null) writer.top.ps = presetId;
  if (presetId !== null && segment !== null) {
    // Loading a preset would change the whole device, so a segment only borrows its look.
    const look = presetLook(presets.get(presetId), segment);
    if (look) writer.setLook(segment, look);
    else warn(`WLED preset ${presetId} is missing, or holds no look that a segment could show`);
  }
  if (fields) writer.setLook(segment, toSegmentLook(fields, catalog, warn));
  // Lit before its preset has loaded, a dark device would show its old look: green, it may be.
  if (presetId !== null && segment === null && !state.on) light.reassert({ withPreset: false });
  else if (light.showsPreset) writer.setMaster(light.lights.brightness);
  else writer.setBrightness(segment, light.lights.brightness);
  if (light.wantsHardCut) writer.top.tt = 0;
}
