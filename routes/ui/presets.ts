import type { Context } from "hono";
import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import type { Host } from "../../services/host.ts";
import { effectsOf, FLAG_NAMES, type Flags } from "../../services/scenes/actions.ts";
import { draftScene, presetContent } from "../../services/scenes/parse/inputs.ts";
import { LOOK, NO_FLAGS } from "../../services/scenes/parse/params.ts";
import { findPreset, presetReference } from "../../services/scenes/preset_library.ts";
import type { Preset, PresetContent } from "../../services/scenes/records.ts";
import { NODE_CATALOG } from "../../services/wled/catalog.ts";
import { nameList } from "./format.ts";
import { choicesFor, groupName } from "./scenes/choices.ts";
import { lookColour } from "./scenes/describe.ts";
import { editorUrl } from "./scenes/editor_view.ts";
import { FormFields } from "./scenes/form_fields.ts";
import { mountLibraryPresses } from "./scenes/library_presses.ts";
import {
  effectName,
  lookView,
  readLook,
  staysInStep,
  USUAL_BRIGHTNESS,
  withEffectDefaults,
} from "./scenes/look_form.ts";
import { BASE, type Base, saveDraft, savedStateView } from "./scenes/saved_state.ts";
import { mountShelfRegion } from "./scenes/shelf_region.ts";
import type { Ui } from "./ui.ts";

/** Unsaved work on a preset, which the page carries as it does a scene's. */
interface Draft {
  readonly base?: Base;
  readonly preset: PresetContent;
  /** The group to try it on; all of them if undefined. */
  readonly groupId?: number;
}

const CARRIED = v.object({ base: v.optional(BASE), params: LOOK });
const BLANK: PresetContent = {
  label: "",
  params: v.parse(LOOK, { mode: 0, color1: [255, 255, 255], brightness: USUAL_BRIGHTNESS }),
  flags: NO_FLAGS,
};

export function mountPresets(ui: Ui): void {
  const { host } = ui;
  const answer = (context: Context, draft: Draft): Response =>
    ui.fragment(context, "presets/editor", editorView(draft, host));
  const page = (context: Context, saved?: Preset): Response =>
    ui.page(context, {
      title: saved?.label ?? "New preset",
      nav: "presets",
      template: "presets/editor_page",
      data: { ...editorView(startDraft(saved), host), withMap: true },
      scripts: ["editor"],
      styles: ["editor"],
    });

  mountLibraryPresses(ui, "presets");
  mountShelfRegion(ui, "presets", () => listView(host));
  ui.region("preset-state", {
    template: "scenes/saved_state",
    view: (base) => savedStateView(host, "preset", base),
  });
  ui.region("preset-uses", {
    template: "presets/uses",
    view: (key) => usesView(host, host.presets.get(key)),
  });

  ui.get(
    "/presets",
    "view",
    (context) =>
      ui.page(context, {
        title: "Presets",
        nav: "presets",
        template: "presets/page",
        scripts: ["list_search"],
        styles: ["editor"],
      }),
  );
  ui.get("/presets/new", "view", (context) => page(context));
  ui.get(
    "/presets/edit/:key",
    "view",
    (context) => page(context, host.presets.get(context.req.param("key") ?? "")),
  );

  ui.post("/ui/preset-editor/edit", "view", async (context) => {
    const form = await FormFields.read(ui, context);
    const draft = readDraft(form);
    const { base, preset, groupId } = draft;
    if (form.text("press") === "discard") {
      return answer(context, { ...startDraft(base && host.presets.find(base.key)), groupId });
    }
    const params = form.text("press") === "defaults"
      ? withEffectDefaults(preset.params)
      : preset.params;
    return answer(context, { ...draft, preset: { ...preset, params } });
  });

  ui.post("/ui/preset-editor/save", "edit", async (context) => {
    const form = await FormFields.read(ui, context);
    const { base, preset, groupId } = readDraft(form);
    const saved = saveDraft(host.presets, { base, input: preset, how: form.text("press") });
    ui.toast(context, "Saved");
    return answer(context, { ...startDraft(saved), groupId });
  });

  ui.post("/ui/preset-editor/try", "run", async (context) => {
    const draft = readDraft(await FormFields.read(ui, context));
    await tryOut(host, draft);
    ui.toast(
      context,
      `Sent to ${draft.groupId === undefined ? "all gates" : groupName(host, draft.groupId)}`,
    );
    return answer(context, draft);
  });
}

function startDraft(saved?: Preset): Draft {
  return saved ? { base: v.parse(BASE, saved), preset: saved } : { preset: BLANK };
}

function readDraft(form: FormFields): Draft {
  const { base, params } = form.carried(CARRIED);
  const flags = Object.fromEntries(FLAG_NAMES.map((name) => [name, form.has(name)])) as Flags;
  const checked = presetContent({ params: readLook(form, params), flags }, {
    ...BLANK,
    label: "unnamed",
  });
  return {
    base,
    preset: { ...checked, label: form.text("label") ?? "" },
    groupId: form.number("group"),
  };
}

/** Shows it at once, even if it is meant to be armed. */
async function tryOut(
  host: Host,
  { preset: { label, params, flags }, groupId }: Draft,
): Promise<void> {
  const action = {
    kind: "wled_control",
    target: groupId === undefined ? { kind: "broadcast" } : { kind: "groups", value: [groupId] },
    params,
    flags_override: { force_tt0: flags.force_tt0, force_reapply: flags.force_reapply },
  };
  const scene = draftScene({
    label: label.trim() || "New preset",
    playback: "precise",
    actions: [action],
  });
  const { ok, actions: [result] } = await host.show.run(scene, { source: "page" }).done;
  if (!ok) {
    throw new RequestError("failed", `Not sent: ${result?.reason ?? "another command came first"}`);
  }
}

function editorView({ base, preset, groupId }: Draft, host: Host): object {
  const content = ({ label, params, flags }: PresetContent): string =>
    JSON.stringify([label.trim(), params, flags]);
  const { groups } = choicesFor(host, "wled_control");
  return {
    base,
    preset,
    groupId,
    carried: JSON.stringify({ base, params: preset.params }),
    unsaved: content(preset) !== content((base && host.presets.find(base.key)) ?? BLANK),
    url: base ? `/racelink/presets/edit/${encodeURIComponent(base.key)}` : "/racelink/presets/new",
    title: preset.label.trim() || "New preset",
    look: lookView(preset.params),
    groups: groups.filter(({ count }) => count > 0).map(({ id }) => ({
      id,
      name: groupName(host, id),
    })),
  };
}

function usesView(host: Host, preset: Preset): object {
  const scenes = host.scenes.usingPreset(preset);
  const consequence = scenes.length === 0
    ? "No scene uses it."
    : `It is used by ${nameList(scenes.map(({ label }) => label), 6)}, where it will be skipped.`;
  return {
    path: encodeURIComponent(preset.key),
    scenes: scenes.map(({ key, label }) => ({ label, url: editorUrl(key) })),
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
        colour: lookColour(preset.params),
        effect: brightness === 0 ? "Lights off" : effectName(preset.params),
        inStep: effect !== undefined && staysInStep(effect),
        useCount: uses.get(preset)?.length ?? 0,
      };
    }),
  };
}
