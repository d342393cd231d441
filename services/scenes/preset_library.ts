import { LIMITS } from "../base/limits.ts";
import type { EffectAction } from "./actions.ts";
import { Library, type LibraryDeps } from "./library.ts";
import { presetContent, type PresetInput } from "./parse/inputs.ts";
import {
  DELETED_PRESETS,
  NEXT_PRESET_ID,
  type Preset,
  type PresetContent,
  PRESETS,
} from "./records.ts";

export class PresetLibrary extends Library<PresetContent> {
  constructor(deps: LibraryDeps) {
    super(deps, {
      noun: "preset",
      table: PRESETS,
      nextId: NEXT_PRESET_ID,
      deleted: DELETED_PRESETS,
      limit: LIMITS.presets,
      reservedKeys: ["schema"],
    });
  }

  create(input: PresetInput): Preset {
    return this.add({ content: presetContent(input), key: input.key });
  }

  update(key: string, input: PresetInput): Preset {
    return this.replace(key, presetContent(input, this.get(key)), input.revision);
  }
}

/** A number or a string of digits is an id; `RL:<key>` and any other string is a key. */
export function findPreset<Found extends Pick<Preset, "id" | "key">>(
  presets: readonly Found[],
  reference: string | number,
): Found | undefined {
  const name = String(reference).trim();
  if (/^\d+$/.test(name)) return presets.find(({ id }) => id === Number(name));
  const wanted = name.replace(/^RL:/, "").trim();
  return presets.find(({ key }) => key === wanted);
}

/** The RL preset that an action names, if any. The Python editor put one into `wled_control` too. */
export function presetReference({ kind, params }: EffectAction): string | number | undefined {
  const { presetId } = params;
  if (kind === "wled_preset") return undefined;
  if (typeof presetId === "string") return presetId.trim() === "" ? undefined : presetId;
  return typeof presetId === "number" ? presetId : undefined;
}
