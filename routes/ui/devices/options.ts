import type { Context } from "hono";
import * as v from "valibot";
import { integer } from "../../../services/base/lenient.ts";
import {
  FADE_TIME,
  type NodeOption,
  optionsOf,
  type OptionValue,
  storedValue,
  toSpecials,
} from "../../../services/fleet/option_catalog.ts";
import type { Device } from "../../../services/state/fleet_records.ts";
import type { Ui } from "../machinery/ui.ts";

const VALUE_FORM = v.partial(
  v.object({
    value: v.string(),
    start: v.string(),
    stop: v.string(),
    percent: integer("percent", { min: 0, max: 100 }),
  }),
);

interface OptionRow {
  readonly option: NodeOption;
  readonly saved: OptionValue | undefined;
  readonly onNode: OptionValue | undefined;
  readonly wasAsked: boolean;
  readonly differs: boolean;
}

/** `answers` is what the node said, by option key, once it has been asked. */
export function optionRows(
  device: Device,
  options: readonly NodeOption[],
  answers?: ReadonlyMap<string, OptionValue | undefined>,
): OptionRow[] {
  return options.map((option) => {
    const [saved, onNode] = [storedValue(device, option), answers?.get(option.key)];
    const differs = saved !== undefined && onNode !== undefined &&
      JSON.stringify(saved) !== JSON.stringify(onNode);
    return { option, saved, onNode, differs, wasAsked: answers !== undefined };
  });
}

export function mountOptions(ui: Ui): void {
  const { devices, options, startBlocks } = ui.host.fleet;
  const deviceOf = (context: Context): Device => devices.get(context.req.param("addr") ?? "");

  const show = (
    context: Context,
    asked: readonly NodeOption[],
    answers: ReadonlyMap<string, OptionValue | undefined>,
    buildId?: number,
  ): Response => {
    const device = deviceOf(context);
    const slotWarning = startBlocks.warningFor(device);
    const data = {
      addr: device.addr,
      buildId,
      slotWarning,
      options: optionRows(device, asked, answers),
    };
    return ui.fragment(context, "devices/option_rows", data);
  };
  const posted = async (context: Context): Promise<[Device, NodeOption, OptionValue]> => {
    const form = await ui.form(context, VALUE_FORM);
    const device = deviceOf(context);
    const option = options.find(device, context.req.param("key") ?? "");
    const value = form.percent === undefined ? form.value : Math.round(form.percent * 255 / 100);
    return [device, option, options.parse(option, option.shape === "span" ? form : value)];
  };

  ui.post("/ui/device/:addr/options", "run", async (context) => {
    const device = deviceOf(context);
    const answers = new Map<string, OptionValue | undefined>();
    for (const option of optionsOf(device)) {
      answers.set(option.key, await options.read(device, option));
      // A node that is off, or too old to report its options, would cost airtime for each.
      const isSilent = answers.values().every((answer) => answer === undefined);
      if (isSilent) return show(context, optionsOf(device), answers);
    }
    // Stock firmware has no build id and stays silent, so it is asked only once.
    const buildId = await options.readBuildId(device, { priority: "command", attempts: 1 });
    return show(context, optionsOf(device), answers, buildId);
  });
  ui.post("/ui/device/:addr/options/:key", "edit", async (context) => {
    const [device, option, value] = await posted(context);
    await options.write(device, option, value);
    const hint = option === FADE_TIME ? "The node takes it up when it restarts." : undefined;
    ui.toast(context, `${option.label} saved`, { hint });
    return show(context, [option], new Map([[option.key, await options.read(device, option)]]));
  });
  ui.post("/ui/device/:addr/options/:key/keep", "edit", async (context) => {
    const [{ addr }, option, value] = await posted(context);
    devices.update([{ addr, specials: toSpecials(option, value) }]);
    return show(context, [option], new Map([[option.key, value]]));
  });
}
