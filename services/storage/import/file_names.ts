import { join } from "node:path";
import { statIfPresent } from "../files.ts";

/** Newer Python hosts renamed some files. Where both are there, theirs is the one in use. */
export const NAMES = {
  config: ["rl_standalone_config.json", "standalone_config.json"],
  scenes: ["rl_scenes.json", "scenes.json"],
  presets: ["rl_presets.json"],
  wledFolders: ["rl_wled_presets", "presets"],
  parkedFolders: ["rl_state_backups"],
} as const;

export function hasPythonFiles(folder: string): boolean {
  return Object.values(NAMES).flat().some((name) => statIfPresent(join(folder, name)));
}
