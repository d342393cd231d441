// What packets do to the lights of a stock node, bugs included. The simulator runs this model,
// the planner reasons with it, and the host keeps one per node to know what it should show.
import { Flag, HeadlessScene, Indicator } from "./constants.ts";
import { type EffectClock, restartClock, setPhase, startClock, syncClock } from "./effect_clock.ts";
import { asReceived, type LightFields, type Rgb } from "./light_fields.ts";
import { NO_OFFSET, offsetMs, type OffsetRule } from "./offsets.ts";
import { isTrigger, type Request, type RequestOf } from "./requests.ts";

export type Segment = Readonly<Omit<LightFields, "brightness">>;

export interface Armed {
  readonly fields: LightFields;
  readonly delayMs: number;
}

export interface Countdown extends Armed {
  readonly flags: number;
  readonly syncBrightness: number;
  readonly deadline: number;
}

export interface NodeLights {
  readonly brightness: number;
  /** The WLED preset that `segment` lies on top of, if one was loaded. */
  readonly presetId: number | null;
  /** The main segment's fields, as far as they are known. */
  readonly segment: Segment;
  readonly lastFlags: number;
  readonly haveControl: boolean;
  readonly offsetActive: OffsetRule;
  readonly offsetPending: OffsetRule | null;
  readonly armed: Armed | null;
  readonly countdown: Countdown | null;
  readonly indicator: { readonly type: number; readonly until: number } | null;
  readonly clock: EffectClock;
  /** Only on an extended node: what it returns to by itself, and when. Infinity: not by itself. */
  readonly flash?: Pick<NodeLights, "brightness" | "segment"> & { readonly until: number };
}

/** What the model must know of the node and the moment. Times are milliseconds on any one clock. */
export interface NodeContext {
  readonly groupId: number;
  readonly now: number;
  readonly defaultBrightness?: number;
  readonly bootColor?: Rgb;
}

export const DEFAULT_BRIGHTNESS = 128;
/** A PRESET for this slot ends a playlist, which no CONTROL does, and loads nothing. */
export const END_PLAYLIST = 0;
const HEADLESS_PHASE_STEP_MS = 400;

/** A node just after boot. Without a `bootColor` its look is unknown. */
export function bootLights(context: Partial<NodeContext> = {}): NodeLights {
  return {
    brightness: context.defaultBrightness ?? DEFAULT_BRIGHTNESS,
    presetId: null,
    segment: context.bootColor ? { mode: 0, color1: context.bootColor } : {},
    lastFlags: 0,
    haveControl: false,
    offsetActive: NO_OFFSET,
    offsetPending: null,
    armed: null,
    countdown: null,
    indicator: null,
    clock: startClock(context.now ?? 0),
  };
}

export function effectiveOffset(lights: NodeLights): OffsetRule {
  return lights.offsetPending ?? lights.offsetActive;
}

export function isInOffsetMode(lights: NodeLights): boolean {
  return effectiveOffset(lights).mode !== "none";
}

/** A node drops PRESET and CONTROL unless their offset flag agrees with its offset state. */
export function passesOffsetGate(lights: NodeLights, flags: number): boolean {
  return has(flags, Flag.OFFSET_MODE) === isInOffsetMode(lights);
}

/** Whether the next SYNC, the gateway's own included, would dictate this node's brightness. */
export function followsSyncBrightness(lights: NodeLights): boolean {
  return lights.haveControl && !has(lights.lastFlags, Flag.HAS_BRI);
}

/** Whether it shows an effect that runs on the clock. A WLED preset is taken to. */
export function isMoving({ brightness, segment, presetId }: NodeLights): boolean {
  return brightness > 0 && (segment.mode === undefined ? presetId !== null : segment.mode !== 0);
}

/** With its own effect and colour a look hides the preset under it, which would only flash up. */
export function hidesPreset({ mode, color1 }: Segment): boolean {
  return mode !== undefined && color1 !== undefined;
}

/** The flags byte of the node's status reply. */
export function statusFlags(lights: NodeLights): number {
  return withPower(lights.lastFlags, lights.brightness);
}

