import * as v from "valibot";
import { RequestError } from "../../../services/base/errors.ts";
import { WLED_DEVICES } from "../../../services/lights/light_records.ts";
import {
  changeSettings,
  LIVE_SETTINGS,
  LiveChangesSchema,
} from "../../../services/live/settings.ts";
import { INPUT_OF } from "../../../services/live/sources.ts";
import type { Target } from "../../../services/scenes/actions.ts";
import { DEVICES, GROUPS, WIFI_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import { giveLiveLook } from "../../api/live.ts";
import type { Ui } from "../machinery/ui.ts";
import { liveView, readLive, SOURCE_NAMES } from "../shared/live_form.ts";

const LookForm = v.record(v.string(), v.string());

export function mountLiveLooks(ui: Ui): void {
  const { host } = ui;
  const { live, repository } = host;
  const wifiLights = () =>
    repository.list(DEVICES).filter(({ networkId }) => networkId === WIFI_NETWORK_ID);

  /** A group is named by its uid, since its number may change while the page is open. */
  function targetOf(where = ""): Target {
    if (where === "") return { kind: "broadcast" };
    if (repository.get(DEVICES, where)) return { kind: "device", value: where };
    const id = repository.setting(GROUPS).findIndex(({ uid }) => uid === where);
    if (id >= 0) return { kind: "groups", value: [id] };
    throw new RequestError("not_found", "That light or group no longer exists", { field: "where" });
  }

  ui.get("/live-looks", "view", (context) => {
    const lights = wifiLights();
    return ui.page(context, {
      title: "Live looks",
      nav: "",
      template: "live_looks/page",
      scripts: ["live_looks/page"],
      styles: ["live_looks"],
      data: {
        lights,
        groups: repository.setting(GROUPS)
          .filter((_, id) => lights.some(({ groupId }) => groupId === id)),
        fields: liveView({ source: "spectrum" }),
        settings: repository.setting(LIVE_SETTINGS),
      },
    });
  });
  ui.region("live-lights", {
    template: "live_looks/lights",
    view: () => ({
      lights: live.list().map((light) => ({
        ...light,
        label: SOURCE_NAMES[light.source],
        input: INPUT_OF[light.source],
      })),
    }),
    changes: [live.changed, host.lights.changed],
  });
  ui.region("live-link", {
    template: "live_looks/link",
    view: () => ({
      hasLights: repository.list(WLED_DEVICES).length > 0,
      count: live.list().length,
    }),
    changes: [live.changed],
  });

  ui.post("/ui/live-looks", "run", async (context) => {
    const form = await ui.form(context, LookForm);
    const params = readLive((name) => form[name], {});
    await giveLiveLook(host, { target: targetOf(form.where), params, source: "page" });
    return ui.done(context, params.source === "none" ? "Live look ended" : "Live look set");
  });
  ui.post("/ui/live-looks/settings", "edit", async (context) => {
    changeSettings(repository, await ui.form(context, LiveChangesSchema));
    return ui.done(context, "Saved");
  });
}
