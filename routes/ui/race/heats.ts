import type { Context } from "hono";
import { parseInput } from "../../../services/base/lenient.ts";
import { hexOf, seatColor } from "../../../services/race/events.ts";
import { HeatSchema } from "../../../services/race/heat_input.ts";
import { ManualStartSchema, type StoredHeat } from "../../../services/race/settings.ts";
import type { Ui } from "../machinery/ui.ts";
import { formFields, idOf, listOf } from "./forms.ts";

/** The usual channels for up to eight pilots, the widest apart first. */
const CHANNELS = ["R1", "R3", "R6", "R7", "R2", "R4", "R5", "R8"];

/** A new heat takes its channels and colours from the one before it. */
function heatForm(heat: StoredHeat | undefined, model: StoredHeat | undefined): object {
  const length = Math.max(CHANNELS.length, (heat?.pilots.at(-1)?.seat ?? 0) + 1);
  const seats = Array.from({ length }, (_, seat) => {
    const pilot = (heat ?? model)?.pilots.find((other) => other.seat === seat);
    return {
      callsign: heat ? pilot?.callsign ?? "" : "",
      channel: pilot?.channel ?? CHANNELS[seat] ?? "",
      color: hexOf(pilot?.color ?? seatColor(seat)),
    };
  });
  return { heat, seats };
}

function toMs(seconds: unknown): unknown {
  return Number.isFinite(Number(seconds)) ? Math.round(Number(seconds) * 1000) : seconds;
}

export function mountHeats(ui: Ui): void {
  const { race } = ui.host;
  const { heats } = race;
  const save = async (context: Context, id?: string): Promise<Response> => {
    const { name, callsign, channel, color } = await formFields(ui, context);
    const pilots = listOf(callsign).map((callsign, seat) => (
      { callsign, channel: listOf(channel)[seat], color: listOf(color)[seat] }
    ));
    const heat = race.saveHeat(parseInput(HeatSchema, { name, pilots }), id);
    return ui.done(context, `Saved ${heat.name}`);
  };

  ui.region("race-heats", {
    template: "race/heats",
    changes: [race.changed],
    view: () => ({
      heats: heats.list(),
      currentId: race.state.source === "manual" ? heats.current()?.id : undefined,
      start: race.manualStart,
    }),
  });
  ui.get("/ui/race/heats/new", "edit", (context) => {
    const data = heatForm(undefined, heats.list().at(-1));
    return ui.dialog(context, { title: "New heat", template: "race/heat_form", data });
  });
  ui.get("/ui/race/heats/:id", "edit", (context) => {
    const data = heatForm(heats.get(idOf(context)), undefined);
    return ui.dialog(context, { title: "Edit heat", template: "race/heat_form", data });
  });
  ui.post("/ui/race/heats/new", "edit", (context) => save(context));
  ui.post("/ui/race/heats/:id", "edit", (context) => save(context, idOf(context)));
  ui.post("/ui/race/heats/:id/delete", "edit", (context) => {
    heats.remove(idOf(context));
    return ui.done(context, "Heat deleted");
  });
  ui.post("/ui/race/heats/:id/select", "run", (context) => {
    race.selectHeat(idOf(context));
    return ui.done(context, `${heats.get(idOf(context)).name} is on the line`);
  });
  ui.post("/ui/race/manual-start", "edit", async (context) => {
    const { delayMs, randomMs, ...rest } = await formFields(ui, context);
    const change = { ...rest, delayMs: toMs(delayMs), randomMs: toMs(randomMs) };
    race.setManualStart(parseInput(ManualStartSchema, change));
    return ui.done(context, "Start saved");
  });
}
