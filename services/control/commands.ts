import type { Rgb } from "../../protocol/light_fields.ts";
import { RequestError } from "../base/errors.ts";
import { toBoolean } from "../base/lenient.ts";

export type OutsideSource = "osc" | "dmx" | "mqtt" | "matter";

/** One group's look. Absent members stay as they are. */
export interface GroupLook {
  /** True lights a dark group at the brightness it had last. */
  readonly on?: boolean;
  readonly brightness?: number;
  readonly color?: Rgb;
  /** An RL preset's key, id or label. */
  readonly preset?: string;
}

/** What OSC and MQTT messages translate to. Scenes and groups are still as the sender named them. */
export type OutsideCommand =
  | { readonly kind: "scene"; readonly scene: string }
  | { readonly kind: "stop"; readonly scene?: string }
  | { readonly kind: "sync" }
  /** `isLetGo`: a control has only come back to rest, which takes back no blackout of another's. */
  | { readonly kind: "blackout"; readonly on: boolean; readonly isLetGo?: boolean }
  | { readonly kind: "safety_stop"; readonly on: boolean; readonly resume: boolean }
  | { readonly kind: "brightness"; readonly value: number }
  | { readonly kind: "look"; readonly group: string; readonly look: GroupLook };

/** Where an adapter hands in what it receives. Neither method throws. */
export interface Inlet {
  /** `translate` gives null for a message that asks for nothing, and throws for a faulty one. */
  take(translate: () => OutsideCommand | null): void;
  refuse(reason: string): void;
}

export function invalid(message: string): RequestError {
  return new RequestError("invalid", message);
}

/** Reads "on", "off", which leaves the lights as they are, or "resume", which brings back the look. */
export function safetyStopFromText(text: string): OutsideCommand {
  const resume = text.trim().toLowerCase() === "resume";
  const on = resume ? false : toBoolean(text);
  if (on === undefined) throw invalid(`the safety stop takes on, off or resume, not "${text}"`);
  return { kind: "safety_stop", on, resume };
}

/** Reads "200", "78%" or, with a decimal point and at most 1, a fraction such as "0.78". */
export function levelFromText(text: string): number {
  const match = /^(\d+(\.\d*)?|(\.\d+))\s*(%?)$/.exec(text.trim());
  if (!match) throw invalid(`"${text}" is not a level: send 0 to 255, 0.0 to 1.0 or a percentage`);
  const value = Number(match[1]);
  if (match[4]) return toLevel(value * 255 / 100);
  return toLevel((match[2] ?? match[3]) && value <= 1 ? value * 255 : value);
}

export function toLevel(value: number): number {
  const level = Math.round(value);
  if (!(level >= 0 && level <= 255)) throw invalid(`${value} is not a level from 0 to 255`);
  return Math.abs(level);
}

/** Reads "#ff8000", "ff8000" or "255,128,0". */
export function colorFromText(text: string): Rgb {
  const hex = /^(?:#|0x)?([0-9a-f]{6})(?:[0-9a-f]{2})?$/i.exec(text.trim())?.[1];
  if (hex) return colorFromNumber(parseInt(hex, 16));
  const [red, green, blue, ...rest] = text.trim().split(/[\s,]+/);
  if (!red || !green || !blue || rest.length > 0) {
    throw invalid(`"${text}" is not a colour: send it as #ff8000 or 255,128,0`);
  }
  return [levelFromText(red), levelFromText(green), levelFromText(blue)];
}

export function colorFromNumber(packed: number): Rgb {
  return [(packed >> 16) & 255, (packed >> 8) & 255, packed & 255];
}
