import * as v from "valibot";
import type { Host } from "../../services/host.ts";
import { assessScene } from "../../services/scenes/assess.ts";
import { describeRadio } from "../../services/scenes/estimate.ts";
import { asSetByEditor } from "../../services/scenes/messages/confirmation.ts";
import { draftScene, SCENE_INPUT } from "../../services/scenes/parse/inputs.ts";
import type { SceneContent } from "../../services/scenes/records.ts";
import { exportScene, importScene } from "../../services/scenes/scene_file.ts";
import { GROUPS } from "../../services/state/fleet_records.ts";
import { readable } from "../draft_messages.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { libraryEndpoints } from "./library.ts";
import { ANY_OBJECT, ESTIMATE, PRESET, SCENE, sceneEditorSchema } from "./scene_schemas.ts";

export function sceneEndpoints(host: Host): Endpoint[] {
  const estimate = (scene: SceneContent): object =>
    assessScene(scene, host.show.planContext(), host.repository.setting(GROUPS)).report;
  return [
    endpoint({
      method: "GET",
      path: "/scenes/editor-schema",
      summary: "Describe the action kinds and their ranges",
      answer: {
        kinds: v.array(ANY_OBJECT),
        flag_keys: v.array(v.string()),
        flags: v.array(ANY_OBJECT),
        target_kinds: v.array(v.string()),
        container_target_kinds: v.array(v.string()),
        offset_group: ANY_OBJECT,
        lora: ANY_OBJECT,
      },
      handle: () => ({
        ...sceneEditorSchema(host.presets.list(), host.presetFiles.options()),
        lora: describeRadio(host.show.planContext().rf),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/scenes/estimate",
      summary: "Estimate and check an unsaved scene",
      role: "view",
      body: SCENE_INPUT,
      answer: ESTIMATE,
      handle: ({ body }) => estimate(asSetByEditor(draftScene(body))),
    }),
    endpoint({
      method: "GET",
      path: "/scenes/:key/estimate",
      summary: "Estimate and check a scene",
      answer: ESTIMATE,
      handle: ({ param }) => estimate(host.scenes.get(param("key"))),
    }),
    endpoint({
      method: "GET",
      path: "/scenes/:key/export",
      summary: "Export a scene with the presets it uses",
      answer: { format: v.string(), version: v.number(), scene: SCENE, presets: v.array(PRESET) },
      handle({ param, context }) {
        const file = exportScene(host, param("key"));
        return { ...file, scene: readable(context, file.scene) };
      },
    }),
    endpoint({
      method: "POST",
      path: "/scenes/import",
      summary: "Add an exported scene, and those of its presets that are missing",
      body: ANY_OBJECT,
      answer: { scene: SCENE, added_presets: v.array(PRESET) },
      handle: ({ body }) => importScene(host, body),
    }),
    ...libraryEndpoints({
      path: "/scenes",
      noun: "scene",
      library: host.scenes,
      input: SCENE_INPUT,
      record: SCENE,
      readable,
    }),
  ];
}
