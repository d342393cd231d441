import * as v from "valibot";
import starter from "../../data/starter_show.json" with { type: "json" };
import { UNASSIGNED_GROUP } from "../../protocol/constants.ts";
import { RequestError } from "../base/errors.ts";
import { DEVICES, GROUPS, isStartBlock, newGroup, UNCONFIGURED } from "../state/fleet_records.ts";
import type { Transaction } from "../state/repository.ts";
import type { LibraryDeps } from "./library.ts";
import { PRESET_INPUT, presetContent, SCENE_INPUT, sceneContent } from "./parse/inputs.ts";
import { PresetLibrary } from "./preset_library.ts";
import { NEXT_PRESET_ID, NEXT_SCENE_ID, SCENES } from "./records.ts";
import { type GroupMapping, renumberActions } from "./renumber.ts";
import { SceneLibrary } from "./scene_library.ts";

/**
 * Gives a show that has never had a scene or preset the starter ones, and their groups if it has
 * none. Returns whether it did.
 */
export function installStarterShow(deps: LibraryDeps): boolean {
  const { repository } = deps;
  if (repository.setting(NEXT_SCENE_ID) > 0 || repository.setting(NEXT_PRESET_ID) > 0) return false;
  repository.transact((transaction) => {
    if (repository.setting(GROUPS).length === 1) {
      transaction.put(GROUPS, [UNCONFIGURED, ...starter.groups.map((name) => newGroup(name))]);
    }
    insertStarter(deps, transaction, (id) => id);
  });
  return true;
}

/** Adds the starter scenes to a track that has none, aimed at its own first and last gate. */
export function addStarterShow(deps: LibraryDeps): void {
  const { repository } = deps;
  if (repository.list(SCENES).length > 0) {
    throw new RequestError("conflict", "This show already has scenes", {
      hint: "The starter show is for one that has none.",
    });
  }
  const devices = repository.list(DEVICES).filter(({ groupId }) => groupId !== UNASSIGNED_GROUP);
  const gateGroups = devices.filter((device) => !isStartBlock(device)).map(({ groupId }) =>
    groupId
  );
  const [first, last] = gateGroups.length > 0
    ? [Math.min(...gateGroups), Math.max(...gateGroups)]
    : [1, 1];
  const ownGroups: Readonly<Record<string, number | undefined>> = {
    "Finish gate": last,
    "Start blocks": devices.find(isStartBlock)?.groupId,
  };
  repository.transact((transaction) =>
    insertStarter(deps, transaction, (id) => ownGroups[starter.groups[id - 1] ?? ""] ?? first)
  );
}

/** A preset that the show has under the same key is used as it is. */
function insertStarter(deps: LibraryDeps, transaction: Transaction, groupOf: GroupMapping): void {
  const presets = new PresetLibrary(deps);
  presets.insert(
    transaction,
    starter.presets.filter(({ key }) => !presets.find(key)).map((entry) => (
      { key: entry.key, content: presetContent(v.parse(PRESET_INPUT, entry)) }
    )),
  );
  new SceneLibrary(deps).insert(
    transaction,
    starter.scenes.map((entry) => {
      const scene = sceneContent(v.parse(SCENE_INPUT, entry));
      return {
        key: entry.key,
        content: { ...scene, actions: renumberActions(scene.actions, groupOf) },
      };
    }),
  );
}
