import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { address, boolean, parseInput, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { ClockSettingsSchema } from "../../services/lights/clock/clock_records.ts";
import { NewLightSchema } from "../../services/lights/enrolment.ts";
import {
  describeFound,
  FoundDeviceSchema,
  ListedDeviceSchema,
  listWledDevices,
} from "../../services/lights/listing.ts";
import { requireNoRace } from "../race_rules/no_race.ts";
import { type Call, type Endpoint, endpoint } from "./endpoint.ts";

const NamesSchema = v.array(v.object({ id: v.number(), name: v.string() }));

export function lightEndpoints(host: Host): Endpoint[] {
  const { lights, raceClocks, repository } = host;
  const addrOf = ({ param }: Call<unknown>): string => parseInput(address(), param("addr"));
  return [
    endpoint({
      method: "GET",
      path: "/lights",
      summary: "List the stock WLED devices with their lights and race clocks",
      answer: { devices: v.array(ListedDeviceSchema) },
      handle: () => ({ devices: listWledDevices(host) }),
    }),
    endpoint({
      method: "POST",
      path: "/lights",
      summary: "Add a WLED device, or one segment of it, as a light; a known one takes the address",
      body: NewLightSchema,
      answer: { addr: v.string(), name: v.string(), groupId: v.number() },
      async handle({ body }) {
        const { addr, name, groupId } = await lights.add(body);
        return { addr, name, groupId };
      },
    }),
    endpoint({
      method: "POST",
      path: "/lights/search",
      summary: "Find WLED devices by mDNS, or look at the one at `address`",
      body: v.object({ address: v.nullish(text("address"), "") }),
      answer: { found: v.array(FoundDeviceSchema) },
      async handle({ body }) {
        const found = body.address ? [await lights.probe(body.address)] : await lights.search();
        return { found: found.map((device) => describeFound(repository, device)) };
      },
    }),
    endpoint({
      method: "GET",
      path: "/lights/:addr/effects",
      summary: "List a WiFi light's own effects and palettes",
      answer: { effects: NamesSchema, palettes: NamesSchema },
      handle(call) {
        const { known } = lights.controllerOf(addrOf(call));
        if (!known) throw new RequestError("unavailable", "The light has not answered yet");
        const { effects, palettes } = known.catalog;
        return { effects: effects.map(({ id, name }) => ({ id, name })), palettes };
      },
    }),
    endpoint({
      method: "PUT",
      path: "/lights/:addr/clock",
      summary: "Make a WiFi light a race clock, or change its clock",
      body: ClockSettingsSchema,
      answer: {},
      handle(call) {
        raceClocks.save(addrOf(call), call.body);
        return {};
      },
    }),
    endpoint({
      method: "DELETE",
      path: "/lights/:addr/clock",
      summary: "Remove a race clock; the light's own effect returns",
      answer: {},
      handle(call) {
        raceClocks.remove(addrOf(call));
        return {};
      },
    }),
    endpoint({
      method: "POST",
      path: "/lights/:addr/clock/test",
      summary: "Start or stop the walking pixel that checks a race clock's wiring",
      role: "run",
      body: v.object({ on: v.optional(boolean("on"), true) }),
      answer: {},
      handle(call) {
        if (call.body.on) requireNoRace(host.race);
        raceClocks.setTesting(addrOf(call), call.body.on);
        return {};
      },
    }),
  ];
}
