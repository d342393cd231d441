import { UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import type { Ui } from "../machinery/ui.ts";
import { healthOf, sortedRows, toSort } from "./rows.ts";
import { healthLine, taskLine } from "./status_line.ts";

/** The table is live in slices: morphing 200 rows for one new reading makes a tablet stutter. */
const SLICES = 8;
const LEAST_SLICE_ROWS = 25;

/** The fleet as a table, and what can be done to all of it. */
export function mountDeviceList(ui: Ui): void {
  const { host } = ui;
  const { devices, groups, tasks, start } = host.fleet;

  ui.region("device-rows", {
    template: "devices/rows",
    view: (argument) => {
      const [sort, slice] = argument.split(" ");
      const size = Math.max(Math.ceil(devices.list().length / SLICES), LEAST_SLICE_ROWS);
      const first = Number(slice) * size;
      if (first >= devices.list().length) return { rows: [] };
      const all = sortedRows(host, toSort(sort));
      const members = Map.groupBy(all, ({ groupId }) => groupId);
      // Where every gate is a group of its own, headings would only say each row twice.
      const hasHeadings = toSort(sort).endsWith("group") && members.size < all.length;
      return {
        rows: all.slice(first, first + size).map((row) => {
          const inGroup = members.get(row.groupId) ?? [];
          const isFirst = hasHeadings && inGroup[0] === row;
          const heading = isFirst && { uid: groups.list()[row.groupId]?.uid, ...healthOf(inGroup) };
          return { ...row, heading };
        }),
      };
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
      scripts: ["devices", "rename_pattern", "gate_order"],
      styles: ["devices", "checklist"],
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
  ui.post("/ui/devices/resend-groups", "edit", (context) => {
    start.forceGroups({ skipOffline: false }, "page");
    return ui.done(context);
  });
  ui.post("/ui/devices/cancel", "edit", (context) => {
    tasks.cancel();
    return ui.done(context);
  });
}
