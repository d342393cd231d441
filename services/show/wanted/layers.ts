import { Flag } from "../../../protocol/constants.ts";
import {
  isInOffsetMode,
  type NodeLights,
  type Segment,
  settle,
} from "../../../protocol/node_lights.ts";
import { NO_OFFSET } from "../../../protocol/offsets.ts";
import type { Request } from "../../../protocol/requests.ts";
import type { Cancel } from "../../base/clock.ts";
import { Emitter } from "../../base/emitter.ts";
import { DeferredWrite, type DeferredWriteDeps } from "../../state/deferred_write.ts";
import { DEVICES } from "../../state/fleet_records.ts";
import { isAddressed, type Light, PerLight } from "../per_light.ts";
import { dimLights, MASTER_BRIGHTNESS } from "./brightness.ts";
import { type Harm, isUrgent } from "./harm.ts";
import {
  afterPacket,
  DARK_LOOK,
  IDLE_LOOK,
  IDLE_SEGMENT,
  type Layer,
  type Look,
  NO_LOOK,
  SAFETY_LOOK,
  withLights,
} from "./look.ts";
import { loadLooks, storeLooks } from "./stored_looks.ts";

/** Whoever writes to a layer. */
export interface Author {
  readonly layer: Exclude<Layer, "blackout">;
  readonly harm: Harm;
  /** A lasting look ends the short cues of a lower number, and lies under the others. */
  readonly order: number;
  /** Of the scene that it plays. */
  readonly key?: string;
}

interface ShortCue extends Look {
  readonly order: number;
  readonly until: number;
}

export interface LayersDeps extends DeferredWriteDeps {
  readonly latches: () => { readonly blackout: boolean; readonly safetyStop: boolean };
}

const SAVE_DELAY_MS = 250;
const NO_CUE: ShortCue = { ...NO_LOOK, layer: "short", order: 0, until: -Infinity };

/** What each light should show. It sends nothing. */
export class Layers {
  /** With the packet that was written, if that is all that changed. */
  readonly changed: Emitter<Request | undefined> = new Emitter();
  /** A light was given a live look. */
  readonly wentLive: Emitter = new Emitter();
  /** The lasting looks have just been stored. */
  readonly stored: Emitter = new Emitter();
  readonly #deps: LayersDeps;
  readonly #lasting: PerLight<Look>;
  readonly #short = new PerLight(NO_CUE);
  readonly #safety = new PerLight(SAFETY_LOOK);
  readonly #save: DeferredWrite;
  #cancelCueEnd: Cancel | undefined;

