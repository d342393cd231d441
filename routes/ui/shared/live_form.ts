// A live look's fields, in the scene editor and on the Live looks page.
import * as v from "valibot";
import { toHex } from "../../../protocol/bytes.ts";
import type { Params } from "../../../services/scenes/actions.ts";
import {
  LIVE_PARAMS,
  type LiveSource,
  MAX_SMOOTHING_MS,
} from "../../../services/scenes/parse/live_look.ts";
import { PILOT_COLOR } from "../../../services/scenes/parse/params.ts";

export const SOURCE_NAMES: Readonly<Record<LiveSource | "none", string>> = {
  spectrum: "Sound spectrum",
  level: "Sound level",
  beat: "Beat pulse",
  edges: "Picture's edges",
  average: "Picture's average",
  beacons: "Beacons",
  frames: "Frames from a script",
  none: "None",
};

const USUAL_COLOUR = "#ff40a0";

/** Params that are halfway through being typed may be invalid, and are shown as they are. */
export function liveView(params: Params): { label: string } & Record<string, unknown> {
  const { source, color = null, brightness, reverse, smoothing_ms, feed } = params;
  const read = v.safeParse(LIVE_PARAMS, params);
  const look = read.success
    ? read.output
    : { source, color, brightness: brightness ?? 255, reverse, smoothing_ms, feed };
  const rgb = Array.isArray(look.color) ? look.color : undefined;
  return {
    look,
    label: Object.entries(SOURCE_NAMES).find(([name]) => name === source)?.[1] ?? "",
    sources: Object.entries(SOURCE_NAMES),
    colouring: rgb ? "one" : look.color ?? "own",
    colour: rgb ? `#${toHex(Uint8Array.from(rgb)).toLowerCase()}` : USUAL_COLOUR,
    maxSmoothingMs: MAX_SMOOTHING_MS,
  };
}

/** Writes only what differs, so that merely opening an action changes nothing. */
export function readLive(field: (name: string) => string | undefined, params: Params): Params {
  if (field("source") === undefined) return params;
  const number = (name: string): number | null => field(name)?.trim() ? Number(field(name)) : null;
  const colour = field("colour") ?? USUAL_COLOUR;
  const rgb = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  const colouring = field("colouring");
  const typed = {
    source: field("source"),
    color: colouring === "one" ? rgb : colouring === PILOT_COLOR ? colouring : null,
    brightness: number("brightness"),
    reverse: field("reverse") !== undefined,
    smoothing_ms: number("smoothing_ms"),
    feed: field("feed")?.trim() || null,
  };
  const shown = new Map(Object.entries(liveView(params).look ?? {}));
  const changes = Object.entries(typed)
    .filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(shown.get(name)));
  return { ...params, ...Object.fromEntries(changes) };
}
