// The page that lists all scenes, or all presets.
import {
  DELETED_PRESETS,
  DELETED_SCENES,
  PRESETS,
  SCENES,
} from "../../../services/scenes/records.ts";
import type { Ui } from "../ui.ts";

type Shelf = "scenes" | "presets";

export function mountShelf(
  ui: Ui,
  { shelf, title, view }: { shelf: Shelf; title: string; view: () => object },
): void {
  const page = { title, nav: shelf, template: `${shelf}/page` };
  ui.get(
    `/${shelf}`,
    "view",
    (context) => ui.page(context, { ...page, scripts: ["list_search"], styles: ["editor"] }),
  );
  mountList(ui, shelf, view);
  mountPresses(ui, shelf);
}

/**
 * A long list takes tens of milliseconds to draw, which must
 * not happen at every packet of a run, so it is drawn again only when what it shows has changed.
 */
function mountList(ui: Ui, shelf: Shelf, view: () => object): void {
  const { repository } = ui.host;
  let drawn: { sources: readonly unknown[]; html: string } | undefined;
  ui.region(shelf, {
    template: "scenes/shelf",
    view() {
      const sources = [
        repository.list(SCENES),
        repository.list(PRESETS),
        repository.setting(DELETED_SCENES),
        repository.setting(DELETED_PRESETS),
      ];
      if (!drawn?.sources.every((source, index) => source === sources[index])) {
        drawn = { sources, html: ui.renderer.render(`${shelf}/list`, view()) };
      }
      return drawn as object;
    },
  });
}

function mountPresses(ui: Ui, shelf: Shelf): void {
  const library = ui.host[shelf];

  ui.post(`/ui/${shelf}/:key/duplicate`, "edit", (context) => {
    const { key, label } = library.duplicate(context.req.param("key") ?? "");
    return ui.done(context, `Made "${label}"`, { redirect: `/racelink/${shelf}/edit/${key}` });
  });

  ui.post(`/ui/${shelf}/:key/delete`, "edit", (context) => {
    const { id, key, label } = library.get(context.req.param("key") ?? "");
    library.delete(key);
    return ui.done(context, `Deleted "${label}"`, {
      undo: `/racelink/ui/${shelf}/${id}/restore`,
      redirect: context.req.query("leave") === undefined ? undefined : `/racelink/${shelf}`,
    });
  });

  ui.post(`/ui/${shelf}/:id/restore`, "edit", (context) => {
    const { label } = library.restore(Number(context.req.param("id")));
    return ui.done(context, `"${label}" is back`);
  });
}
