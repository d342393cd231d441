// One scene with the presets it needs, as a file to take to another saved show.
import * as v from "valibot";
import { RequestError } from "../base/errors.ts";
import { integer, parseInput, text } from "../base/lenient.ts";
import type { Repository } from "../state/repository.ts";
import { ACTION_LIMITS, type EffectAction, effectsOf, mapEffects } from "./actions.ts";
import { PRESET_INPUT, presetContent, SCENE_INPUT, sceneContent } from "./parse/inputs.ts";
import { findPreset, type PresetLibrary, presetReference } from "./preset_library.ts";
import type { Preset, PresetContent, Scene } from "./records.ts";
import type { SceneLibrary } from "./scene_library.ts";

const FORMAT = "racelink-scene";
const VERSION = 1;
const NOT_A_SCENE_FILE = "this is not a RaceLink scene file";

export interface Libraries {
  readonly repository: Repository;
  readonly scenes: SceneLibrary;
  readonly presets: PresetLibrary;
}

export interface SceneFile {
  readonly format: typeof FORMAT;
  readonly version: typeof VERSION;
  readonly scene: Scene;
  readonly presets: readonly Preset[];
}

export interface ImportedScene {
  readonly scene: Scene;
  /** The presets that the saved show did not have yet. */
  readonly added_presets: readonly Preset[];
}

const SCENE_FILE = v.object({
  format: v.optional(v.literal(FORMAT, NOT_A_SCENE_FILE), "" as typeof FORMAT),
  version: v.pipe(
    integer("version", { min: 1, max: Number.MAX_SAFE_INTEGER }),
    v.maxValue(VERSION, "this scene file is from a newer RaceLink"),
  ),
  scene: SCENE_INPUT,
  presets: v.optional(
    v.pipe(
      v.array(
        v.looseObject({
          id: integer("id", { min: 0, max: Number.MAX_SAFE_INTEGER }),
          key: text("key"),
        }),
      ),
      v.maxLength(ACTION_LIMITS.actions * ACTION_LIMITS.children),
    ),
    [],
  ),
}, NOT_A_SCENE_FILE);

export function exportScene({ scenes, presets }: Libraries, key: string): SceneFile {
  const scene = scenes.get(key);
  return { format: FORMAT, version: VERSION, scene, presets: presetsUsed(scene, presets.list()) };
}

/** Adds the scene, and those of its presets that the saved show lacks. Nothing is overwritten. */
export function importScene(
  { repository, scenes, presets }: Libraries,
  input: unknown,
): ImportedScene {
  const file = parseFile(input);
  const content = sceneContent(file.scene);
  const existing = presets.list();
  const needed = presetsUsed(content, file.presets).map((entry) => {
    const content = presetContent(parseInput(PRESET_INPUT, entry));
    return {
      entry,
      key: entry.key,
      content,
      twin: existing.find((preset) => isSamePreset(preset, content)),
    };
  });
  const missing = needed.filter(({ twin }) => !twin);
  return repository.transact((transaction) => {
    const added = presets.insert(transaction, missing);
    const local = new Map(
      needed.map((need) => [need.entry, need.twin ?? added[missing.indexOf(need)]]),
    );
    const relinked = (effect: EffectAction): EffectAction => {
      const reference = presetReference(effect);
      if (reference === undefined) return effect;
      const entry = findPreset(file.presets, reference);
      // An id that the file cannot explain would mean some unrelated preset in this saved show.
      const presetId = entry ? `RL:${local.get(entry)?.key}` : `missing: ${reference}`;
      return { ...effect, params: { ...effect.params, presetId } };
    };
    const actions = mapEffects(content.actions, relinked);
    const [scene] = scenes.insert(transaction, [{
      key: file.scene.key,
      content: { ...content, actions },
    }]);
    return { scene: scene as Scene, added_presets: added };
  });
}

function parseFile(input: unknown): v.InferOutput<typeof SCENE_FILE> {
  try {
    return parseInput(SCENE_FILE, input);
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    throw new RequestError("invalid", error.message, {
      ...error.details,
      hint:
        "Choose a file made with Export in the scene editor. A whole saved show is imported in Settings.",
    });
  }
}

function presetsUsed<Found extends Pick<Preset, "id" | "key">>(
  { actions }: Pick<Scene, "actions">,
  presets: readonly Found[],
): Found[] {
  const used = effectsOf(actions).map(presetReference)
    .map((reference) => reference === undefined ? undefined : findPreset(presets, reference));
  return presets.filter((preset) => used.includes(preset));
}

function isSamePreset(a: PresetContent, b: PresetContent): boolean {
  const [first, second] = [a, b].map(({ label, params, flags }) =>
    JSON.stringify([label, params, flags])
  );
  return first === second;
}
