import * as v from "valibot";
import { parseInput } from "../../../services/base/lenient.ts";
import {
  BLOCK_CHANNELS,
  DmxChangesSchema,
  groupRoom,
  PROTOCOL_NAMES,
} from "../../../services/dmx/settings.ts";
import { GROUPS } from "../../../services/state/fleet_records.ts";
import type { Ui } from "../machinery/ui.ts";

export function mountDmx(ui: Ui): void {
  const { dmx, repository } = ui.host;
  ui.settingsSections.push({
    id: "dmx",
    title: "DMX",
    icon: "gauge",
    order: 62,
    role: "edit",
    template: "dmx/settings",
    view: () => ({ dmx: dmx.status, names: PROTOCOL_NAMES }),
  });
  ui.region("dmx-status", {
    template: "dmx/status",
    role: "edit",
    view: () => ({ ...dmx.status, names: PROTOCOL_NAMES }),
    changes: [dmx.changed],
  });
  ui.region("dmx-channels", {
    template: "dmx/channels",
    role: "edit",
    view() {
      const { status } = dmx;
      const groups = repository.setting(GROUPS).slice(1, 1 + groupRoom(status));
      return { first: status.start_address, size: BLOCK_CHANNELS, groups };
    },
    changes: [dmx.changed],
  });

  // A switch that is off is left out of its form.
  ui.post("/ui/dmx", "edit", async (context) => {
    const fields = await ui.form(context, v.record(v.string(), v.unknown()));
    await dmx.configure(parseInput(DmxChangesSchema, { sacn: false, artnet: false, ...fields }));
    return ui.done(context, dmx.status.listening.length > 0 ? "DMX is on" : "DMX is off");
  });
}
