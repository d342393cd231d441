import * as v from "valibot";
import { decimal } from "../../../services/base/lenient.ts";
import { BATTERY_RANGES, BATTERY_THRESHOLDS } from "../../../services/fleet/battery.ts";
import type { Ui } from "../machinery/ui.ts";

const PACKS = [{ name: "mV_2s", label: "2S" }, { name: "mV_6s", label: "6S" }] as const;

export function mountBatteries(ui: Ui): void {
  const { repository } = ui.host;
  const volts = ({ name, label }: typeof PACKS[number]): v.GenericSchema<unknown, number> => {
    const { min, max } = BATTERY_RANGES[name];
    return v.pipe(
      decimal(`The ${label} voltage`, min / 1000, max / 1000),
      v.transform((volts) => Math.round(volts * 1000)),
    );
  };
  ui.settingsSections.push({
    id: "batteries",
    title: "Batteries",
    icon: "battery-low",
    order: 45,
    role: "edit",
    template: "devices/batteries",
    view: () => ({
      packs: PACKS.map((pack) => ({
        ...pack,
        ...BATTERY_RANGES[pack.name],
        value: repository.setting(BATTERY_THRESHOLDS)[pack.name],
      })),
    }),
  });
  ui.post("/ui/batteries", "edit", async (context) => {
    const form = v.object({ "2S": volts(PACKS[0]), "6S": volts(PACKS[1]) });
    const { "2S": mV_2s, "6S": mV_6s } = await ui.form(context, form);
    repository.put(BATTERY_THRESHOLDS, { mV_2s, mV_6s });
    return ui.done(context, "Saved");
  });
}
