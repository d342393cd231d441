// Pure: when a WLED preset must be loaded, and when a playlist must be ended.
import { hidesPreset, type NodeLights } from "../../../protocol/node_lights.ts";
import type { PresetDoubt } from "../believed/preset_doubt.ts";
import { type Harm, INSISTENCE, isUrgent } from "../wanted/harm.ts";

export interface PresetSituation {
  readonly wanted: NodeLights;
  readonly believed: NodeLights;
  readonly doubt: PresetDoubt;
  readonly harm: Harm;
  /** Whether packets may be spent now on what is only in doubt. */
  readonly insists: boolean;
}

/** Whether the look is that of a WLED preset, and not an effect that was laid over one. */
export function showsPreset({ presetId, segment }: NodeLights): boolean {
  return presetId !== null && segment.mode === undefined;
}

/** A playlist's next entry would undo any field that lies over it. */
export function letsPlaylistRun({ presetId, segment }: NodeLights): boolean {
  return presetId !== null && Object.keys(segment).length === 0;
}

/**
 * How many PRESET packets the light is owed. Each restarts the effect or the playlist, so all copies
 * go out in a row, where that cannot be seen, and none later.
 */
export function loadsOwed(
  { wanted, believed, doubt, harm, insists }: PresetSituation,
): number {
  // A preset may switch the light on, so it waits for as long as the light should be dark.
  if (wanted.presetId === null || wanted.brightness === 0) return 0;
  if (hidesPreset(wanted.segment)) return 0;
  // It shows for a moment under whatever follows.
  if (!showsPreset(wanted)) return Number(believed.presetId === null && !isUrgent(harm));
  const copies = insists ? INSISTENCE[harm].presetCopies : 1;
  const isWrong = wanted.presetId !== believed.presetId ||
    Object.keys(believed.segment).some((name) => !(name in wanted.segment)) ||
    (insists && letsPlaylistRun(wanted) && doubt.ends.count > 0);
  return isWrong ? copies : insists ? Math.max(copies - doubt.loads, 0) : 0;
}

/** A playlist rests while its light is dark. */
export function mustNotPlay({ wanted, insists }: PresetSituation): boolean {
  return insists && wanted.brightness > 0 && !letsPlaylistRun(wanted);
}