/** Lets time pass: a due countdown fires, and an expired indicator or flash ends. */
export function settle(lights: NodeLights, now: number): NodeLights {
  const { countdown, indicator } = lights;
  let next = indicator && indicator.until <= now ? { ...lights, indicator: null } : lights;
  if (next.flash && next.flash.until <= now) next = endFlash(next, next.flash.until);
  if (countdown && countdown.deadline <= now) {
    const { flags, fields, syncBrightness, deadline, delayMs } = countdown;
    next = apply(endFlash({ ...next, countdown: null }, deadline), flags, fields, deadline);
    if (takesSyncBrightness(flags)) next = commit(next, syncBrightness, deadline);
    next = withPhase(next, delayMs);
  }
  return next;
}

/** Acts on a request that has passed the node's filters (see `addresses`). */
export function receive(before: NodeLights, request: Request, context: NodeContext): NodeLights {
  const lights = flashAfter(settle(before, context.now), request, context.now);
  switch (request.op) {
    case "OFFSET":
      return { ...lights, offsetPending: request.offset };
    case "CONTROL":
      return passesOffsetGate(lights, request.flags) ? control(lights, request, context) : lights;
    case "PRESET":
      return passesOffsetGate(lights, request.flags) ? preset(lights, request, context) : lights;
    case "SYNC":
      return sync(lights, request, context.now);
    case "HEADLESS":
      return headless(lights, request, context);
    case "INDICATE":
      return indicate(lights, request, context.now);
    default:
      return lights;
  }
}

/** An extended node shows `request` for a while. A look that comes meanwhile finds it ended. */
export function flash(
  before: NodeLights,
  request: RequestOf<"CONTROL">,
  context: NodeContext & { readonly forMs: number },
): NodeLights {
  const lights = settle(before, context.now);
  if (!passesOffsetGate(lights, request.flags) || has(request.flags, Flag.ARM_ON_SYNC)) {
    return lights;
  }
  const { brightness, segment } = lights.flash ?? lights;
  const until = context.now + context.forMs;
  return { ...control(lights, request, context), flash: { brightness, segment, until } };
}

function endFlash({ flash: under, ...lights }: NodeLights, now: number): NodeLights {
  return under ? commit({ ...lights, segment: under.segment }, under.brightness, now) : lights;
}

/**
 * An arm, or a look that the offset gate drops, says that the look underneath is out of date. That
 * may be a green, so the flash stays until a look replaces it, as it would on a stock node.
 */
function flashAfter(lights: NodeLights, request: Request, now: number): NodeLights {
  if (request.op === "HEADLESS") return endFlash(lights, now);
  if (!lights.flash || (request.op !== "CONTROL" && request.op !== "PRESET")) return lights;
  const isArm = request.op === "CONTROL" && has(request.flags, Flag.ARM_ON_SYNC);
  return isArm || !passesOffsetGate(lights, request.flags)
    ? { ...lights, flash: { ...lights.flash, until: Infinity } }
    : endFlash(lights, now);
}

/** Sets the brightness as WLED does for any change, also one from its button or web page. */
export function commit(lights: NodeLights, brightness: number, now: number): NodeLights {
  return {
    ...lights,
    brightness,
    lastFlags: withPower(lights.lastFlags, brightness),
    clock: lights.brightness === 0 ? restartClock(lights.clock, now) : lights.clock,
  };
}

function control(
  before: NodeLights,
  request: RequestOf<"CONTROL">,
  context: NodeContext,
): NodeLights {
  const { flags } = request;
  const fields = asReceived(request.fields);
  const lights = {
    ...before,
    haveControl: true,
    lastFlags: flags,
    indicator: null,
    countdown: null,
  };
  if (has(flags, Flag.ARM_ON_SYNC)) {
    const delayMs = offsetMs(effectiveOffset(lights), context.groupId);
    return { ...lights, armed: { fields, delayMs } };
  }
  const applied = apply({ ...lights, armed: null }, flags, fields, context.now);
  return withActivePhase(applied, flags, context.groupId);
}

function preset(
  before: NodeLights,
  request: RequestOf<"PRESET">,
  context: NodeContext,
): NodeLights {
  const loaded: NodeLights = {
    ...promote(before),
    haveControl: true,
    indicator: null,
    ...request.presetId !== END_PLAYLIST && { presetId: request.presetId, segment: {} },
  };
  const committed = commit(loaded, request.brightness, context.now);
  return withActivePhase(committed, request.flags, context.groupId);
}

