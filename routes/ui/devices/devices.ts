import { mountBatteries } from "./batteries.ts";
import { mountDevice } from "./device.ts";
import { mountGroups } from "./groups.ts";
import { mountDeviceList } from "./list.ts";
import { mountOptions } from "./options.ts";
import { mountSelection } from "./selection.ts";
import { mountSetUp } from "./set_up.ts";
import { mountSpreadsheet } from "./spreadsheet.ts";
import type { Ui } from "../machinery/ui.ts";

export function mountDevices(ui: Ui): void {
  mountBatteries(ui);
  mountDeviceList(ui);
  mountSelection(ui);
  mountSetUp(ui);
  mountSpreadsheet(ui);
  // Before the device page, which would take "groups" for an address.
  mountGroups(ui);
  mountDevice(ui);
  mountOptions(ui);
}
