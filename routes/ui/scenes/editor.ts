import type { Context } from "hono";
import { draftScene } from "../../../services/scenes/parse/inputs.ts";
import type { Scene } from "../../../services/scenes/records.ts";
import { readable, withDraftMessages } from "../../draft_messages.ts";
import type { Ui } from "../machinery/ui.ts";
import { type Draft, originOf, readDraft, rearrange, startDraft } from "./draft.ts";
import { type EditorView, mountEditorPages } from "./editor_pages.ts";
import { editorView } from "./editor_view.ts";
import { FormFields } from "./form_fields.ts";
import { saveDraft } from "./saved_state.ts";
import { TrialRuns } from "./trial_runs.ts";

export function mountEditor(ui: Ui): void {
  const { host } = ui;
  const trials = new TrialRuns(host.show);
  const seen = (context: Context, saved?: Scene): Scene | undefined =>
    saved && readable(context, saved);
  const view = (context: Context, draft: Draft): EditorView =>
    editorView(draft, host, {
      origin: new URL(context.req.url).origin,
      original: seen(context, originOf(draft, host)),
    });
  const answer = (context: Context, draft: Draft): Response =>
    ui.fragment(context, "scenes/editor", view(context, draft));

  mountEditorPages(ui, {
    noun: "scene",
    library: host.scenes,
    script: "scene_editor",
    view: (context, saved) => view(context, startDraft(seen(context, saved))),
  });
  ui.region("scene-result", {
    template: "scenes/result",
    view(argument) {
      const [scene = "", index] = argument.split(":");
      return { status: trials.statusOf(scene, Number(index)) };
    },
    changes: [trials.changed],
  });

  // Changes nothing on the host, so anybody who may look may do it.
  ui.post("/ui/scene-editor/edit", "view", async (context) => {
    const form = await FormFields.read(ui, context);
    const draft = readDraft(form, host);
    const press = form.text("press");
    if (press === "discard") {
      return answer(
        context,
        startDraft(seen(context, draft.base && host.scenes.find(draft.base.key)), draft.serial + 1),
      );
    }
    return answer(context, press ? rearrange(draft, press, host) : draft);
  });

  ui.post("/ui/scene-editor/save", "edit", async (context) => {
    const form = await FormFields.read(ui, context);
    const draft = finished(readDraft(form, host));
    const [how, original] = [form.text("press"), originOf(draft, host)];
    const saved = saveDraft(host.scenes, { ...draft, input: draft.scene, how, original });
    ui.toast(context, "Saved");
    return answer(context, { ...startDraft(saved, draft.serial), open: draft.open });
  });

  ui.post("/ui/scene-editor/run", "run", async (context) => {
    const draft = finished(readDraft(await FormFields.read(ui, context), host));
    const scene = draftScene({ ...draft.scene, label: draft.scene.label.trim() });
    const playable = withDraftMessages(context, scene, originOf(draft, host));
    trials.start({ ...playable, key: draft.base?.key ?? "draft" }, scene);
    return answer(context, draft);
  });
}

function finished(draft: Draft): Draft {
  if (draft.unfinished) throw draft.unfinished.problem;
  return draft;
}
