import { importFleetCsv } from "../../../services/storage/fleet_import.ts";
import { download } from "../../download.ts";
import { uploadedBytes } from "../../upload.ts";
import { nameList, plural } from "../machinery/format.ts";
import type { Ui } from "../machinery/ui.ts";
import { sortedRows } from "./rows.ts";

export function mountSpreadsheet(ui: Ui): void {
  const { host } = ui;
  ui.get(
    "/ui/devices/spreadsheet",
    "view",
    (context) => ui.dialog(context, { title: "Spreadsheet", template: "devices/spreadsheet" }),
  );
  ui.get("/devices.csv", "view", async () => {
    const { formatFleetCsv } = await import("../../../services/storage/fleet_csv.ts");
    const text = formatFleetCsv(sortedRows(host, "group"));
    return download({ fileName: "racelink-fleet.csv", type: "text/csv", text });
  });
  ui.post("/devices.csv", "edit", async (context) => {
    const bytes = await uploadedBytes(context);
    const { devices, newGroups, unknown } = await importFleetCsv(bytes, host);
    const added = newGroups.length > 0 ? ` and added ${plural(newGroups.length, "group")}` : "";
    return ui.done(
      context,
      `Changed ${plural(devices.length, "device")}${added}`,
      unknown.length === 0 ? {} : {
        tone: "warn",
        hint: `Not in the fleet, so left out: ${nameList(unknown)}. Discover first.`,
      },
    );
  }, { upload: true });
}
