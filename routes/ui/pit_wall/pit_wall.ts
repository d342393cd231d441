import type { Host } from "../../../services/host.ts";
import { mountCuePads } from "./cue_pads.ts";
import { badgeOf, SOURCE_NAMES } from "../shared/outcomes.ts";
import { mountQuickLook } from "./quick_look.ts";
import { mountReadiness } from "./readiness.ts";
import type { Ui } from "../machinery/ui.ts";

const ACTIVITY_ON_WALL = 3;
const ACTIVITY_IN_DIALOG = 100;

function activityView({ show }: Host, isFull: boolean): object {
  const entries = show.activity.list(isFull ? ACTIVITY_IN_DIALOG : ACTIVITY_ON_WALL)
    .map((entry) => ({ ...entry, badge: badgeOf(entry), from: SOURCE_NAMES[entry.source] }));
  return { entries, isFull };
}

export function mountPitWall(ui: Ui): void {
  for (const mount of [mountReadiness, mountCuePads, mountQuickLook]) mount(ui);
  ui.region("activity", {
    template: "pit_wall/activity",
    view: (argument) => activityView(ui.host, argument === "full"),
  });
  ui.get("/ui/activity", "view", (context) =>
    ui.dialog(context, {
      title: "Activity",
      template: "shared/region",
      data: { name: "activity", argument: "full" },
      wide: true,
    }));
  ui.get("/", "view", (context) =>
    ui.page(context, {
      title: "Pit wall",
      nav: "",
      template: "pit_wall/page",
      data: { panels: ui.pitWallPanels },
      scripts: ["pit_wall"],
      styles: ["pit_wall"],
    }));
}
