import type { Context } from "hono";
import * as v from "valibot";
import { UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { RequestError } from "../../../services/base/errors.ts";
import { text } from "../../../services/base/lenient.ts";
import type { Device } from "../../../services/state/fleet_records.ts";
import { nameList, plural } from "../format.ts";
import type { Ui } from "../ui.ts";
import { chosenGroupId, GROUP_CHOICE } from "./group_choice.ts";
import { sortedRows, toSort } from "./rows.ts";
import { healthLine, taskLine } from "./status_line.ts";

/** The table is live in slices: morphing 200 rows for one new reading makes a tablet stutter. */
const SLICES = 8;
const LEAST_SLICE_ROWS = 25;

const SELECTION = v.object({ "macs[]": v.optional(v.array(text("macs")), []) });

/** The fleet as a table, and what can be done to all of it or to the ticked rows. */
export function mountDeviceList(ui: Ui): void {
  const { host } = ui;
  const { devices, groups, tasks, start } = host.fleet;

  ui.region("device-rows", {
    template: "devices/rows",
    view: (argument) => {
      const [sort, slice] = argument.split(" ");
      const size = Math.max(Math.ceil(devices.list().length / SLICES), LEAST_SLICE_ROWS);
      const first = Number(slice) * size;
      const isInUse = first < devices.list().length;
      return { rows: isInUse ? sortedRows(host, toSort(sort)).slice(first, first + size) : [] };
    },
  });
  ui.region("fleet-status", {
    template: "devices/status",
    view: (argument) => {
      const task = taskLine(host);
      if (argument !== "list") return { line: task };
      // The list always has a line, so that its rows do not jump when a task starts or ends.
      const unconfigured = task?.running ? 0 : groups.members(UNASSIGNED_GROUP).length;
      return { line: task ?? healthLine(host), unconfigured };
    },
  });
  ui.region("group-options", {
    template: "devices/group_options",
    view: () => ({ groups: groups.list() }),
  });

  ui.get("/devices", "view", (context) =>
    ui.page(context, {
      title: "Devices",
      nav: "devices",
      template: "devices/list",
      data: { sort: toSort(context.req.query("sort")), slices: SLICES },
      scripts: ["devices"],
      styles: ["devices"],
    }));
  ui.get("/ui/devices/sorted", "view", (context) => {
    const sort = toSort(context.req.query("sort"));
    context.header("HX-Replace-Url", `/racelink/devices?sort=${sort}`);
    return ui.fragment(context, "devices/table", { sort, slices: SLICES });
  });

  ui.post("/ui/devices/discover", "edit", (context) => {
    // After a fresh install the nodes may still be in the groups that another host gave them.
    start.discover({ discoveryGroup: "all" }, "page");
    return ui.done(context);
  });
  ui.post("/ui/devices/check", "run", async (context) => {
    start.status({ selection: (await ui.form(context, SELECTION))["macs[]"] }, "page");
    return ui.done(context);
  });
  ui.post("/ui/devices/resend-groups", "edit", (context) => {
    start.forceGroups({ skipOffline: false }, "page");
    return ui.done(context);
  });
  ui.post("/ui/devices/cancel", "edit", (context) => {
    tasks.cancel();
    return ui.done(context);
  });

  const selected = async (context: Context): Promise<Device[]> => {
    const chosen = devices.findAll((await ui.form(context, SELECTION))["macs[]"]);
    if (chosen.length > 0) return chosen;
    throw new RequestError("invalid", "No device is selected", { hint: "Tick one in the list." });
  };
  const namesOf = (chosen: readonly Device[]): string => nameList(chosen.map(({ name }) => name));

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
  ui.post("/ui/devices/forget", "edit", async (context) => {
    const chosen = await selected(context);
    host.fleet.forget(chosen);
    context.header("HX-Trigger", "selection-used");
    const redirect = context.req.query("leave") === undefined ? undefined : "/racelink/devices";
    return ui.done(context, `Forgot ${namesOf(chosen)}`, { redirect });
  });
}
