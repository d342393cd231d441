import * as v from "valibot";
import starter from "../../data/starter_show.json" with { type: "json" };
import { GROUPS, newGroup, UNCONFIGURED } from "../state/fleet_records.ts";
import type { LibraryDeps } from "./library.ts";
import { PRESET_INPUT, presetContent, SCENE_INPUT, sceneContent } from "./parse/inputs.ts";
import { PresetLibrary } from "./preset_library.ts";
import { NEXT_PRESET_ID, NEXT_SCENE_ID } from "./records.ts";
import { SceneLibrary } from "./scene_library.ts";

/**
 * Gives a show that has never had a scene or preset the starter ones, and their groups if it has
 * none. Returns whether it did.
 */
export function installStarterShow(deps: LibraryDeps): boolean {
  const { repository } = deps;
  if (repository.setting(NEXT_SCENE_ID) > 0 || repository.setting(NEXT_PRESET_ID) > 0) return false;
  const presets = starter.presets.map((entry) => (
    { key: entry.key, content: presetContent(v.parse(PRESET_INPUT, entry)) }
  ));
  const scenes = starter.scenes.map((entry) => (
    { key: entry.key, content: sceneContent(v.parse(SCENE_INPUT, entry)) }
  ));
  repository.transact((transaction) => {
    if (repository.setting(GROUPS).length === 1) {
      transaction.put(GROUPS, [UNCONFIGURED, ...starter.groups.map((name) => newGroup(name))]);
    }
    new PresetLibrary(deps).insert(transaction, presets);
    new SceneLibrary(deps).insert(transaction, scenes);
  });
  return true;
}
