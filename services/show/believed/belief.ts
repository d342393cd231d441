// Pure: what one light is believed to have, and how much that is in doubt.
import { Flag } from "../../../protocol/constants.ts";
import {
  effectiveOffset,
  flash,
  type NodeLights,
  receive,
  type Segment,
  settle,
} from "../../../protocol/node_lights.ts";
import type { ReplyOf } from "../../../protocol/replies.ts";
import { isTrigger, type Request } from "../../../protocol/requests.ts";
import { type PresetDoubt, presetDoubtAfter, presetDoubtOf } from "./preset_doubt.ts";

/** A part of a look that can be sent by itself. */
export type Part = keyof Segment | "brightness" | "preset" | "playlist";

/** No node acknowledges a light packet, so the number of copies is all that lessens doubt. */
export interface Copies {
  readonly count: number;
  /** When the last one took effect. */
  readonly at: number;
  /** The light itself has said that it has it. */
  readonly isConfirmed?: true;
}

/** A look is `assumed` when it was sent and nothing speaks for or against it. */
export type Certainty = "confirmed" | "assumed" | "doubtful";

export interface Belief {
  readonly lights: NodeLights;
  readonly look: Copies;
  readonly offset: Copies;
  readonly preset: PresetDoubt;
  /** What a copy of the look must carry. */
  readonly unsure: ReadonlySet<Part>;
  /** `unsure` has been sent twice, so that the next change need not carry it along. */
  readonly isRepeated: boolean;
  /** `lights` is likely wrong: the node rebooted, was deaf or said otherwise, or a send failed. */
  readonly isLost: boolean;
  /** When the latest packet that mattered to it ended on air. */
  readonly touchedAt: number;
}

export const FIELDS: readonly Part[] = [
  ...["mode", "speed", "intensity", "custom1", "custom2", "custom3"] as const,
  ...["check1", "check2", "check3", "palette", "color1", "color2", "color3"] as const,
];
export const EVERY_PART: readonly Part[] = [...FIELDS, "brightness", "preset"];
export const SURE: Copies = { count: Infinity, at: -Infinity };
export const CONFIRMED: Copies = { ...SURE, isConfirmed: true };

export function certaintyOf({ look, isLost }: Belief): Certainty {
  // A look that has just been fired has no copies either, but it has a time.
  if (isLost || (look.count === 0 && look.at === -Infinity)) return "doubtful";
  return look.isConfirmed ? "confirmed" : "assumed";
}

export function sureOf(lights: NodeLights): Belief {
  const doubt = {
    unsure: new Set<Part>(),
    isRepeated: true,
    isLost: false,
    preset: presetDoubtOf(lights),
  };
  return { lights, look: SURE, offset: SURE, touchedAt: -Infinity, ...doubt };
}

/** These parts need sending again, and the look has only `look` to its credit. */
export function inDoubt(belief: Belief, parts: Iterable<Part>, look: Copies): Belief {
  const unsure = new Set([...belief.isRepeated ? [] : belief.unsure, ...parts]);
  return { ...belief, look, unsure, isRepeated: false };
}

export function afterSending(
  belief: Belief,
  request: Request,
  { groupId, at, isRepair, flashMs }: {
    groupId: number;
    at: number;
    isRepair: boolean;
    flashMs?: number;
  },
): Belief {
  // Heard or not, it leaves the light as it was, and so adds no doubt.
  if (flashMs !== undefined && request.op === "CONTROL") {
    const lights = flash(belief.lights, request, { groupId, now: at, forMs: flashMs });
    return { ...belief, lights, touchedAt: at };
  }
  const before = settle(belief.lights, at);
  const lights = receive(before, request, { groupId, now: at });
  const fired = isTrigger(request) && isArmed(before) ? before.armed : null;
  if (request.op === "OFFSET") {
    const count = isSame(effectiveOffset(before), request.offset) ? belief.offset.count + 1 : 1;
    return { ...belief, lights, offset: { count, at }, touchedAt: at };
  }
  if (!fired && request.op !== "CONTROL" && request.op !== "PRESET") return { ...belief, lights };
  const preset = presetDoubtAfter(belief.preset, request, { before, at, isRepair });
  const sent = { ...belief, lights, preset, touchedAt: at };
  // The reconciler counts its own copies: only it knows which packet completes one.
  if (isRepair) return sent;
  // A look that took an arm and a trigger is too likely to have been missed to count as a copy.
  if (fired) return inDoubt(sent, partsOf(fired.fields), { count: 0, at: at + fired.delayMs });
  const copies = { count: Math.min(1, belief.offset.count), at };
  if (request.op === "PRESET") return inDoubt(sent, ["brightness"], copies);
  const hasChanged = before.brightness !== lights.brightness ||
    !isSame(before.segment, lights.segment) || (isArmed(before) && !lights.armed);
  return hasChanged && request.op === "CONTROL"
    ? inDoubt(sent, partsOf(request.fields), copies)
    : sent;
}

/** Whether a packet of the reconciler only repeats what the light has been sent before. */
export function isCopyFor({ lights, look, offset }: Belief, request: Request): boolean {
  if (request.op !== "OFFSET") return request.op === "CONTROL" && look.count > 0;
  return offset.count > 0 && isSame(effectiveOffset(lights), request.offset);
}

/** An arm with nothing in it only sets an effect's phase, so it does no harm whenever it fires. */
export function isArmed({ armed, lastFlags }: NodeLights): boolean {
  return armed !== null && !isEmpty(armed.fields, lastFlags);
}

export function isCountingDown({ countdown }: NodeLights): boolean {
  return countdown !== null && !isEmpty(countdown.fields, countdown.flags);
}

/** A node reports its effect and its brightness, and nothing else of its look. */
export function contradicts(status: ReplyOf<"STATUS_REPLY">, lights: NodeLights): boolean {
  if (lights.countdown) return false;
  if (lights.brightness === 0) return status.brightness > 0;
  // Each entry of a playlist may bring a brightness of its own. A lower one does no harm.
  const isBrightnessWrong = lights.presetId !== null && lights.segment.mode === undefined
    ? status.brightness === 0 || status.brightness > lights.brightness
    : status.brightness !== lights.brightness;
  return isBrightnessWrong || showsOtherEffect(status, lights);
}

export function showsOtherEffect(status: ReplyOf<"STATUS_REPLY">, lights: NodeLights): boolean {
  return (lights.segment.mode ?? status.effectId) !== status.effectId;
}

export function isSame(a: unknown, b: unknown): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b);
}

function partsOf(fields: object): Part[] {
  return Object.keys(fields) as Part[];
}

function isEmpty(fields: object, flags: number): boolean {
  return Object.keys(fields).length === 0 && (flags & Flag.POWER_ON) !== 0;
}
