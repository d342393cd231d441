import * as v from "valibot";
import { Emitter } from "../../../services/base/emitter.ts";
import { coalesce } from "../../../services/base/clock.ts";
import { address } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";
import { placeDevice, resetLayout } from "../../../services/show/pit_wall/track_layout.ts";
import { mountCuePads } from "./cue_pads.ts";
import { badgeOf, SOURCE_NAMES } from "../shared/outcomes.ts";
import { mountQuickLook } from "./quick_look.ts";
import { mountReadiness } from "./readiness.ts";
import { trackMapView } from "../shared/track_map.ts";
import type { Ui } from "../machinery/ui.ts";

const ACTIVITY_ON_WALL = 3;
const ACTIVITY_IN_DIALOG = 100;
const CASCADE_FRAME_MS = 30;

function percent(name: string): v.GenericSchema<string, number> {
  const message = `${name} must be a number from 0 to 100`;
  return v.pipe(
    v.string(),
    v.decimal(message),
    v.transform(Number),
    v.minValue(0, message),
    v.maxValue(100, message),
  );
}

const PlaceForm = v.object({ addr: address(), x: percent("x"), y: percent("y") });

function activityView({ show }: Host, isFull: boolean): object {
  const entries = show.activity.list(isFull ? ACTIVITY_IN_DIALOG : ACTIVITY_ON_WALL)
    .map((entry) => ({ ...entry, badge: badgeOf(entry), from: SOURCE_NAMES[entry.source] }));
  return { entries, isFull };
}

function mountTrack(ui: Ui): void {
  const { host } = ui;
  // A cascade counts down inside the gates, so no event marks the moments at which they change.
  const frame = new Emitter();
  const nextFrame = coalesce(host.clock, CASCADE_FRAME_MS, () => frame.emit());
  ui.region("track", {
    template: "pit_wall/track",
    changes: [frame],
    view() {
      if (host.fleet.devices.list().some((device) => host.show.looks.of(device).shown.countdown)) {
        nextFrame.request();
      }
      return trackMapView(host);
    },
  });
  ui.post("/ui/track/place", "edit", async (context) => {
    const { addr, ...point } = await ui.form(context, PlaceForm);
    placeDevice(host.repository, addr, point);
    return ui.done(context);
  });
  ui.post("/ui/track/reset", "edit", (context) => {
    resetLayout(host.repository);
    return ui.done(context, "The track is laid out automatically");
  });
}

export function mountPitWall(ui: Ui): void {
  for (const mount of [mountReadiness, mountCuePads, mountQuickLook, mountTrack]) mount(ui);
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
