import * as v from "valibot";
import { text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { TimetableInputSchema } from "../../services/race/timetable_entry.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

export const TimeZoneRequest = v.object({ timeZone: text("timeZone") });

const EntryJson = v.looseObject({
  id: v.string(),
  scene: v.string(),
  time: v.string(),
  weekdays: v.array(v.number()),
  from: v.nullable(v.string()),
  to: v.nullable(v.string()),
  enabled: v.boolean(),
});

export function timetableEndpoints({ race: { timetable } }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/timetable",
      summary: "Scenes that run at a time of day, each with its next and last run",
      answer: { timeZone: v.string(), entries: v.array(EntryJson) },
      handle: () => ({ timeZone: timetable.timeZone, entries: timetable.list() }),
    }),
    endpoint({
      method: "PUT",
      path: "/timetable/zone",
      summary: "Set the site's time zone; empty means that of the host's machine",
      body: TimeZoneRequest,
      answer: { timeZone: v.string() },
      handle({ body }) {
        timetable.setTimeZone(body.timeZone);
        return { timeZone: timetable.timeZone };
      },
    }),
    endpoint({
      method: "POST",
      path: "/timetable",
      summary: "Add an entry",
      body: TimetableInputSchema,
      answer: { entry: EntryJson },
      handle: ({ body }) => ({ entry: timetable.save(body) }),
    }),
    endpoint({
      method: "PUT",
      path: "/timetable/:id",
      summary: "Replace an entry",
      body: TimetableInputSchema,
      answer: { entry: EntryJson },
      handle: ({ body, param }) => ({ entry: timetable.save(body, param("id")) }),
    }),
    endpoint({
      method: "DELETE",
      path: "/timetable/:id",
      summary: "Delete an entry",
      answer: {},
      handle({ param }) {
        timetable.remove(param("id"));
        return {};
      },
    }),
  ];
}
