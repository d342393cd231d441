import type { Ui } from "../ui.ts";

/** Duplicate, delete and undo, which work alike for scenes and presets. */
export function mountLibraryPresses(ui: Ui, shelf: "scenes" | "presets"): void {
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
