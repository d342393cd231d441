import type { Context } from "hono";
import * as v from "valibot";
import { ConfigBit, ConfigOption } from "../../../protocol/constants.ts";
import { boolean, integer } from "../../../services/base/lenient.ts";
import { optionsOf, packOption } from "../../../services/fleet/option_catalog.ts";
import { hasHardCuts } from "../../../services/fleet/prepare.ts";
import type { Host } from "../../../services/host.ts";
import { sendFailure } from "../../../services/radio/radios.ts";
import { type Device, WIFI_LIGHT } from "../../../services/state/fleet_records.ts";
import type { Ui } from "../machinery/ui.ts";
import { chosenGroupId, GROUP_CHOICE, NAME } from "./fields.ts";
import { optionRows } from "./options.ts";
import { plot } from "./plot.ts";
import { deviceRow } from "./rows.ts";

const MAX_CELLS = 8;
const LEAST_VOLT_RANGE = 0.4;
const LEAST_SIGNAL_RANGE_DB = 20;

const DEVICE_FORM = v.object({
  name: NAME,
  ...GROUP_CHOICE,
  cells: v.optional(integer("cells", { min: 0, max: MAX_CELLS }), 0),
});
const SWITCH_FORM = v.object({ on: v.optional(boolean("on"), false) });
const SWITCHES = {
  "access-point": ConfigOption.ACCESS_POINT,
  "keep-gateway": ConfigOption.PERSIST_MASTER,
} as const;

function deviceView(host: Host, addr: string): object {
  const { devices, telemetry } = host.fleet;
  const device = devices.find(addr);
  if (!device) return {};
  const reading = telemetry.of(device);
  const volts = reading.history.filter(({ voltageMv }) => voltageMv > 0)
    .map(({ time, voltageMv }) => ({ time, value: voltageMv / 1000 }));
  const signal = reading.history.filter(({ rssi }) => rssi !== 0)
    .map(({ time, rssi }) => ({ time, value: rssi }));
  return {
    device,
    reading,
    row: deviceRow(host, device),
    battery: telemetry.battery(device),
    batteryPlot: plot(volts, LEAST_VOLT_RANGE),
    signalPlot: plot(signal, LEAST_SIGNAL_RANGE_DB),
    hasHardCuts: hasHardCuts(device),
    isAccessPointOpen: (reading.configByte & ConfigBit.ACCESS_POINT) !== 0,
    keepsGateway: (reading.configByte & ConfigBit.PERSIST_MASTER) !== 0,
  };
}

/** One device's page: its readings, its name and group, and maintenance. */
export function mountDevice(ui: Ui): void {
  const { host } = ui;
  const { devices, groups, options, start, telemetry } = host.fleet;
  const deviceOf = (context: Context): Device => devices.get(context.req.param("addr") ?? "");

  for (const part of ["summary", "maintenance"]) {
    ui.region(`device-${part}`, {
      template: `devices/${part}`,
      view: (addr) => deviceView(host, addr),
    });
  }
  ui.get("/devices/:addr", "view", (context) => {
    const device = deviceOf(context);
    return ui.page(context, {
      title: "Devices",
      nav: "devices",
      template: "devices/device",
      styles: ["devices"],
      data: {
        addr: device.addr,
        isNode: device.type !== WIFI_LIGHT,
        readsAtOnce: telemetry.isOnline(device),
        slotWarning: ui.host.fleet.startBlocks.warningFor(device),
        options: optionRows(device, optionsOf(device)),
      },
    });
  });
  ui.get("/ui/device/:addr/edit", "edit", (context) =>
    ui.dialog(context, {
      title: "Name and group",
      template: "devices/edit",
      data: { device: deviceOf(context), groups: groups.list(), maxCells: MAX_CELLS },
    }));

  ui.post("/ui/device/:addr/edit", "edit", async (context) => {
    const { name, cells, ...choice } = await ui.form(context, DEVICE_FORM);
    const { addr, specials: stored } = deviceOf(context);
    const specials = cells === (stored.battery_cells ?? 0) ? undefined : { battery_cells: cells };
    start.applyChanges([{ addr, name, groupId: chosenGroupId(host, choice), specials }], "page");
    return ui.done(context, "Saved");
  });
  for (const [name, option] of Object.entries(SWITCHES)) {
    ui.post(`/ui/device/:addr/${name}`, "edit", async (context) => {
      const { on } = await ui.form(context, SWITCH_FORM);
      const answer = await options.configure(deviceOf(context), option, packOption(Number(on)));
      if (!answer.ok) throw sendFailure(answer.reason);
      return ui.done(context, on ? "Switched on" : "Switched off");
    });
  }
  ui.post("/ui/device/:addr/prepare", "edit", (context) => {
    start.prepare({ macs: [deviceOf(context).addr] }, "page");
    return ui.done(context);
  });
  ui.post("/ui/device/:addr/restart", "edit", async (context) => {
    await options.reboot(deviceOf(context));
    return ui.done(context, "Restart sent", { hint: "A node does not confirm a restart." });
  });
  ui.post("/ui/device/:addr/reset", "edit", async (context) => {
    const device = deviceOf(context);
    await options.reset(device);
    return ui.done(context, "Options reset", { redirect: `/racelink/devices/${device.addr}` });
  });
}
