import { Flag, Indicator } from "../../protocol/constants.ts";
import {
  bootLights,
  commit,
  END_PLAYLIST,
  hidesPreset,
  type NodeLights,
  receive,
  type Segment,
  settle,
} from "../../protocol/node_lights.ts";
import type { Request } from "../../protocol/requests.ts";
import type { LightPart } from "./light_records.ts";

/** What a light has been told and its device has not. */
export interface Change {
  /** A WLED preset to load first. */
  readonly presetId: number | null;
  /** To write on top; null if the preset is all. */
  readonly fields: Segment | null;
}

/** The model always starts a step on this, so any other object shows that the step wrote. */
const UNWRITTEN: Segment = {};
/** The same preset again within this time is a copy, which only the radio needs. */
const COPIES_MS = 500;
const EFFECT_CLOCK_RANGE = 2 ** 31;

/** The RaceLink node that a stock WLED light lacks, run inside the host. */
export class HostedLight {
  #lights: NodeLights = { ...bootLights(), segment: UNWRITTEN };
  /** Everything it should show, for when the device has lost it. */
  #whole: Change | null = null;
  #due: Change | null = null;
  /** Becomes due with the next change. */
  #withheld: Change | null = null;
  #loadedAt = -Infinity;
  #hasEndedPlaylist = false;
  /** What its segments drew once its preset had loaded: only the device knows what that holds. */
  presetPicture: string | undefined;

  constructor(readonly part: LightPart) {}

  get lights(): NodeLights {
    return this.#lights;
  }

  get isLocating(): boolean {
    return this.#lights.indicator?.type === Indicator.IDENTIFY;
  }

  get wantsHardCut(): boolean {
    return (this.#lights.lastFlags & Flag.FORCE_TT0) !== 0;
  }

  /** When `settle` must next be called. */
  get nextDeadline(): number {
    const { countdown, indicator } = this.#lights;
    return Math.min(countdown?.deadline ?? Infinity, indicator?.until ?? Infinity);
  }

  /** Tells whether the request changes what the light shows, now or after a countdown. */
  receive(request: Request, groupId: number, now: number): boolean {
    this.settle(now);
    const before = this.#lights;
    const after = receive(before, request, { groupId, now });
    if (request.op === "PRESET" && after !== before) {
      const isCopy = now < this.#loadedAt + COPIES_MS &&
        this.#whole?.presetId === request.presetId &&
        this.allowsPlaylist(request.presetId);
      this.#hasEndedPlaylist = request.presetId === END_PLAYLIST;
      if (isCopy || this.#hasEndedPlaylist) return this.#step({ ...after, segment: {} });
      this.#loadedAt = now;
      this.#whole = this.#due = { presetId: request.presetId, fields: null };
      this.#withheld = null;
      this.#lights = { ...after, segment: UNWRITTEN };
      return true;
    }
    return this.#step(after) || after.countdown !== before.countdown ||
      after.indicator !== before.indicator;
  }

  stopLocating(): void {
    this.#lights = { ...this.#lights, indicator: null };
  }

  settle(now: number): void {
    this.#step(settle(this.#lights, now));
  }

  /** Hands over what is due. The caller must deliver it or call `resendAll`. */
  takeChange(): Change | null {
    const due = this.#due;
    this.#due = null;
    if (due && (due.presetId !== null || !this.isBarePreset)) this.presetPicture = undefined;
    if (due === null || due.presetId === null || due.fields === null) return due;
    // A preset may switch the device on, so it waits for as long as the light should be dark.
    if (this.#lights.brightness === 0) {
      this.#withheld = due;
      return { presetId: null, fields: {} };
    }
    if (this.part.segment !== null) return due;
    // The device loads a preset later, over anything sent with it, so the fields go next.
    this.#due = { presetId: null, fields: due.fields };
    return { presetId: due.presetId, fields: null };
  }

  get hasChange(): boolean {
    return this.#due !== null;
  }

  get duePresetId(): number | null {
    const isWithheld = this.#due?.fields && this.#lights.brightness === 0;
    return isWithheld ? null : this.#due?.presetId ?? null;
  }

  /** The effect that it was last told to show, numbered as on a node. */
  get mode(): number | undefined {
    return this.#whole?.fields?.mode;
  }

  /** All that it was told since its last preset. */
  get fields(): Segment {
    return this.#whole?.fields ?? {};
  }

  /** Whether its look is a preset with no field over it. */
  get isBarePreset(): boolean {
    return (this.#whole?.presetId ?? null) !== null && Object.keys(this.fields).length === 0;
  }

  /** Whether the device has loaded that preset itself, which it does not for a segment. */
  get showsPreset(): boolean {
    return this.part.segment === null && this.isBarePreset;
  }

  /** A playlist writes to the whole device. Its owner's may run until the light is given a look. */
  allowsPlaylist(id: number): boolean {
    if (!this.#whole) return true;
    return this.part.segment === null && !this.#hasEndedPlaylist &&
      Object.keys(this.fields).length === 0 && (this.#whole.presetId ?? id) === id;
  }

  /** Until then the light is left exactly as its owner set it. */
  get wasCommanded(): boolean {
    return this.#whole !== null;
  }

  resendAll(): void {
    this.#due = this.#whole;
    this.#withheld = null;
  }

  /** Makes its look due again. Loading its preset anew restarts that, so it takes a reason. */
  reassert({ withPreset }: { withPreset: boolean }): void {
    const reloads = withPreset && this.isBarePreset && !this.#hasEndedPlaylist;
    this.#due = withFields(reloads ? this.#whole : this.#due, this.fields);
  }

  /** Follows a brightness set on the device itself, as a node follows its button. */
  observe(brightness: number, now: number): void {
    if (this.#due || brightness === this.#lights.brightness) return;
    // An armed command keeps its own power flag, so that a poll cannot spoil a cue.
    this.#lights = this.#lights.armed
      ? { ...this.#lights, brightness }
      : commit(this.#lights, brightness, now);
  }

  #step(after: NodeLights): boolean {
    const wrote = after.segment !== UNWRITTEN || after.brightness !== this.#lights.brightness;
    // A cue matters more than being found, so it also ends a locate.
    this.#lights = wrote ? { ...after, segment: UNWRITTEN, indicator: null } : after;
    if (!wrote) return false;
    const whole = withFields(this.#whole, after.segment);
    this.#whole = hidesPreset(whole.fields ?? {}) ? { ...whole, presetId: null } : whole;
    this.#due = withFields(this.#due ?? this.#withheld, after.segment);
    this.#withheld = null;
    return true;
  }
}

/** The host's clock, less the offset of the first lit light: a device has only one clock. */
export function effectClockOf(lights: readonly HostedLight[], now: number): number {
  const lit = lights.find((light) => light.lights.brightness > 0);
  const time = Math.round(now - (lit?.lights.clock.phaseMs ?? 0));
  return (time + EFFECT_CLOCK_RANGE) % EFFECT_CLOCK_RANGE;
}

function withFields(change: Change | null, fields: Segment): Change {
  return { presetId: change?.presetId ?? null, fields: { ...change?.fields, ...fields } };
}
