// Pure: what one layer asks of one light, and what a packet makes of that.
import {
  bootLights,
  type NodeLights,
  passesOffsetGate,
  receive,
  type Segment,
} from "../../../protocol/node_lights.ts";
import { isTrigger, type Request } from "../../../protocol/requests.ts";
import { isLight } from "../../scenes/packets.ts";
import type { LiveLook } from "../../scenes/parse/live_look.ts";
import { FULL_BRIGHTNESS, HALF_BRIGHTNESS } from "./brightness.ts";
import type { Harm } from "./harm.ts";

/** Strongest first. */
export const LAYERS = ["blackout", "safety", "short", "lasting"] as const;
export type Layer = typeof LAYERS[number];

export interface Look {
  readonly layer: Layer;
  /** At full master brightness. */
  readonly lights: NodeLights;
  readonly harm: Harm;
  /** False until the host has given the light a look. */
  readonly isKnown: boolean;
  /** The least brightness that it is shown at, whatever the master's. */
  readonly floor: number;
  /** The key of the scene that set it, if one did. */
  readonly sceneKey?: string;
  /** Shown in place of `lights` while its source sends. The next look ends it. */
  readonly live?: LiveLook;
}

export const NO_LOOK: Look = {
  layer: "lasting",
  lights: bootLights(),
  harm: "ordinary",
  isKnown: false,
  floor: 0,
};

export const DARK_LOOK: Look = {
  layer: "blackout",
  lights: { ...bootLights(), brightness: 0 },
  harm: "blackout",
  isKnown: true,
  floor: 0,
};

/** A red blink. */
export const SAFETY_SEGMENT = {
  mode: 1,
  speed: 220,
  intensity: 128,
  palette: 0,
  color1: [255, 0, 0],
  color2: [0, 0, 0],
} as const satisfies Segment;

export const SAFETY_LOOK: Look = {
  layer: "safety",
  lights: { ...bootLights(), brightness: FULL_BRIGHTNESS, segment: SAFETY_SEGMENT },
  harm: "safety",
  isKnown: true,
  floor: HALF_BRIGHTNESS,
};

/** Blue, breathing: what a light that has had no look returns to from a stronger layer. */
export const IDLE_SEGMENT = {
  mode: 2,
  color1: [0, 110, 255],
  color2: [0, 0, 0],
  speed: 60,
  palette: 0,
} as const satisfies Segment;

export const IDLE_LOOK: Look = {
  ...NO_LOOK,
  lights: { ...bootLights(), brightness: 90, segment: IDLE_SEGMENT },
  isKnown: true,
};

export function withLights<Own extends Look>(look: Own, changes: Partial<NodeLights>): Own {
  return { ...look, lights: { ...look.lights, ...changes } };
}

export function afterPacket<Own extends Look>(
  look: Own,
  request: Request,
  { harm, sceneKey, groupId, now }: Pick<Look, "harm" | "sceneKey"> & {
    groupId: number;
    now: number;
  },
): Own {
  const lights = receive(look.lights, request, { groupId, now });
  return setsLook(look.lights, request)
    ? { ...look, lights, harm, sceneKey, isKnown: true, live: undefined }
    : { ...look, lights };
}

function setsLook(before: NodeLights, request: Request): boolean {
  if (isTrigger(request)) return before.armed !== null;
  return "flags" in request && isLight({ request }) && passesOffsetGate(before, request.flags);
}
