import type { Context } from "hono";
import * as v from "valibot";
import { address, parseInput, text } from "../../../services/base/lenient.ts";
import { ClockSettingsSchema } from "../../../services/lights/clock/clock_records.ts";
import { NewLightSchema } from "../../../services/lights/enrolment.ts";
import { describeFound, listWledDevices } from "../../../services/lights/listing.ts";
import type { FoundDevice } from "../../../services/lights/wifi_lights.ts";
import { GROUPS } from "../../../services/state/fleet_records.ts";
import { requireNoRace } from "../../race_rules/no_race.ts";
import type { Ui } from "../machinery/ui.ts";

/** A form sends a field that was left blank as "", which here means "not given". */
const withoutBlanks = v.pipe(
  v.record(v.string(), v.unknown()),
  v.transform((form): unknown =>
    Object.fromEntries(Object.entries(form).filter(([, value]) => value !== ""))
  ),
);

export function mountLights(ui: Ui): void {
  const { host } = ui;
  const { lights, raceClocks, repository } = host;
  const addrOf = (context: Context): string => parseInput(address(), context.req.param("addr"));
  const showFound = (context: Context, found: readonly FoundDevice[]): Response =>
    ui.dialog(context, {
      title: "Add a WiFi light",
      template: "lights/found",
      wide: true,
      data: {
        found: found.map((device) => describeFound(repository, device)),
        groups: repository.setting(GROUPS),
      },
    });

  ui.settingsSections.push({
    id: "lights",
    title: "WiFi lights",
    icon: "wifi",
    order: 50,
    template: "lights/settings",
  });
  ui.region("wifi-lights", {
    template: "lights/list",
    view: () => ({ devices: listWledDevices(host), groups: repository.setting(GROUPS) }),
    changes: [lights.changed, raceClocks.changed],
  });

  ui.post(
    "/ui/lights/search",
    "edit",
    async (context) => showFound(context, await lights.search()),
  );
  ui.post("/ui/lights/probe", "edit", async (context) => {
    const form = await ui.form(context, v.object({ address: text("address") }));
    return showFound(context, [await lights.probe(form.address)]);
  });
  ui.post("/ui/lights", "edit", async (context) => {
    const light = await ui.form(context, v.pipe(withoutBlanks, NewLightSchema));
    const { addr, name } = await lights.add(light);
    const { known, record: { url } } = lights.controllerOf(addr);
    if (!known) return ui.done(context, `Added ${name}`);
    ui.toast(context, `Added ${name}`);
    const device = describeFound(repository, { ...known, url });
    return ui.fragment(context, "lights/found_device", {
      device,
      groups: repository.setting(GROUPS),
    });
  });
  ui.post("/ui/lights/:addr/locate", "run", async (context) => {
    const device = host.fleet.devices.get(addrOf(context));
    await host.show.locate([device], "page");
    return ui.done(context, `${device.name} is flashing`);
  });
  ui.post("/ui/lights/:addr/remove", "edit", (context) => {
    const device = host.fleet.devices.get(addrOf(context));
    host.fleet.forget([device]);
    return ui.done(context, `Removed ${device.name}`);
  });

  ui.get("/ui/lights/:addr/clock", "edit", (context) => {
    const mac = lights.controllerOf(addrOf(context)).record.mac.toUpperCase();
    const device = listWledDevices(host).find((device) => device.mac === mac);
    const clock = device?.clock ?? parseInput(ClockSettingsSchema, { wiring: "" });
    const data = { device, clock };
    return ui.dialog(context, { title: "Race clock", template: "lights/clock", wide: true, data });
  });
  ui.post("/ui/lights/:addr/clock", "edit", async (context) => {
    const settings = await ui.form(context, v.pipe(withoutBlanks, ClockSettingsSchema));
    raceClocks.save(addrOf(context), settings);
    return ui.done(context, "Saved the race clock", { hint: "Test the wiring to check it." });
  });
  ui.post("/ui/lights/:addr/clock/remove", "edit", (context) => {
    raceClocks.remove(addrOf(context));
    return ui.done(context, "Removed the race clock");
  });
  ui.post("/ui/lights/:addr/clock/test/:switch", "run", (context) => {
    const isOn = context.req.param("switch") === "on";
    if (isOn) requireNoRace(host.race);
    raceClocks.setTesting(addrOf(context), isOn);
    return ui.done(context);
  });
}
