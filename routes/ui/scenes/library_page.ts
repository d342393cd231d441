// The page that lists all scenes, or all presets.
import {
  DELETED_PRESETS,
  DELETED_SCENES,
  PRESETS,
  SCENES,
} from "../../../services/scenes/records.ts";
import type { Ui } from "../machinery/ui.ts";

type LibraryKind = "scenes" | "presets";

export function mountLibraryPage(
  ui: Ui,
  { kind, title, view }: { kind: LibraryKind; title: string; view: () => object },
): void {
  const page = { title, nav: kind, template: `${kind}/page` };
  ui.get(
    `/${kind}`,
    "view",
    (context) =>
      ui.page(context, { ...page, scripts: ["list_search", "light/rings"], styles: ["editor"] }),
  );
  mountList(ui, kind, view);
  mountPresses(ui, kind);
}

/**
 * A long list takes tens of milliseconds to draw, which must
 * not happen at every packet of a run, so it is drawn again only when what it shows has changed.
 */
function mountList(ui: Ui, kind: LibraryKind, view: () => object): void {
  const { repository } = ui.host;
  let drawn: { sources: readonly unknown[]; html: string } | undefined;
  ui.region(kind, {
    template: "scenes/library",
    view() {
      const sources = [
        repository.list(SCENES),
        repository.list(PRESETS),
        repository.setting(DELETED_SCENES),
        repository.setting(DELETED_PRESETS),
      ];
      if (!drawn?.sources.every((source, index) => source === sources[index])) {
        drawn = { sources, html: ui.renderer.render(`${kind}/list`, view()) };
      }
      return drawn as object;
    },
  });
}

function mountPresses(ui: Ui, kind: LibraryKind): void {
  const library = ui.host[kind];

  ui.post(`/ui/${kind}/:key/duplicate`, "edit", (context) => {
    const { key, label } = library.duplicate(context.req.param("key") ?? "");
    return ui.done(context, `Made "${label}"`, { redirect: `/racelink/${kind}/edit/${key}` });
  });

  ui.post(`/ui/${kind}/:key/delete`, "edit", (context) => {
    const { id, key, label } = library.get(context.req.param("key") ?? "");
    library.delete(key);
    return ui.done(context, `Deleted "${label}"`, {
      undo: `/racelink/ui/${kind}/${id}/restore`,
      redirect: context.req.query("leave") === undefined ? undefined : `/racelink/${kind}`,
    });
  });

  ui.post(`/ui/${kind}/:id/restore`, "edit", (context) => {
    const { label } = library.restore(Number(context.req.param("id")));
    return ui.done(context, `"${label}" is back`);
  });
}
