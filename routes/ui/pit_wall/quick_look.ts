// Light for a group without a scene, and the master brightness.
import * as v from "valibot";
import type { Context } from "hono";
import { fromHex } from "../../../protocol/bytes.ts";
import type { Rgb } from "../../../protocol/light_fields.ts";
import { RequestError } from "../../../services/base/errors.ts";
import { integer } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";
import type { Target } from "../../../services/scenes/actions.ts";
import { PRESETS } from "../../../services/scenes/records.ts";
import type { QuickLook } from "../../../services/show/commands/quick_looks.ts";
import { endingOf } from "../../../services/show/show.ts";
import { colourName, cssColour, NAMED_COLOURS, surfaceColour } from "../shared/colours.ts";
import { answerWith } from "../shared/outcomes.ts";
import type { Ui } from "../machinery/ui.ts";

const EVERYONE = { uid: "all", name: "All gates" };
const FULL = 255;

const ColourForm = v.object({
  group: v.string(),
  colour: v.pipe(
    v.string(),
    v.regex(/^#[0-9a-f]{6}$/i, "colour must look like #ff8000"),
    v.transform((hex): Rgb => {
      const [red = 0, green = 0, blue = 0] = fromHex(hex.slice(1));
      return [red, green, blue];
    }),
  ),
});
const PresetForm = v.object({ group: v.string(), preset: v.string() });
const BrightnessForm = v.object({ percent: integer("percent", { min: 0, max: 100 }) });

function aimAt({ fleet }: Host, uid: string): { target: Target; name: string } {
  if (uid === EVERYONE.uid) return { target: { kind: "broadcast" }, name: EVERYONE.name };
  const id = fleet.groups.list().findIndex((group) => group.uid === uid);
  if (id < 0) {
    throw new RequestError("not_found", "That group no longer exists", { field: "group" });
  }
  return { target: { kind: "groups", value: [id] }, name: fleet.groups.get(id).name };
}

export function mountQuickLook(ui: Ui): void {
  const { host } = ui;
  const { fleet, repository, show } = host;

  ui.region("quick-look", {
    template: "pit_wall/quick_look",
    view() {
      const inUse = new Set(fleet.devices.list().map(({ groupId }) => groupId));
      return {
        groups: [EVERYONE, ...fleet.groups.list().filter((_, id) => id > 0 && inUse.has(id))],
        colours: NAMED_COLOURS.map(({ name, rgb }) => ({
          name,
          value: cssColour(rgb),
          ...surfaceColour(rgb),
        })),
        presets: repository.list(PRESETS),
      };
    },
  });
  ui.region("brightness", {
    template: "pit_wall/brightness",
    prompt: true,
    view: () => ({ percent: Math.round(show.masterBrightness * 100 / FULL) }),
  });

  const play = async (
    context: Context,
    { group, what, ...look }: Pick<QuickLook, "kind" | "params"> & { group: string; what: string },
  ): Promise<Response> => {
    const { target, name } = aimAt(host, group);
    const label = `${name}, ${what}`;
    const result = await show.quickLook({ ...look, target, label }, "page", "confirmed");
    return answerWith(ui, context, label, endingOf(result));
  };

  ui.post("/ui/quick-look/colour", "run", async (context) => {
    const { group, colour } = await ui.form(context, ColourForm);
    const params = { mode: 0, color1: colour, brightness: FULL };
    return colour.some(Boolean)
      ? play(context, { group, what: colourName(colour), params })
      : play(context, { group, what: "off", params: { brightness: 0 } });
  });
  ui.post("/ui/quick-look/preset", "run", async (context) => {
    const { group, preset: key } = await ui.form(context, PresetForm);
    const preset = repository.get(PRESETS, key);
    if (!preset) {
      throw new RequestError("not_found", "That preset no longer exists", { field: "preset" });
    }
    // Without a brightness the preset would not show on a gate that is off.
    const params = { presetId: preset.id, brightness: preset.params.brightness ?? FULL };
    return play(context, { group, what: preset.label, kind: "rl_preset", params });
  });
  ui.post("/ui/brightness", "run", async (context) => {
    const { percent } = await ui.form(context, BrightnessForm);
    await show.setBrightness(Math.round(percent * FULL / 100), "page");
    return ui.done(context, `Brightness ${percent} %: sent`);
  });
}
