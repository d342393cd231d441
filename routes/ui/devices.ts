import { mountDevice } from "./devices/device.ts";
import { mountGroups } from "./devices/groups.ts";
import { mountDeviceList } from "./devices/list.ts";
import { mountOptions } from "./devices/options.ts";
import { mountSelection } from "./devices/selection.ts";
import { mountSetUp } from "./devices/set_up.ts";
import { mountSpreadsheet } from "./devices/spreadsheet.ts";
import type { Ui } from "./ui.ts";

export function mountDevices(ui: Ui): void {
  mountDeviceList(ui);
  mountSelection(ui);
  mountSetUp(ui);
  mountSpreadsheet(ui);
  // Before the device page, which would take "groups" for an address.
  mountGroups(ui);
  mountDevice(ui);
  mountOptions(ui);
}
