// Ordering the gates: each shows a sign of its own, and the operator taps the signs in flying order.
import * as v from "valibot";
import type { Rgb } from "../../../protocol/light_fields.ts";
import { RequestError } from "../../../services/base/errors.ts";
import { setFlyingOrder, type Stop, stopsOf } from "../../../services/fleet/flying_order.ts";
import type { Host } from "../../../services/host.ts";
import { UNDERLAY } from "../../../services/race/cue_looks.ts";
import { ACTION_LIMITS } from "../../../services/scenes/actions.ts";
import { draftScene } from "../../../services/scenes/parse/inputs.ts";
import type { RunHandle } from "../../../services/show/run/runs.ts";
import type { Ui } from "../machinery/ui.ts";
import { NAMED_COLOURS, surfaceColour } from "../shared/colours.ts";

/** Long enough to walk a track. The look underneath returns by itself if the page is just left. */
const SIGNS_SHOWN_MS = 10 * 60_000;
const [SOLID, BLINK] = [0, 1];
const COLOURS = [...NAMED_COLOURS, { name: "cyan", rgb: [0, 255, 220] as Rgb }];
const DARK: Rgb = [0, 0, 0];

interface Sign {
  readonly name: string;
  readonly colours: readonly [Rgb] | readonly [Rgb, Rgb];
}

/** Steady colours, then blinking ones, then pairs that take turns. */
const SIGNS: readonly Sign[] = [
  ...COLOURS.map(({ name, rgb }): Sign => ({ name, colours: [rgb] })),
  ...COLOURS.map(({ name, rgb }): Sign => ({ name: `${name}, blinking`, colours: [rgb, DARK] })),
  ...COLOURS.flatMap((one, index) =>
    COLOURS.slice(index + 2).map((other): Sign => (
      { name: `${one.name} and ${other.name}`, colours: [one.rgb, other.rgb] }
    ))
  ),
];

const ORDER_FORM = v.object({
  order: v.pipe(
    v.string("order must be text"),
    v.transform((ids) => ids.split(",").filter(Boolean)),
  ),
});

function signAction({ devices: [gate] }: Stop, { colours: [color1, color2] }: Sign): object {
  const target = gate?.groupId
    ? { kind: "groups", value: [gate.groupId] }
    : { kind: "device", value: gate?.addr };
  const look = color2
    ? { mode: BLINK, color2, speed: 200, intensity: 128, palette: 0 }
    : { mode: SOLID };
  return { kind: "wled_control", target, params: { ...look, color1, brightness: 255 } };
}

/** The signs are a short cue, so they change no lasting look. */
class Signs {
  #runs: RunHandle[] = [];

  constructor(private readonly host: Host) {}

  /** Says why they could not be shown. Ordering goes on without light, so this is no refusal. */
  async show(stops: readonly Stop[]): Promise<string | undefined> {
    this.end();
    const actions = SIGNS.flatMap((sign, index) =>
      stops[index] ? signAction(stops[index], sign) : []
    );
    const options = { source: "page", overlayMs: SIGNS_SHOWN_MS, underlay: UNDERLAY } as const;
    try {
      while (actions.length > 0) {
        const part = actions.splice(0, ACTION_LIMITS.actions);
        const scene = draftScene({ label: "Gate colours", playback: "precise", actions: part });
        const run = this.host.show.run(scene, options);
        this.#runs.push(run);
        const failed = (await run.done).actions.find(({ ok }) => !ok);
        if (failed) return failed.reason ?? "They were not sent";
      }
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      return error.message;
    }
  }

  end(): void {
    const { show, fleet, clock } = this.host;
    for (const { id } of this.#runs.splice(0)) {
      show.layers.endShort(fleet.devices.list(), id, clock.now());
    }
  }
}

export function mountGateOrder(ui: Ui): void {
  const { fleet } = ui.host;
  const signs = new Signs(ui.host);

  ui.post("/ui/gate-order/ask", "edit", async (context) => {
    const stops = stopsOf(fleet);
    if (stops.length === 0) {
      throw new RequestError("conflict", "There are no gates to order", {
        hint: "Find them first.",
      });
    }
    const problem = await signs.show(stops);
    const tiles = stops.map((stop, index) => {
      const sign = problem ? undefined : SIGNS[index];
      const fills = sign?.colours.map((rgb) => surfaceColour(rgb).fill);
      return { ...stop, sign: sign?.name, fills };
    });
    const dialog = { title: "Order the gates", template: "checklist/gate_order", wide: true };
    return ui.dialog(context, { ...dialog, data: { tiles, problem } });
  });
  ui.post("/ui/gate-order", "edit", async (context) => {
    const { order } = await ui.form(context, ORDER_FORM);
    setFlyingOrder(fleet, order, "page");
    signs.end();
    return ui.done(context, "The gates are in flying order");
  });
  ui.post("/ui/gate-order/end", "run", (context) => {
    signs.end();
    return ui.done(context);
  });
}
