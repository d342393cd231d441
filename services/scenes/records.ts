import { defineSetting, defineTable, type Setting, type Table } from "../state/tables.ts";
import type { Action, Flags } from "./actions.ts";
import type { Look } from "./parse/params.ts";

export const PLAYBACKS = ["classic", "precise"] as const;
export type Playback = typeof PLAYBACKS[number];

export const SCOPE_MODES = ["all", "auto", "explicit"] as const;
/** Where a scene plays: everywhere, on the networks of the lights that it names, or on those listed. */
export type NetworkScope =
  | { readonly mode: "all" | "auto" }
  | { readonly mode: "explicit"; readonly network_ids: readonly string[] };

/** What the library gives every scene and preset. */
export interface Identity {
  /** Never handed out twice. */
  readonly id: number;
  /** Never changes. */
  readonly key: string;
  /** UTC, whole seconds. */
  readonly created: string;
  readonly updated: string;
  /** Goes up with every change, so that an edit of an older version can be caught. */
  readonly revision: number;
}

/** All that is needed to play a scene, saved or not. */
export interface SceneContent {
  readonly label: string;
  readonly actions: readonly Action[];
  readonly stop_on_error: boolean;
  readonly playback: Playback;
  readonly repeat: boolean;
  readonly send_twice: boolean;
  /** Absent means all. */
  readonly network_scope?: NetworkScope;
  /** Fingerprints of the messages that may be sent. Never read from a request or a file. */
  readonly confirmed_messages?: readonly string[];
}

export interface PresetContent {
  readonly label: string;
  readonly params: Look;
  readonly flags: Flags;
}

export type Scene = Identity & SceneContent;
export type Preset = Identity & PresetContent;

export const SCENE_DEFAULTS: Omit<SceneContent, "label"> = {
  actions: [],
  stop_on_error: true,
  playback: "classic",
  repeat: false,
  send_twice: false,
};

export const SCENES: Table<Scene> = defineTable("show", "scenes", ({ key }) => key);
export const PRESETS: Table<Preset> = defineTable("show", "rl_presets", ({ key }) => key);
export const NEXT_SCENE_ID: Setting<number> = defineSetting("show", "next_scene_id", 0);
export const NEXT_PRESET_ID: Setting<number> = defineSetting("show", "next_preset_id", 0);
/** The latest deletions, oldest first, kept so that they can be undone. */
export const DELETED_SCENES: Setting<readonly Scene[]> = defineSetting(
  "show",
  "deleted_scenes",
  [],
);
export const DELETED_PRESETS: Setting<readonly Preset[]> = defineSetting(
  "show",
  "deleted_presets",
  [],
);

export function timestamp(unixMs: number): string {
  return new Date(unixMs).toISOString().replace(/\.\d+Z$/, "Z");
}
