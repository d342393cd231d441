import type { Context } from "hono";
import * as v from "valibot";
import { RequestError } from "../../../services/base/errors.ts";
import type { Host } from "../../../services/host.ts";
import { FLAG_NAMES, type Flags } from "../../../services/scenes/actions.ts";
import { draftScene, presetContent } from "../../../services/scenes/parse/inputs.ts";
import { LOOK, NO_FLAGS } from "../../../services/scenes/parse/params.ts";
import type { Preset, PresetContent } from "../../../services/scenes/records.ts";
import type { Ui } from "../machinery/ui.ts";
import { choicesFor, groupName } from "./choices.ts";
import { editorUrl, type EditorView, mountEditorPages } from "./editor_pages.ts";
import { FormFields } from "./form_fields.ts";
import { lookView, NEW_LOOK, readLook, withEffectDefaults } from "./look_form.ts";
import { BASE, type Base, saveDraft } from "./saved_state.ts";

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
  params: v.parse(LOOK, NEW_LOOK),
  flags: NO_FLAGS,
};

export function mountPresetEditor(ui: Ui): void {
  const { host } = ui;
  const answer = (context: Context, draft: Draft): Response =>
    ui.fragment(context, "presets/editor", editorView(draft, host));

  mountEditorPages(ui, {
    noun: "preset",
    library: host.presets,
    script: "editor",
    view: (_, saved) => editorView(startDraft(saved), host),
  });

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
    throw new RequestError(
      "unavailable",
      `Not sent: ${result?.reason ?? "another command came first"}`,
    );
  }
}

function editorView({ base, preset, groupId }: Draft, host: Host): EditorView {
  const content = ({ label, params, flags }: PresetContent): string =>
    JSON.stringify([label.trim(), params, flags]);
  const { groups } = choicesFor(host, "wled_control");
  return {
    base,
    preset,
    groupId,
    carried: JSON.stringify({ base, params: preset.params }),
    unsaved: content(preset) !== content((base && host.presets.find(base.key)) ?? BLANK),
    url: editorUrl("preset", base?.key),
    title: preset.label.trim() || "New preset",
    look: lookView(preset.params),
    groups: groups.filter(({ count }) => count > 0).map(({ id }) => ({
      id,
      name: groupName(host, id),
    })),
  };
}
