// The built-in looks. Each has its own pattern, so that none depends on telling red from green.
import type { Rgb } from "../../protocol/light_fields.ts";
import type { Action, EffectAction, GroupTarget } from "../scenes/actions.ts";
import { type Color, PILOT_COLOR } from "../scenes/parse/params.ts";
import { IDLE_SEGMENT } from "../show/wanted/look.ts";
import type { CueName } from "./settings.ts";

/** WLED effect ids, the same in 0.15 and 16. */
const EFFECT = {
  solid: 0,
  blink: 1,
  wipe: 3,
  fade: 12,
  saw: 16,
  sparkleDark: 21,
  chase: 28,
  chaseTwo: 37,
  solidPattern: 83,
};
const BLACK: Rgb = [0, 0, 0];
const WHITE: Rgb = [255, 255, 255];
const RED: Rgb = [255, 0, 0];

/** A node keeps whatever a command leaves out, so a look names every field that its effect reads. */
export interface CueLook {
  mode: number;
  brightness: number;
  color1: Color;
  color2?: Rgb;
  color3?: Rgb;
  speed?: number;
  intensity?: number;
  check2?: boolean;
}

export interface Cue {
  label: string;
  /** The built-in look, in words. */
  description: string;
  look: CueLook;
  /** A short cue falls back to the look underneath after this long. */
  shortMs?: number;
}

export const RED_STEPS = 3;

/** Of every twelve LEDs, one is lit before the first tone, then three, six and nine. */
export function redStep(step: number): CueLook {
  const lit = Math.max(1, step * 3);
  return {
    mode: EFFECT.solidPattern,
    brightness: 75 + step * 60,
    color1: RED,
    color2: BLACK,
    speed: lit - 1,
    intensity: 11 - lit,
  };
}

function moving(mode: number, color1: Color, speed: number, rest: Partial<CueLook> = {}): CueLook {
  return { mode, brightness: 255, color1, color2: BLACK, speed, ...rest };
}

/** The idle look, to which a short cue falls back on a node that has had no look from the host. */
export const UNDERLAY = IDLE_SEGMENT;

export const BUILT_IN_CUES: Readonly<Record<CueName, Cue>> = {
  idle: {
    label: "Idle",
    description: "Dim blue, breathing",
    look: moving(UNDERLAY.mode, UNDERLAY.color1, UNDERLAY.speed, { brightness: 90 }),
  },
  staging: {
    label: "Staging",
    description: "Red dashes that grow with each tone",
    look: redStep(0),
  },
  start: {
    label: "Start",
    description: "Solid green",
    look: { mode: EFFECT.solid, brightness: 255, color1: [0, 255, 0] },
  },
  abort: {
    label: "Abort",
    description: "Amber, blinking, then idle",
    look: moving(EFFECT.blink, [255, 150, 0], 225, { intensity: 128 }),
  },
  lap: {
    label: "Lap",
    description: "A wave in the pilot's colour",
    look: moving(EFFECT.saw, PILOT_COLOR, 220, { intensity: 128 }),
    shortMs: 700,
  },
  leader: {
    label: "New leader",
    description: "A chase in the pilot's colour and white",
    look: moving(EFFECT.chase, PILOT_COLOR, 230, { intensity: 220, color3: WHITE }),
    shortMs: 1200,
  },
  pilot_done: {
    label: "Pilot done",
    description: "A wipe in the pilot's colour",
    look: moving(EFFECT.wipe, PILOT_COLOR, 253, { intensity: 255 }),
    shortMs: 1500,
  },
  time_up: {
    label: "Time up",
    description: "A running chequered flag",
    look: moving(EFFECT.chaseTwo, WHITE, 200, { intensity: 96 }),
  },
  winner: {
    label: "Winner",
    description: "The pilot's colour with white sparkles",
    look: moving(EFFECT.sparkleDark, PILOT_COLOR, 240, {
      intensity: 255,
      color2: WHITE,
      check2: false,
    }),
  },
  stop: {
    label: "Stop",
    description: "Red, fading slowly",
    look: moving(EFFECT.fade, RED, 60, { brightness: 200, color2: [60, 0, 0] }),
  },
};

export function lookAction(look: CueLook, target: GroupTarget): EffectAction {
  // Solid ignores the palette, and every byte saved brings a lap's fall-back sooner.
  const params = look.mode === EFFECT.solid ? { ...look } : { ...look, palette: 0 };
  return { kind: "wled_control", target, params, flags_override: { force_tt0: true } };
}

/** Narrows what a scene sends to every light; what it aims at particular ones stays as it is. */
export function narrowed(actions: readonly Action[], target: GroupTarget): Action[] {
  return actions.map((action) =>
    "target" in action && action.kind !== "startblock" && action.target.kind === "broadcast"
      ? { ...action, target }
      : action
  );
}
