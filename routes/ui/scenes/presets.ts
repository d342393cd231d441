import type { Host } from "../../../services/host.ts";
import { effectsOf } from "../../../services/scenes/actions.ts";
import { findPreset, presetReference } from "../../../services/scenes/preset_library.ts";
import type { Preset } from "../../../services/scenes/records.ts";
import { NODE_CATALOG } from "../../../services/wled/catalog.ts";
import { nameList } from "../machinery/format.ts";
import { ringOfLook } from "../shared/rings.ts";
import { editorUrl } from "./editor_pages.ts";
import { effectName, staysInStep } from "./look_form.ts";
import { mountPresetEditor } from "./preset_editor.ts";
import { mountLibraryPage } from "./library_page.ts";
import type { Ui } from "../machinery/ui.ts";

export function mountPresets(ui: Ui): void {
  const { host } = ui;
  mountPresetEditor(ui);
  mountLibraryPage(ui, { kind: "presets", title: "Presets", view: () => listView(host) });
  ui.region("preset-uses", {
    template: "presets/uses",
    view: (key) => usesView(host, host.presets.get(key)),
  });
}

function usesView(host: Host, preset: Preset): object {
  const scenes = host.scenes.usingPreset(preset);
  const consequence = scenes.length === 0
    ? "No scene uses it."
    : `It is used by ${nameList(scenes.map(({ label }) => label), 6)}, where it will be skipped.`;
  return {
    path: encodeURIComponent(preset.key),
    scenes: scenes.map(({ key, label }) => ({ label, url: editorUrl("scene", key) })),
    question: `Delete this preset? ${consequence}`,
  };
}

function listView(host: Host): object {
  const presets = host.presets.list();
  const used = host.scenes.list().flatMap(({ actions }) => {
    const references = new Set(
      effectsOf(actions).flatMap((effect) => presetReference(effect) ?? []),
    );
    return [...new Set([...references].map((reference) => findPreset(presets, reference)))];
  });
  const uses = Map.groupBy(used, (preset) => preset);
  return {
    deleted: host.presets.deleted(),
    presets: presets.map((preset) => {
      const { mode, brightness } = preset.params;
      const effect = mode === null || mode === 0 ? undefined : NODE_CATALOG.effect(mode);
      return {
        id: preset.id,
        label: preset.label,
        path: encodeURIComponent(preset.key),
        ring: ringOfLook(preset.params),
        effect: brightness === 0 ? "Lights off" : effectName(preset.params),
        inStep: effect !== undefined && staysInStep(effect),
        useCount: uses.get(preset)?.length ?? 0,
      };
    }),
  };
}
