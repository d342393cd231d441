import type { Context } from "hono";
import { parseInput } from "../../../services/base/lenient.ts";
import {
  type TimetableEntry,
  TimetableInputSchema,
} from "../../../services/race/timetable_entry.ts";
import { TimeZoneRequest } from "../../api/timetable.ts";
import type { Ui } from "../machinery/ui.ts";
import { formFields, idOf, listOf } from "./forms.ts";

const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

function daysOf({ weekdays, from, to }: TimetableEntry): string {
  const days = weekdays.map((day) => WEEKDAYS[day - 1]).join(" ") || "Every day";
  return [days, from && `from ${from}`, to && `until ${to}`].filter(Boolean).join(", ");
}

export function mountTimetable(ui: Ui): void {
  const { race: { timetable }, scenes } = ui.host;
  const form = (context: Context, entry?: TimetableEntry): Response =>
    ui.dialog(context, {
      title: entry ? "Edit timetable entry" : "New timetable entry",
      template: "race/timetable_form",
      data: { entry, scenes: scenes.list(), weekdays: WEEKDAYS },
    });
  const save = async (context: Context, id?: string): Promise<Response> => {
    const { weekdays, enabled, ...rest } = await formFields(ui, context);
    const input = { ...rest, weekdays: listOf(weekdays), enabled: enabled !== undefined };
    timetable.save(parseInput(TimetableInputSchema, input), id);
    return ui.done(context, "Timetable saved");
  };

  ui.region("timetable", {
    template: "race/timetable",
    changes: [timetable.changed],
    view: () => ({
      timeZone: timetable.timeZone,
      hasScenes: scenes.list().length > 0,
      entries: timetable.list().map((entry) => (
        { ...entry, label: scenes.find(entry.scene)?.label, days: daysOf(entry) }
      )),
    }),
  });
  ui.get("/ui/timetable/zone", "edit", (context) => {
    const data = { timeZone: timetable.timeZone, zones: Intl.supportedValuesOf("timeZone") };
    return ui.dialog(context, { title: "Time zone", template: "race/zone_form", data });
  });
  ui.post("/ui/timetable/zone", "edit", async (context) => {
    timetable.setTimeZone((await ui.form(context, TimeZoneRequest)).timeZone);
    return ui.done(context, `Times are in ${timetable.timeZone}`);
  });
  ui.get("/ui/timetable/new", "edit", (context) => form(context));
  ui.get("/ui/timetable/:id", "edit", (context) => form(context, timetable.entry(idOf(context))));
  ui.post("/ui/timetable/new", "edit", (context) => save(context));
  ui.post("/ui/timetable/:id", "edit", (context) => save(context, idOf(context)));
  ui.post("/ui/timetable/:id/delete", "edit", (context) => {
    timetable.remove(idOf(context));
    return ui.done(context, "Entry deleted");
  });
}
