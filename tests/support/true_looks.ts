// Names what a simulated gate truly shows. Nothing here asks the host.
import type { NodeLights } from "../../protocol/node_lights.ts";
import { BUILT_IN_CUES } from "../../services/race/cue_looks.ts";

const SAFETY = { mode: 1, color1: [255, 0, 0] };
/** The dashes of the staging look grow with each tone, and a pilot's colour can be any. */
const VARYING = { staging: ["speed", "intensity"] } as Record<string, string[]>;

const PATTERNS = [
  ["safety", SAFETY] as const,
  ...Object.entries(BUILT_IN_CUES).map(([name, { look: { brightness: _, ...fields } }]) => {
    const fixed = Object.entries(fields).filter(([field, value]) =>
      typeof value !== "string" && !VARYING[name]?.includes(field)
    );
    return [name, Object.fromEntries(fixed)] as const;
  }),
];

/** A built-in cue's name, `safety`, `dark`, `preset 3`, or a plain colour such as `0,0,255`. */
export function lookOf({ brightness, segment, presetId }: NodeLights): string {
  if (brightness === 0) return "dark";
  if (segment.mode === undefined && presetId !== null) return `preset ${presetId}`;
  const shown = segment as Record<string, unknown>;
  const [name] =
    PATTERNS.find(([, fields]) =>
      Object.entries(fields).every(([field, value]) => `${shown[field]}` === `${value}`)
    ) ?? [];
  return name ?? (segment.mode === 0 ? `${segment.color1}` : `effect ${segment.mode}`);
}
