// The track map's live regions, and the presses on it.
import * as v from "valibot";
import { coalesce } from "../../../services/base/clock.ts";
import { Emitter } from "../../../services/base/emitter.ts";
import { address } from "../../../services/base/lenient.ts";
import {
  mapPicture,
  MAX_PICTURE_BYTES,
  removeMapPicture,
  setMapPicture,
} from "../../../services/show/pit_wall/map_picture.ts";
import { percent, placeDevice, resetLayout } from "../../../services/show/pit_wall/track_layout.ts";
import { uploadedBytes } from "../../upload.ts";
import type { Ui } from "../machinery/ui.ts";
import { trackMapView } from "../shared/track_map.ts";
import { gateCardView } from "./gate_card.ts";

const RECHECK_MS = 700;

const PlaceForm = v.object({ addr: address(), x: percent("x"), y: percent("y") });

function mountRegions(ui: Ui): void {
  const { host } = ui;
  // A cascade, a flash and a locate count down inside the gates, so no event marks their ends.
  const frame = new Emitter();
  const recheck = coalesce(host.clock, RECHECK_MS, () => frame.emit());
  const region = (name: string, template: string, view: (argument: string) => object): void =>
    ui.region(name, {
      template,
      changes: [frame, host.radios.attachmentChanged],
      view(argument) {
        const shown = host.fleet.devices.list().map((device) => host.show.looks.of(device).shown);
        if (shown.some((has) => has.countdown ?? has.flash ?? has.indicator)) recheck.request();
        return view(argument);
      },
    });
  region("track", "pit_wall/track", () => ({ ...trackMapView(host), isWall: true }));
  region("scene-map", "shared/track_map", () => trackMapView(host));
  region("map-gate", "map/gate", (addr) => gateCardView(host, addr));
}

export function mountMap(ui: Ui): void {
  const { repository, fleet } = ui.host;
  mountRegions(ui);
  ui.get("/ui/track/gates/:addr", "view", (context) => {
    const { addr, name } = fleet.devices.get(context.req.param("addr") ?? "");
    return ui.dialog(context, { title: name, template: "map/gate_card", data: { addr } });
  });
  ui.post("/ui/track/place", "edit", async (context) => {
    const { addr, ...point } = await ui.form(context, PlaceForm);
    placeDevice(repository, addr, point);
    return ui.done(context);
  });
  ui.post("/ui/track/reset", "edit", (context) => {
    resetLayout(repository);
    return ui.done(context, "The track is laid out automatically");
  });
  ui.get("/ui/track/picture", "edit", (context) =>
    ui.dialog(context, {
      title: "Picture of the field",
      template: "map/picture",
      data: { hasPicture: mapPicture(repository) !== undefined, maxBytes: MAX_PICTURE_BYTES },
    }));
  ui.post("/ui/track/picture", "edit", async (context) => {
    setMapPicture(repository, await uploadedBytes(context));
    return ui.done(context, "The picture is on the map");
  }, { upload: true });
  ui.post("/ui/track/picture/remove", "edit", (context) => {
    removeMapPicture(repository);
    return ui.done(context, "The picture is removed");
  });
}
