// Pure: what a WLED preset may have done that the node model cannot know.
import { Flag } from "../../../protocol/constants.ts";
import { END_PLAYLIST, type NodeLights, passesOffsetGate } from "../../../protocol/node_lights.ts";
import type { Request } from "../../../protocol/requests.ts";

export interface PresetDoubt {
  /** How often the believed preset was sent. */
  readonly loads: number;
  readonly loadedAt: number;
  /** Any preset may be a playlist. How often, and when last, the light was told to end it. */
  readonly ends: { readonly count: number; readonly at: number };
  /** A brightness saved in the preset may have replaced the believed one. */
  readonly hasOwnBrightness: boolean;
  /** What the light showed before. If it reports that, it has missed every copy. */
  readonly replaced?: NodeLights;
}

export const MAY_BE_PLAYING: PresetDoubt["ends"] = { count: 0, at: -Infinity };

/** For a light of which nothing more is known than these `lights`. */
export function presetDoubtOf({ presetId }: NodeLights): PresetDoubt {
  const ends = presetId === null ? { count: Infinity, at: -Infinity } : MAY_BE_PLAYING;
  return { loads: Infinity, loadedAt: -Infinity, ends, hasOwnBrightness: false };
}

export function presetDoubtAfter(
  doubt: PresetDoubt,
  request: Request,
  { before, at, isRepair }: { before: NodeLights; at: number; isRepair: boolean },
): PresetDoubt {
  if (request.op !== "CONTROL" && request.op !== "PRESET") return doubt;
  if (!passesOffsetGate(before, request.flags)) return doubt;
  if (request.op === "CONTROL") {
    const { flags, fields } = request;
    const setsBrightness = !(flags & Flag.ARM_ON_SYNC) &&
      (!(flags & Flag.POWER_ON) || ((flags & Flag.HAS_BRI) !== 0 && "brightness" in fields));
    return doubt.hasOwnBrightness && setsBrightness ? { ...doubt, hasOwnBrightness: false } : doubt;
  }
  if (request.presetId === END_PLAYLIST) {
    // If an operator's counted, the reconciler would start the playlist that the layer still names.
    return isRepair ? { ...doubt, ends: { count: doubt.ends.count + 1, at } } : doubt;
  }
  const isCopy = isRepair && request.presetId === before.presetId;
  return {
    loads: isCopy ? doubt.loads + 1 : 1,
    loadedAt: at,
    ends: MAY_BE_PLAYING,
    hasOwnBrightness: true,
    replaced: isCopy ? doubt.replaced : before,
  };
}

/** The request may not have arrived. */
export function presetDoubtWithout(doubt: PresetDoubt, request: Request): PresetDoubt {
  if (request.op !== "PRESET") return doubt;
  return request.presetId === END_PLAYLIST
    ? { ...doubt, ends: { ...doubt.ends, count: Math.max(doubt.ends.count - 1, 0) } }
    : { ...doubt, loads: 0 };
}
