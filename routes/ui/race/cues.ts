import type { Context } from "hono";
import { parseInput, toInteger } from "../../../services/base/lenient.ts";
import type { Host } from "../../../services/host.ts";
import { cueNamed } from "../../../services/race/cue_book.ts";
import { BUILT_IN_CUES } from "../../../services/race/cue_looks.ts";
import { hexOf, MAX_SEATS } from "../../../services/race/events.ts";
import {
  CUE_NAMES,
  CueChangeSchema,
  type CueName,
  SettingsChangeSchema,
} from "../../../services/race/settings.ts";
import { nameList } from "../machinery/format.ts";
import { cueTitle } from "../shared/cue_names.ts";
import { answerWith, earlyEnding } from "../shared/outcomes.ts";
import type { Ui } from "../machinery/ui.ts";
import { formFields, idOf, listOf } from "./forms.ts";

const USUAL_SEATS = 8;

function cueView({ race, fleet }: Host, name: CueName): object {
  const row = race.book.row(name);
  const { color1 } = BUILT_IN_CUES[name].look;
  const bound = race.book.boundScene(name);
  const groupNames = row.groups.map((id) => fleet.groups.get(id).name);
  return {
    ...row,
    label: cueTitle(row.label),
    shows: bound ? `Scene: ${bound.label}` : row.description,
    where: nameList(groupNames),
    colour: typeof color1 === "string" ? null : hexOf(color1),
    isBound: bound !== undefined,
  };
}

export function mountCues(ui: Ui): void {
  const { host } = ui;
  const { race, fleet, scenes } = host;
  const cueOf = (context: Context): CueName => cueNamed(idOf(context));
  const groupNames = (): string[] => fleet.groups.list().map(({ name }) => name);

  ui.region("race-cues", {
    template: "race/cues",
    view: () => ({ cues: CUE_NAMES.map((name) => cueView(host, name)) }),
  });

  ui.get("/ui/race/cues/:id", "edit", (context) => {
    const cue = race.book.row(cueOf(context));
    const data = { cue, scenes: scenes.list(), groups: groupNames() };
    return ui.dialog(context, {
      title: `Cue: ${cueTitle(cue.label)}`,
      template: "race/cue_form",
      data,
    });
  });
  ui.post("/ui/race/cues/:id", "edit", async (context) => {
    const { scene, groups } = await formFields(ui, context);
    race.book.change(
      cueOf(context),
      parseInput(CueChangeSchema, { scene, groups: listOf(groups) }),
    );
    return ui.done(context, "Cue saved");
  });
  ui.post("/ui/race/cues/:id/switch", "edit", async (context) => {
    const { enabled } = await formFields(ui, context);
    const cue = race.book.change(cueOf(context), { enabled: enabled !== undefined });
    return ui.done(context, `${cueTitle(cue.label)}: ${cue.enabled ? "on" : "off"}`);
  });
  ui.post("/ui/race/cues/:id/try", "run", async (context) => {
    const name = cueOf(context);
    const ending = await earlyEnding(host.clock, race.tryCue(name, "page"));
    return ending
      ? answerWith(ui, context, cueTitle(BUILT_IN_CUES[name].label), ending)
      : ui.done(context);
  });

  ui.get("/ui/race/seats", "edit", (context) => {
    const chosen = race.book.seatGroups();
    const inUse = (race.state.heat?.pilots.at(-1)?.seat ?? 0) + 1;
    const length = Math.min(Math.max(USUAL_SEATS, inUse, chosen.length), MAX_SEATS);
    const data = { seats: Array.from({ length }, (_, seat) => chosen[seat]), groups: groupNames() };
    return ui.dialog(context, { title: "Seat groups", template: "race/seat_form", data });
  });
  ui.post("/ui/race/seats", "edit", async (context) => {
    const { group } = await formFields(ui, context);
    const seatGroups = listOf(group).map((id) => toInteger(id) ?? (id || null));
    race.configure(parseInput(SettingsChangeSchema, { seatGroups }));
    return ui.done(context, "Seat groups saved");
  });
}
