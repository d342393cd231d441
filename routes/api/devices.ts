import * as v from "valibot";
import { ANY_GROUP, Indicator, MAX_GROUP } from "../../protocol/constants.ts";
import { RequestError } from "../../services/base/errors.ts";
import {
  byte,
  integer,
  type Lenient,
  required,
  text,
  toAddress,
} from "../../services/base/lenient.ts";
import { LIMITS } from "../../services/base/limits.ts";
import type { Host } from "../../services/host.ts";
import { requireNoRace } from "../race_rules/no_race.ts";
import { DEVICE_ROW, deviceListJson, deviceRow } from "./device_rows.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { TASK } from "./task_json.ts";

/** An address that is none is kept as given: like an unknown one, it is skipped but counted. */
function addressList(name: string): Lenient<string[]> {
  return v.nullish(
    v.pipe(
      v.array(
        v.pipe(text(name), v.transform((mac) => toAddress(mac) ?? mac)),
        `${name} must be a list of addresses`,
      ),
      v.maxLength(LIMITS.devices, `${name} must list at most ${LIMITS.devices} addresses`),
    ),
    [],
  ) as Lenient<string[]>;
}

/** Forms send an empty string for "none". */
function optionalGroup(name: string, max: number = MAX_GROUP): Lenient<number | undefined> {
  return v.optional(v.pipe(
    v.unknown(),
    v.transform((input): unknown => input === "" || input === null ? undefined : input),
    v.optional(integer(name, { min: 0, max, message: `${name} must be an integer` })),
  ));
}

const MACS = addressList("macs");
const presetByte = (name: string): Lenient<number> =>
  required(byte(name), "missing flags/presetId/brightness");

function missingMacs(message = "missing macs"): RequestError {
  return new RequestError("invalid", message, {
    field: "macs",
    hint: "List the devices' addresses in macs.",
  });
}

