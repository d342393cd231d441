// What the scenes name that the show does not have after an import.
import type { Steps } from "../../base/steps.ts";
import { effectsOf, listedGroups } from "../../scenes/actions.ts";
import { findPreset, presetReference } from "../../scenes/preset_library.ts";
import { PRESETS, type Scene, SCENES } from "../../scenes/records.ts";
import { NETWORKS } from "../../networks/network_records.ts";
import { DEFAULT_NETWORK_ID, DEVICES, GROUPS } from "../../state/fleet_records.ts";
import type { ShowDraft } from "./show_draft.ts";
import { inBrief, type Note } from "./values.ts";

export function* noteLooseEnds(show: ShowDraft, note: Note): Steps {
  const groupCount = show.setting(GROUPS).length;
  const presets = show.list(PRESETS);
  const kinds: Record<string, (scene: Scene) => readonly (string | number)[]> = {
    group: ({ actions }) => listedGroups(actions).filter((id) => id >= groupCount),
    device: ({ actions }) =>
      [
        ...effectsOf(actions),
        ...actions.filter((action) => action.kind === "startblock" || action.kind === "live"),
      ]
        .flatMap(({ target }) => target.kind === "device" ? [target.value] : [])
        .filter((addr) => !show.get(DEVICES, addr)),
    preset: ({ actions }) =>
      [
        ...new Set(
          effectsOf(actions).filter(({ kind }) => kind === "rl_preset").map(presetReference),
        ),
      ]
        .flatMap((named) => named === undefined || findPreset(presets, named) ? [] : [named]),
    network: ({ network_scope: scope }) =>
      scope?.mode === "explicit"
        ? scope.network_ids.filter((id) => id !== DEFAULT_NETWORK_ID && !show.get(NETWORKS, id))
        : [],
  };
  for (const scene of show.list(SCENES)) {
    yield;
    for (const [noun, missingIn] of Object.entries(kinds)) {
      const missing = [...new Set(missingIn(scene))];
      if (missing.length === 0) continue;
      const named = `${noun}${missing.length === 1 ? "" : "s"} ${inBrief(missing)}`;
      note(`The scene "${scene.label}" names ${named}, which did not come in`);
    }
  }
}
