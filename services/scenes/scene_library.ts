import { LIMITS } from "../base/limits.ts";
import type { Transaction } from "../state/repository.ts";
import { effectsOf, listedGroups } from "./actions.ts";
import { Library, type LibraryDeps } from "./library.ts";
import { asSetByEditor } from "./messages/confirmation.ts";
import { requireTargetsInScope, storedWorld } from "./network_scope.ts";
import { sceneContent, type SceneInput } from "./parse/inputs.ts";
import { findPreset, presetReference } from "./preset_library.ts";
import {
  DELETED_SCENES,
  NEXT_SCENE_ID,
  type Preset,
  type Scene,
  type SceneContent,
  SCENES,
} from "./records.ts";
import { type GroupMapping, renumberActions } from "./renumber.ts";

export class SceneLibrary extends Library<SceneContent> {
  constructor(deps: LibraryDeps) {
    super(deps, {
      noun: "scene",
      table: SCENES,
      nextId: NEXT_SCENE_ID,
      deleted: DELETED_SCENES,
      limit: LIMITS.scenes,
      // `stop` and `estimate` are routes for POST alone, which a scene's own path never takes.
      reservedKeys: [],
    });
  }

  /** Messages that are off in the scene that it is a `copyOf` stay off. */
  create(input: SceneInput, copyOf?: SceneContent): Scene {
    const content = asSetByEditor(sceneContent(input), copyOf);
    requireTargetsInScope(content, storedWorld(this.repository));
    return this.add({ content, key: input.key });
  }

  update(key: string, input: SceneInput): Scene {
    const saved = this.get(key);
    const content = asSetByEditor(sceneContent(input, saved), saved);
    if (input.actions ?? input.network_scope) {
      requireTargetsInScope(content, storedWorld(this.repository));
    }
    return this.replace(key, content, input.revision);
  }

  confirmMessages(key: string, revision?: number | null): Scene {
    return this.replace(key, asSetByEditor(this.get(key)), revision);
  }

  usingPreset(preset: Preset): Scene[] {
    return this.list().filter(({ actions }) =>
      effectsOf(actions).map(presetReference)
        .some((reference) => reference !== undefined && findPreset([preset], reference))
    );
  }

  usingGroup(groupId: number): Scene[] {
    return this.list().filter(({ actions }) => listedGroups(actions).includes(groupId));
  }

  /** Follows a deletion or reordering of groups. Returns how many scenes changed. */
  renumberScenes(transaction: Transaction, mapping: GroupMapping): number {
    const renumbered = (scene: Scene): Scene => {
      const actions = renumberActions(scene.actions, mapping);
      const isSame = JSON.stringify(actions) === JSON.stringify(scene.actions);
      return isSame ? scene : this.revised(scene, { actions });
    };
    const changed = this.list().map(renumbered).filter((scene) => scene !== this.find(scene.key));
    for (const scene of changed) transaction.put(SCENES, scene);
    const deleted = this.repository.setting(DELETED_SCENES);
    if (deleted.length > 0) transaction.put(DELETED_SCENES, deleted.map(renumbered));
    return changed.length;
  }
}
