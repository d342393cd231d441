// Pure: where a device's own account shows that something else has taken it over.
import type { Catalog } from "../wled/catalog.ts";
import type { HostedLight } from "./hosted_light.ts";
import { toSegmentLook } from "./segment_look.ts";
import {
  Override,
  type SegmentLook,
  segmentsOf,
  shownBrightness,
  type WledReport,
  type WledSegment,
  type WledState,
} from "./wled_state.ts";

export interface Strays {
  readonly lights: readonly HostedLight[];
  readonly reason: string;
}

const HAS_COLORS = 1;
const FULL = 255;

export function showsStream({ state, info }: WledReport): boolean {
  return info.live && !state.lor;
}

/** Why the device does not show the host's own stream as it is sent. */
export function streamFault({ on, bri, lor = Override.NONE }: WledState): string | undefined {
  if (lor !== Override.NONE) return "it is set to override live data";
  return on && bri === FULL ? undefined : "something else sets its brightness";
}

/** Why a light that was commanded does not show what it was told. */
function lightFault(
  light: HostedLight,
  report: WledReport & { readonly catalog: Catalog },
): string | undefined {
  const { state, catalog } = report;
  const segments = segmentsOf(state, light.part.segment);
  if (segments.length === 0) return undefined;
  if (showsStream(report)) {
    return 'it shows live data from another program: stop that, or untick "Use main segment only" in its Sync settings';
  }
  if (state.nl.on) return "its nightlight is running";
  if (state.pl >= 0 && !light.allowsPlaylist(state.pl)) return "it plays a playlist of its own";
  if (!hasBrightness(light, state)) return "something else sets its brightness";
  if (light.lights.brightness === 0) return undefined;
  if (hasLostPreset(light, state)) return "something else sets its effect or colour";
  if (light.showsPreset) return undefined;
  const look = toSegmentLook(light.fields, catalog);
  const isShown = segments.every((segment) => segment.on && !segment.frz && hasLook(segment, look));
  return isShown ? undefined : "something else sets its effect or colour";
}

/** The lights that show something else than they were told, and the first one's reason. */
export function findStrays(
  lights: readonly HostedLight[],
  report: WledReport & { readonly catalog: Catalog },
): Strays | undefined {
  const faults = lights
    .filter((light) => light.wasCommanded && !light.hasChange && !light.isLocating)
    .map((light) => ({ light, reason: lightFault(light, report) }))
    .filter(({ reason }) => reason !== undefined);
  const reason = faults[0]?.reason;
  return reason ? { lights: faults.map(({ light }) => light), reason } : undefined;
}

export function pictureOf({ part }: HostedLight, state: WledState): string {
  return JSON.stringify(segmentsOf(state, part.segment).map(({ fx, pal, col }) => [fx, pal, col]));
}

export function hasLostPreset(light: HostedLight, state: WledState): boolean {
  if (state.pl >= 0) return !light.allowsPlaylist(state.pl);
  return light.presetPicture !== undefined && light.presetPicture !== pictureOf(light, state);
}

function hasBrightness(light: HostedLight, state: WledState): boolean {
  const { part: { segment }, lights: { brightness } } = light;
  if (segment !== null || !light.showsPreset) return shownBrightness(state, segment) === brightness;
  if (!state.on) return brightness === 0;
  // Putting right each dimmer entry of a playlist would only make it flicker.
  return state.pl >= 0 ? state.bri <= brightness : state.bri === brightness;
}

/** The palette is left out: a device replaces one that it lacks, and that is no disobedience. */
function hasLook(segment: WledSegment, look: SegmentLook): boolean {
  const hasNumbers = (["fx", "sx", "ix"] as const).every((name) =>
    look[name] === undefined || segment[name] === undefined || look[name] === segment[name]
  );
  const colors = segment.lc & HAS_COLORS ? look.col ?? [] : [];
  return hasNumbers && colors.every((color, slot) => {
    const shown = segment.col?.[slot];
    return color.length === 0 || !Array.isArray(shown) ||
      String(shown.slice(0, 3)) === String(color.slice(0, 3));
  });
}
