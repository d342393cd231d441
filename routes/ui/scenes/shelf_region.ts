import {
  DELETED_PRESETS,
  DELETED_SCENES,
  PRESETS,
  SCENES,
} from "../../../services/scenes/records.ts";
import type { Ui } from "../ui.ts";

/**
 * The live list of all scenes or presets. A long one takes tens of milliseconds to draw, which must
 * not happen at every packet of a run, so it is drawn again only when what it shows has changed.
 */
export function mountShelfRegion(ui: Ui, shelf: "scenes" | "presets", view: () => object): void {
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
