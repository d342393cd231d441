import { mountCuePads } from "./cue_pads.ts";
import { mountActivity } from "./activity.ts";
import { mountQuickLook } from "./quick_look.ts";
import { mountReadiness } from "./readiness.ts";
import type { Ui } from "../machinery/ui.ts";

export function mountPitWall(ui: Ui): void {
  for (const mount of [mountReadiness, mountCuePads, mountQuickLook, mountActivity]) mount(ui);
  ui.get("/", "view", (context) =>
    ui.page(context, {
      title: "Pit wall",
      nav: "",
      template: "pit_wall/page",
      data: { panels: ui.pitWallPanels },
      strip: "race-panel",
      scripts: ["pit_wall", "pads", "gate_order", "tones"],
      styles: ["pads", "pit_wall", "checklist"],
    }));
}