  constructor(deps: LayersDeps) {
    const { repository } = this.#deps = deps;
    this.#lasting = new PerLight(NO_LOOK, loadLooks(repository));
    this.#save = new DeferredWrite(deps, SAVE_DELAY_MS, () => {
      storeLooks(repository, this.#lasting.all);
      this.stored.emit();
    });
    repository.watch([DEVICES, MASTER_BRIGHTNESS], () => {
      this.#lasting.keepOnly((addr) => repository.get(DEVICES, addr));
      this.changed.emit(undefined);
    });
  }

  get master(): number {
    return this.#deps.repository.setting(MASTER_BRIGHTNESS);
  }

  /** The look of the strongest layer that has one for this light. */
  top(light: Pick<Light, "addr">): Look {
    const { blackout, safetyStop } = this.#deps.latches();
    return blackout ? DARK_LOOK : this.in(safetyStop ? "safety" : "short", light);
  }

  /** A light that has no short cue gives its lasting look for that layer. */
  in(layer: Author["layer"], light: Pick<Light, "addr">): Look {
    if (layer === "safety") return this.#safety.get(light);
    const cue = layer === "short" ? this.#short.get(light) : NO_CUE;
    return cue.until > this.#deps.clock.now() ? cue : this.#lasting.get(light);
  }

  /** Whether the short cue of this run is still on this light, under a latch or not. */
  hasShort(light: Pick<Light, "addr">, order: number): boolean {
    const cue = this.#short.get(light);
    return cue.order === order && cue.until > this.#deps.clock.now();
  }

  /** A look as its light should have it now: dimmed, and with its countdown run out. */
  wanted({ lights, floor }: Look, now: number = this.#deps.clock.now()): NodeLights {
    return dimLights(settle(lights, now), { master: this.master, floor });
  }

  /** Whether any lasting look is of this harm. */
  holds(harm: Harm): boolean {
    return this.#lasting.all.values().some((look) => look.harm === harm);
  }

  isUnderLatch({ layer }: Author): boolean {
    const { blackout, safetyStop } = this.#deps.latches();
    return blackout || (safetyStop && layer !== "safety");
  }

  /** Whether a stronger layer hides this author's look on this light. */
  isCovered(author: Author, light: Light): boolean {
    if (this.isUnderLatch(author)) return true;
    const { order, until } = this.#short.get(light);
    return author.layer === "lasting" && order > author.order && until > this.#deps.clock.now();
  }

  isCoveredAnywhere(author: Author, request: Request, lights: readonly Light[]): boolean {
    return this.isUnderLatch(author) || (this.#short.all.size > 0 &&
      lights.some((light) => isAddressed(request, light) && this.isCovered(author, light)));
  }

  /** Runs the node model over a layer, so that a scene means there what it means on a node. */
  write(
    { layer, harm, order, key: sceneKey }: Author,
    request: Request,
    lights: readonly Light[],
    now: number,
  ): void {
    const apply = <Own extends Look>(look: Own, groupId: number): Own =>
      afterPacket(look, request, { harm, sceneKey, groupId, now });
    if (layer === "safety") this.#safety.change(lights, apply, request);
    else if (layer === "short") this.#short.change(lights, apply, request);
    else {
      this.#lasting.change(lights, apply, request);
      this.#save.request();
      if (this.#short.all.size > 0 && (request.op === "CONTROL" || request.op === "PRESET")) {
        this.#short.change(lights, (cue) => cue.order < order ? NO_CUE : cue, request);
      }
    }
    this.changed.emit(request);
  }

  /** Lays a live look over these lights' look, or takes it away. The safety layer takes none. */
  setLive({ layer, order }: Author, lights: readonly Light[], live: Look["live"]): boolean {
    if (layer === "safety") return false;
    if (layer === "short") {
      this.#short.change(lights, (cue) => cue.order === order ? { ...cue, live } : cue);
      this.changed.emit(undefined);
    } else this.#amend(lights, (look) => ({ ...look, live }));
    if (live) this.wentLive.emit();
    return true;
  }

  /** These nodes were told to ignore the brightness of SYNC packets, so their looks must too. */
  pin(request: Request, lights: readonly Light[]): void {
    this.#lasting.change(lights, (look) => {
      const { lastFlags } = look.lights;
      return lastFlags & Flag.HAS_BRI
        ? look
        : withLights(look, { lastFlags: lastFlags | Flag.HAS_BRI });
    }, request);
  }

  /** Lays a short cue over these lights. It begins as what they show, with `changes`. */
  beginShort(
    lights: readonly Light[],
    { order, floor = 0, changes = {} }: {
      order: number;
      floor?: number;
      changes?: Partial<NodeLights>;
    },
  ): void {
    for (const [look, alike] of Map.groupBy(lights, (light) => this.in("short", light))) {
      const cue: ShortCue = {
        ...withLights(look, changes),
        layer: "short",
        harm: "passing",
        live: undefined,
        floor,
        order,
        until: Infinity,
      };
      this.#short.change(alike, () => cue);
    }
    // Missing the return from a lap is not as bad as missing the start.
    this.ease("start", lights);
  }

  endShort(lights: readonly Light[], order: number, until: number): void {
    this.#short.change(
      lights,
      (cue) => cue.order === order && cue !== NO_CUE ? { ...cue, until } : cue,
    );
    this.#dropEndedCues();
  }

  endEveryShort(): void {
    this.#short.keepOnly(() => false);
    this.#dropEndedCues();
  }

  /** Starts the safety layer anew, with the built-in look. */
  resetSafety(lights: readonly Light[]): void {
    this.#safety.change(lights, () => SAFETY_LOOK);
    this.changed.emit(undefined);
  }

  /** Makes the safety look the lasting one. */
  keepSafety(lights: readonly Light[]): void {
    this.#short.change(lights, () => NO_CUE);
    for (const [look, alike] of Map.groupBy(lights, (light) => this.#safety.get(light))) {
      this.#amend(alike, () => ({ ...NO_LOOK, lights: look.lights, isKnown: true }));
    }
  }

  /** Takes back arms, and cascades that are still running. An urgent look's cascade runs on. */
  disarm(lights: readonly Light[]): void {
    const now = this.#deps.clock.now();
    this.#amend(lights, (look) => {
      const settled = settle(look.lights, now);
      const countdown = isUrgent(look.harm) ? settled.countdown : null;
      if (!settled.armed && settled.countdown === countdown) return look;
      return { ...look, lights: { ...settled, armed: null, countdown } };
    });
  }

  /** Takes these lights out of offset mode. With `harm`, a look of that harm is about to come. */
  prepare(lights: readonly Light[], harm?: Harm): void {
    this.#amend(lights, (look) => {
      const offsetPending = isInOffsetMode(look.lights) ? NO_OFFSET : look.lights.offsetPending;
      // A device must be back from its stream before a look that has an instant to keep.
      return { ...withLights(look, { offsetPending }), ...harm && { harm, live: undefined } };
    });
  }

  /** Looks of this harm become ordinary ones. */
  ease(harm: Harm, lights: readonly Light[] = this.#deps.repository.list(DEVICES)): void {
    this.#amend(lights, (look) => look.harm === harm ? { ...look, harm: "ordinary" } : look);
  }

  /** Looks of this harm, which were meant to pass, go idle. A scene's offsets and arms stay. */
  expire(harm: Harm): void {
    const { brightness, segment, presetId } = IDLE_LOOK.lights;
    this.#amend(this.#deps.repository.list(DEVICES), (look) => {
      if (look.harm !== harm) return look;
      const lights = { ...look.lights, brightness, segment, presetId };
      return { ...IDLE_LOOK, lights, live: look.live };
    });
  }

  /** Gives lights whose effect the host does not know this one to return to. */
  assume(lights: readonly Light[], fallback: Segment): void {
    this.#amend(lights, (look) => {
      const { presetId, segment } = look.lights;
      if (presetId !== null || segment.mode !== undefined) return look;
      return { ...withLights(look, { segment: { ...fallback, ...segment } }), isKnown: true };
    });
  }

  /** Takes the WLED preset from under a light's look. A look that is only that becomes idle. */
  dropPreset(light: Light): void {
    this.#amend([light], (look) => {
      const { presetId, segment } = look.lights;
      if (presetId === null) return look;
      return withLights(look, {
        presetId: null,
        ...segment.mode === undefined && { segment: IDLE_SEGMENT },
      });
    });
  }

  /** Forgets a light's look. What it has now is what it returns to, after a blackout say. */
  forget(light: Light, brightness: number = NO_LOOK.lights.brightness): void {
    this.#amend(
      [light],
      (look) => withLights(look.isKnown ? { ...NO_LOOK, live: look.live } : look, { brightness }),
    );
  }

  storeNow(): void {
    this.#save.flush();
  }

  close(): void {
    this.#cancelCueEnd?.();
    this.#save.close();
  }

  #amend(lights: readonly Light[], change: (look: Look) => Look): void {
    this.#lasting.change(lights, change);
    this.#save.request();
    this.changed.emit(undefined);
  }

  #dropEndedCues(): void {
    const { clock } = this.#deps;
    this.#cancelCueEnd?.();
    this.#short.keepOnly((addr) => this.#short.get({ addr }).until > clock.now());
    const next = Math.min(...this.#short.all.values().map(({ until }) => until));
    if (next < Infinity) {
      this.#cancelCueEnd = clock.after(next - clock.now(), () => this.#dropEndedCues());
    }
    this.changed.emit(undefined);
  }
}
