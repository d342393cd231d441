import type { Group } from "../../state/fleet_records.ts";
import type { Plan, PlanContext, PlanDevice } from "../plan.ts";
import type { SceneContent } from "../records.ts";
import type { Step } from "../resolve.ts";

export const WARNING_CODES = [
  "disabled_action",
  "missing_preset",
  "missing_device",
  "outside_scope",
  "empty_target",
  "empty_cascade",
  "offline_target",
  "never_fired",
  "cannot_be_armed",
  "offset_without_arm",
  "offset_gate",
  "reaches_others",
  "darkened_by_sync",
  "dark_without_brightness",
  "stays_dark",
  "preset_ignored",
  "value_cut",
  "out_of_step",
  "cascade_cut_short",
  "arms_waiting",
  "beat_too_short",
  "drift",
  "unconfirmed_message",
] as const;

export interface Warning {
  readonly code: typeof WARNING_CODES[number];
  /** The index of the top-level action, or null if it is about the whole scene. */
  readonly action: number | null;
  readonly message: string;
  readonly cure: string;
}

/** What every check looks at. */
export interface Subject {
  readonly scene: SceneContent;
  readonly steps: readonly Step[];
  readonly plan: Plan;
  readonly context: PlanContext;
  readonly groups: readonly Group[];
}

export const USE_PRECISE = "Switch the scene to precise playback";
const NAMES_SHOWN = 3;

/** `A, B, C and 2 more`. */
export function inWords(names: readonly string[]): string {
  const shown = names.length > NAMES_SHOWN + 1
    ? [...names.slice(0, NAMES_SHOWN), `${names.length - NAMES_SHOWN} more`]
    : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : shown.join("");
}

export function deviceNames(devices: Iterable<PlanDevice>): string {
  return inWords([...devices].map(({ name }) => name));
}
