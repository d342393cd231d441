import type { Context } from "hono";
import * as v from "valibot";
import { RequestError } from "../../../services/base/errors.ts";
import { text } from "../../../services/base/lenient.ts";
import type { Device } from "../../../services/state/fleet_records.ts";
import { nameList, plural } from "../machinery/format.ts";
import type { Ui } from "../machinery/ui.ts";
import { chosenGroupId, GROUP_CHOICE, NAME } from "./fields.ts";
import { deviceRow } from "./rows.ts";

const SELECTION = v.object({ "macs[]": v.optional(v.array(text("macs")), []) });

/** What can be done to the ticked devices. A check with none ticked is a check of all. */
export function mountSelection(ui: Ui): void {
  const { host } = ui;
  const { devices, groups, start } = host.fleet;
  const selected = async (context: Context): Promise<Device[]> => {
    const chosen = devices.findAll((await ui.form(context, SELECTION))["macs[]"]);
    if (chosen.length > 0) return chosen;
    throw new RequestError("invalid", "No device is selected", { hint: "Tick one in the list." });
  };
  const namesOf = (chosen: readonly Device[]): string => nameList(chosen.map(({ name }) => name));

  ui.post("/ui/devices/check", "run", async (context) => {
    start.status({ selection: (await ui.form(context, SELECTION))["macs[]"] }, "page");
    return ui.done(context);
  });
  ui.post("/ui/devices/locate", "run", async (context) => {
    const chosen = await selected(context);
    await host.show.locate(chosen, "page");
    return ui.done(context, `Sent: ${namesOf(chosen)} should be flashing`);
  });
  ui.post("/ui/devices/move/ask", "edit", async (context) => {
    const chosen = await selected(context);
    return ui.dialog(context, {
      title: `Move ${plural(chosen.length, "device")}`,
      template: "devices/move",
      data: { chosen, names: namesOf(chosen), groups: groups.list() },
    });
  });
  ui.post("/ui/devices/move", "edit", async (context) => {
    const macs = (await selected(context)).map(({ addr }) => addr);
    const groupId = chosenGroupId(host, await ui.form(context, v.object(GROUP_CHOICE)));
    start.move({ macs, groupId }, "page");
    context.header("HX-Trigger", "selection-used");
    return ui.done(context);
  });
  ui.post("/ui/devices/rename/ask", "edit", async (context) => {
    const data = { chosen: (await selected(context)).map((device) => deviceRow(host, device)) };
    return ui.dialog(context, { title: "Rename", template: "devices/rename", data });
  });
  ui.post("/ui/devices/rename", "edit", async (context) => {
    const names = await ui.form(context, v.record(v.string(), NAME));
    devices.update(Object.entries(names).map(([addr, name]) => ({ addr, name })));
    context.header("HX-Trigger", "selection-used");
    return ui.done(context, "Renamed");
  });
  ui.post("/ui/devices/forget", "edit", async (context) => {
    const chosen = await selected(context);
    host.fleet.forget(chosen);
    context.header("HX-Trigger", "selection-used");
    const redirect = context.req.query("leave") === undefined ? undefined : "/racelink/devices";
    return ui.done(context, `Forgot ${namesOf(chosen)}`, { redirect });
  });
}
