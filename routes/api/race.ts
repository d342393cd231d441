import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { cueNamed } from "../../services/race/cue_book.ts";
import { ExternalEventSchema } from "../../services/race/external_events.ts";
import { HeatSchema } from "../../services/race/heat_input.ts";
import { testTimer } from "../../services/race/rotorhazard/timer_address.ts";
import {
  CUE_NAMES,
  CueChangeSchema,
  ManualStartSchema,
  SeatSchema,
  SettingsChangeSchema,
  type StoredHeat,
} from "../../services/race/settings.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import {
  CueJson,
  HeatJson,
  pilotsJson,
  RaceJson,
  raceJson,
  SettingsJson,
  settingsJson,
} from "./race_json.ts";
import { racePluginEndpoints } from "./race_plugin.ts";
import { raceToneEndpoints } from "./race_tones.ts";
import { tracksideEndpoints } from "./race_trackside.ts";
import { timetableEndpoints } from "./timetable.ts";

export function raceEndpoints(host: Host): Endpoint[] {
  return [
    ...stateEndpoints(host),
    ...commandEndpoints(host),
    ...cueEndpoints(host),
    ...heatEndpoints(host),
    ...racePluginEndpoints(host),
    ...raceToneEndpoints(host),
    ...tracksideEndpoints(host),
    ...timetableEndpoints(host),
  ];
}

export function startDemoRace({ demoRace }: Host): void {
  if (demoRace) return demoRace.start();
  throw new RequestError("not_found", "A demo race needs the simulated track", {
    hint: "Start RaceLink with --simulate.",
  });
}

function stateEndpoints(host: Host): Endpoint[] {
  const { race } = host;
  return [
    endpoint({
      method: "GET",
      path: "/race",
      summary: "The current race, the link to the timer, and what a heat costs in airtime",
      answer: {
        race: RaceJson,
        timer: v.looseObject({ state: v.picklist(["off", "connecting", "connected"]) }),
        settings: SettingsJson,
        airtime: v.record(v.string(), v.nullable(v.number())),
        shortCues: v.record(v.string(), v.number()),
      },
      handle: () => ({
        race: raceJson(host),
        timer: race.link,
        settings: settingsJson(host),
        airtime: race.airtime(),
        shortCues: race.flashes,
      }),
    }),
    endpoint({
      method: "GET",
      path: "/race/events",
      summary: "The latest race events, oldest first",
      answer: { events: v.array(v.looseObject({ type: v.string(), time: v.number() })) },
      handle: () => ({ events: race.journal.list() }),
    }),
    endpoint({
      method: "PUT",
      path: "/race/settings",
      summary: "Set the timer's address, the start trim or the seats' groups",
      body: SettingsChangeSchema,
      answer: { settings: SettingsJson },
      handle({ body }) {
        race.configure(body);
        return { settings: settingsJson(host) };
      },
    }),
    endpoint({
      method: "POST",
      path: "/race/test",
      summary: "Test the connection to a RotorHazard timer; by default the one that is set",
      body: v.object({ url: v.nullish(text("url")) }),
      answer: {
        url: v.string(),
        version: v.nullable(v.string()),
        seats: v.nullable(v.number()),
        clockErrorMs: v.number(),
      },
      handle: ({ body }) => testTimer(body.url || race.timerUrl, host.clock),
    }),
  ];
}

function commandEndpoints(host: Host): Endpoint[] {
  const { race } = host;
  const command = <Body>(
    definition: Pick<Endpoint<Body>, "path" | "summary" | "body">,
    act: (body: Body) => void,
  ): Endpoint =>
    endpoint<Body>({
      ...definition,
      method: "POST",
      role: "run",
      answer: { race: RaceJson },
      handle({ body }) {
        act(body);
        return { race: raceJson(host) };
      },
    });
  return [
    command(
      {
        path: "/race/events",
        summary: "Report an event of another timer",
        body: ExternalEventSchema,
      },
      (event) => race.report(event),
    ),
    command(
      { path: "/race/start", summary: "Start a race without a timer", body: ManualStartSchema },
      (change) => race.startManually(change),
    ),
    command(
      { path: "/race/stop", summary: "End a race that RotorHazard is not running" },
      () => race.stop(),
    ),
    command(
      { path: "/race/false-start", summary: "Cancel the green and show the abort look" },
      () => race.falseStart(),
    ),
    command(
      { path: "/race/demo", summary: "Fly a race on the simulated timer" },
      () => startDemoRace(host),
    ),
  ];
}

function cueEndpoints({ race }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/race/cues",
      summary: "What each race cue shows, and where",
      answer: { cues: v.array(CueJson) },
      handle: () => ({ cues: CUE_NAMES.map((name) => race.book.row(name)) }),
    }),
    endpoint({
      method: "PUT",
      path: "/race/cues/:name",
      summary: "Switch a cue on or off, limit it to groups, or bind it to a scene",
      body: CueChangeSchema,
      answer: { cue: CueJson },
      handle: ({ body, param }) => ({ cue: race.book.change(cueNamed(param("name")), body) }),
    }),
    endpoint({
      method: "POST",
      path: "/race/cues/:name/try",
      summary: "Show a cue for a moment",
      role: "run",
      body: v.object({ seat: v.optional(SeatSchema) }),
      answer: { result: v.looseObject({ ok: v.boolean() }) },
      async handle({ body, param }) {
        const result = await race.tryCue(cueNamed(param("name")), "api", body.seat).done;
        return { ok: result.ok, result };
      },
    }),
  ];
}

function heatEndpoints(host: Host): Endpoint[] {
  const { race } = host;
  const heatJson = (heat: StoredHeat): object => ({ ...heat, pilots: pilotsJson(heat) });
  return [
    endpoint({
      method: "GET",
      path: "/race/heats",
      summary: "The heats typed in for racing without a timer",
      answer: { heats: v.array(HeatJson), current: v.nullable(v.string()) },
      handle: () => ({
        heats: race.heats.list().map(heatJson),
        current: race.heats.current()?.id ?? null,
      }),
    }),
    endpoint({
      method: "POST",
      path: "/race/heats",
      summary: "Add a heat",
      body: HeatSchema,
      answer: { heat: HeatJson },
      handle: ({ body }) => ({ heat: heatJson(race.saveHeat(body)) }),
    }),
    endpoint({
      method: "PUT",
      path: "/race/heats/:id",
      summary: "Replace a heat",
      body: HeatSchema,
      answer: { heat: HeatJson },
      handle: ({ body, param }) => ({ heat: heatJson(race.saveHeat(body, param("id"))) }),
    }),
    endpoint({
      method: "DELETE",
      path: "/race/heats/:id",
      summary: "Delete a heat",
      answer: {},
      handle({ param }) {
        race.heats.remove(param("id"));
        return {};
      },
    }),
    endpoint({
      method: "POST",
      path: "/race/heats/:id/select",
      summary: "Put a heat on the line and its names on the start blocks",
      role: "run",
      answer: { race: RaceJson },
      handle({ param }) {
        race.selectHeat(param("id"));
        return { race: raceJson(host) };
      },
    }),
  ];
}
