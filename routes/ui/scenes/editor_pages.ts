import type { Context } from "hono";
import type { Ui } from "../machinery/ui.ts";
import { savedStateView } from "./saved_state.ts";

type Noun = "scene" | "preset";

export type EditorView = { readonly title: string } & Record<string, unknown>;

interface Editor<Saved> {
  readonly noun: Noun;
  readonly library: { get(key: string): Saved };
  readonly script: string;
  /** The editor as it opens on a saved record, or on a new one. */
  view(context: Context, saved?: Saved): EditorView;
}

export function editorUrl(noun: Noun, key?: string): string {
  return `/racelink/${noun}s/${key === undefined ? "new" : `edit/${encodeURIComponent(key)}`}`;
}

/** The pages for a new and a saved record, and the region that tells of changes made elsewhere. */
export function mountEditorPages<Saved>(ui: Ui, editor: Editor<Saved>): void {
  const { noun, library, script } = editor;
  const page = (context: Context, saved?: Saved): Response => {
    const view = editor.view(context, saved);
    return ui.page(context, {
      title: view.title,
      nav: `${noun}s`,
      template: `${noun}s/editor_page`,
      data: { ...view, withMap: true },
      scripts: [script],
      styles: ["editor"],
    });
  };
  ui.get(`/${noun}s/new`, "view", (context) => page(context));
  ui.get(
    `/${noun}s/edit/:key`,
    "view",
    (context) => page(context, library.get(context.req.param("key") ?? "")),
  );
  ui.region(`${noun}-state`, {
    template: "scenes/saved_state",
    view: (base) => savedStateView(ui.host, noun, base),
  });
}