export function deviceEndpoints(host: Host): Endpoint[] {
  const { fleet, show, race } = host;
  const { devices, groups, start, telemetry } = fleet;
  const listJson = deviceListJson(host);
  return [
    endpoint({
      method: "GET",
      path: "/devices",
      summary: "List the devices, in the order they first appeared",
      answer: { devices: v.array(DEVICE_ROW) },
      handle: () => sharedJson(listJson()),
    }),
    endpoint({
      method: "POST",
      path: "/discover",
      summary: "Find nodes, and move those that answer to a group",
      needsIdle: true,
      body: v.object({
        targetGroupId: optionalGroup("targetGroupId"),
        newGroupName: v.nullish(text("newGroupName"), ""),
        discoveryGroup: v.optional(v.union(
          [v.literal("all"), optionalGroup("discoveryGroup", ANY_GROUP)],
          `discoveryGroup must be a group id or "all"`,
        )),
      }),
      answer: { task: TASK },
      handle: ({ body }) => ({ task: start.discover(body, "api") }),
    }),
    endpoint({
      method: "POST",
      path: "/status",
      summary: "Call the roll of a selection, a group or the whole fleet",
      role: "run",
      needsIdle: true,
      body: v.object({
        selection: addressList("selection"),
        macs: MACS,
        groupId: optionalGroup("groupId", ANY_GROUP),
      }),
      answer: { task: TASK },
      handle: ({ body: { selection, macs, groupId } }) => ({
        task: start.status({ selection: selection.length > 0 ? selection : macs, groupId }, "api"),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/devices/update-meta",
      summary: "Rename devices, or move them to a group as a task",
      body: v.object({
        macs: MACS,
        groupId: optionalGroup("groupId"),
        name: v.nullish(text("name")),
        names: v.nullish(
          v.record(v.string(), text("names"), "names must map addresses to names"),
          {},
        ),
        battery_cells: v.nullish(integer("battery_cells", { min: 0, max: 12 })),
      }),
      answer: {
        task: v.optional(TASK),
        changed: v.optional(v.number()),
        skipped_offline: v.optional(v.number()),
        timed_out: v.optional(v.number()),
        total: v.optional(v.number()),
      },
      handle({ body: { macs, groupId, name, names, battery_cells }, ignore }) {
        if (name && macs.length !== 1) ignore("name");
        const specials = typeof battery_cells === "number" ? { battery_cells } : undefined;
        const newNames = new Map(
          Object.entries(names).map(([mac, value]) => [devices.find(mac), value]),
        );
        const named = macs.length === 1 ? devices.find(macs[0] ?? "") : undefined;
        // An empty name keeps the name, as in v0.1.5. Old forms send one along with a move.
        if (name === "" && groupId === undefined && !specials) ignore("name");
        for (const [mac, value] of Object.entries(names)) if (value === "") ignore(`names.${mac}`);
        const changes = devices.findAll([...macs, ...Object.keys(names)]).map((device) => ({
          addr: device.addr,
          name: newNames.get(device) || (device === named && name) || undefined,
          specials,
        }));
        if (groupId !== undefined) {
          requireNoRace(race);
          return { task: start.move({ macs, groupId, also: changes }, "api") };
        }
        devices.update(changes);
        const changed = changes.filter((change) => change.name || change.specials).length;
        return {
          changed,
          skipped_offline: 0,
          timed_out: 0,
          total: Math.max(macs.length, changes.length),
        };
      },
    }),
    endpoint({
      method: "POST",
      path: "/devices/control",
      summary: "Load a WLED preset on a group, or on each listed device",
      role: "run",
      needsIdle: true,
      body: v.object({
        macs: MACS,
        groupId: optionalGroup("groupId", ANY_GROUP),
        flags: presetByte("flags"),
        presetId: presetByte("presetId"),
        brightness: presetByte("brightness"),
      }),
      answer: { changed: v.number() },
      async handle({ body: { macs, groupId, ...preset } }) {
        if (groupId === undefined && macs.length === 0) {
          throw missingMacs("missing macs or groupId");
        }
        if (groupId !== undefined && groupId !== ANY_GROUP) groups.get(groupId, "groupId");
        return { changed: await show.sendPreset(groupId ?? devices.findAll(macs), preset, "api") };
      },
    }),
    endpoint({
      method: "POST",
      path: "/devices/indicate",
      summary: "Make devices flash so that they can be found; a duration of 0 ends it",
      role: "run",
      body: v.object({
        macs: MACS,
        indicator_type: v.nullish(
          integer("indicator_type", { min: 0, max: Indicator.ACTION_LOCKED }),
        ),
        duration_sec: v.nullish(v.pipe(
          integer("duration_sec", {
            min: -Number.MAX_SAFE_INTEGER,
            max: Number.MAX_SAFE_INTEGER,
            message: "duration_sec must be a whole number",
          }),
          v.description("Clamped to 0 to 255"),
          v.transform((seconds) => Math.min(Math.max(seconds, 0), 255)),
        )),
      }),
      answer: { count: v.number() },
      async handle({ body }) {
        if (body.macs.length === 0) throw missingMacs();
        const targets = devices.findAll(body.macs);
        await show.locate(targets, "api", {
          type: body.indicator_type ?? undefined,
          durationSec: body.duration_sec ?? undefined,
        });
        return { count: targets.length };
      },
    }),
    endpoint({
      method: "POST",
      path: "/devices/prepare",
      summary: "Prepare nodes for racing: keep the master across reboots, cut instead of fade",
      role: "run",
      needsIdle: true,
      body: v.object({ macs: MACS }),
      answer: { task: TASK },
      handle: ({ body }) => ({ task: start.prepare(body, "api") }),
    }),
    endpoint({
      method: "POST",
      path: "/devices/forget",
      summary: "Remove devices from the list",
      needsIdle: true,
      body: v.object({ macs: MACS }),
      answer: { forgotten: v.number() },
      handle({ body: { macs } }) {
        if (macs.length === 0) throw missingMacs();
        const targets = devices.findAll(macs);
        fleet.forget(targets);
        return { forgotten: targets.length };
      },
    }),
    endpoint({
      method: "GET",
      path: "/devices/:mac",
      summary: "One device, with its battery and signal history",
      answer: {
        device: DEVICE_ROW,
        history: v.array(v.object({ ts: v.number(), voltage_mV: v.number(), rssi: v.number() })),
      },
      handle({ param }) {
        const device = devices.get(param("mac"));
        const history = telemetry.of(device).history.map(({ time, voltageMv, rssi }) => ({
          ts: time / 1000,
          voltage_mV: voltageMv,
          rssi,
        }));
        return { device: deviceRow(host, device), history };
      },
    }),
    endpoint({
      method: "DELETE",
      path: "/devices/:mac",
      summary: "Remove one device from the list",
      needsIdle: true,
      answer: {},
      handle({ param }) {
        fleet.forget([devices.get(param("mac"))]);
        return {};
      },
    }),
  ];
}

/** As a stream, because a Response copies plain bytes, and a polling script would pile the copies up. */
function sharedJson(bytes: Uint8Array): Response {
  const body = new ReadableStream<Uint8Array>({
    start(controller): void {
      controller.enqueue(bytes);
      controller.close();
    },
  });
  return new Response(body, {
    headers: { "Content-Type": "application/json", "Content-Length": String(bytes.length) },
  });
}
