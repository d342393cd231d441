import type { Host } from "../../services/host.ts";
import { PRESET_INPUT } from "../../services/scenes/parse/inputs.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { libraryEndpoints } from "./library.ts";
import { ANY_OBJECT, PRESET, presetEditorSchema } from "./scene_schemas.ts";

export function presetEndpoints(host: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/rl-presets/schema",
      summary: "Describe a preset's fields, with the effect and palette lists",
      answer: { schema: ANY_OBJECT },
      handle: () => ({ schema: presetEditorSchema() }),
    }),
    ...libraryEndpoints({
      path: "/rl-presets",
      noun: "preset",
      library: host.presets,
      input: PRESET_INPUT,
      record: PRESET,
    }),
  ];
}