function sync(before: NodeLights, request: RequestOf<"SYNC">, now: number): NodeLights {
  const { armed, lastFlags } = before;
  const clock = syncClock(before.clock, request.ts24, { now, atOnce: armed !== null });
  const lights = { ...before, clock };
  if (!armed || !isTrigger(request)) {
    if (!followsSyncBrightness(lights)) return lights;
    const brightness = has(lastFlags, Flag.POWER_ON) ? request.brightness : 0;
    return brightness === lights.brightness ? lights : commit(lights, brightness, now);
  }
  const fired = { ...promote(lights), armed: null };
  if (armed.delayMs > 0) {
    const countdown = {
      ...armed,
      flags: lastFlags,
      syncBrightness: request.brightness,
      deadline: now + armed.delayMs,
    };
    return { ...fired, countdown };
  }
  const applied = apply(endFlash(fired, now), lastFlags, armed.fields, now);
  const lit = takesSyncBrightness(applied.lastFlags)
    ? commit(applied, request.brightness, now)
    : applied;
  return withPhase(lit, 0);
}

function headless(
  lights: NodeLights,
  request: RequestOf<"HEADLESS">,
  context: NodeContext,
): NodeLights {
  const brightness = request.brightness || (context.defaultBrightness ?? DEFAULT_BRIGHTNESS);
  const show = (fields: LightFields, phaseMs = 0): NodeLights =>
    apply(withPhase(lights, phaseMs), Flag.POWER_ON | Flag.HAS_BRI, fields, context.now);
  switch (request.sceneId) {
    case HeadlessScene.OFFSET_BREATHE:
      return show(
        { brightness, mode: 3, speed: 128, intensity: 128, color1: [255, 255, 255] },
        HEADLESS_PHASE_STEP_MS * context.groupId,
      );
    case HeadlessScene.SOLID_RED:
      return show({ brightness, mode: 0, color1: [255, 0, 0] });
    case HeadlessScene.SOLID_GREEN:
      return show({ brightness, mode: 0, color1: [0, 255, 0] });
    case HeadlessScene.ALL_OFF:
      return show({ brightness: 0 });
    case HeadlessScene.RESTORE_BOOT_COLOR:
      return show({ brightness, ...bootLights(context).segment });
    default:
      return lights;
  }
}

function indicate(lights: NodeLights, request: RequestOf<"INDICATE">, now: number): NodeLights {
  if (request.durationSec === 0) return { ...lights, indicator: null };
  if (request.type > Indicator.ACTION_LOCKED) return lights;
  return { ...lights, indicator: { type: request.type, until: now + request.durationSec * 1000 } };
}

function apply(lights: NodeLights, flags: number, fields: LightFields, now: number): NodeLights {
  const { brightness: wanted, ...segment } = fields;
  const whenOn = has(flags, Flag.HAS_BRI) ? wanted ?? lights.brightness : lights.brightness;
  const written = { ...lights, segment: { ...lights.segment, ...segment } };
  return commit(written, has(flags, Flag.POWER_ON) ? whenOn : 0, now);
}

function promote(lights: NodeLights): NodeLights {
  return { ...lights, offsetActive: effectiveOffset(lights), offsetPending: null };
}

function withActivePhase(lights: NodeLights, flags: number, groupId: number): NodeLights {
  return withPhase(
    lights,
    has(flags, Flag.OFFSET_MODE) ? offsetMs(lights.offsetActive, groupId) : 0,
  );
}

function withPhase(lights: NodeLights, phaseMs: number): NodeLights {
  if (phaseMs === lights.clock.phaseMs) return lights;
  return { ...lights, clock: setPhase(lights.clock, phaseMs) };
}

function withPower(flags: number, brightness: number): number {
  return brightness > 0 ? flags | Flag.POWER_ON : flags & ~Flag.POWER_ON;
}

function takesSyncBrightness(flags: number): boolean {
  return has(flags, Flag.POWER_ON) && !has(flags, Flag.HAS_BRI);
}

function has(flags: number, flag: number): boolean {
  return (flags & flag) !== 0;
}
