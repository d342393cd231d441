// The RotorHazard plugin, and the routes it calls. They name groups by uid, so that a binding
// saved on the timer survives renumbering, and they answer before a long scene has ended.
import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { byte, integer, parseInput, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { draft } from "../../services/race/cue_book.ts";
import { ColorSchema, HEAT_ENTRIES } from "../../services/race/heat_input.ts";
import { PLUGIN_ZIP_NAME, pluginZip } from "../../services/race/plugin_zip.ts";
import { SeatSchema } from "../../services/race/settings.ts";
import { slotsOf } from "../../services/race/start_block_feed.ts";
import type { Target } from "../../services/scenes/actions.ts";
import { findPreset } from "../../services/scenes/preset_library.ts";
import type { Playable, RunHandle } from "../../services/show/run/runs.ts";
import { type Device, isStartBlock } from "../../services/state/fleet_records.ts";
import { earlyEnding } from "../ui/shared/outcomes.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

const Choices = v.array(v.object({ value: v.string(), label: v.string() }));

const Started = {
  waiting: v.pipe(v.boolean(), v.description("It is not shown yet, or not at all")),
};

/** One of them at most. `groupId` is a number, as in the actions of the Python host's plugin. */
const TARGET = {
  group: v.nullish(text("group")),
  groupId: v.nullish(integer("groupId", { min: 0, max: 254 })),
  device: v.nullish(text("device")),
};
/** The timer's event that an action is bound to, and the pilot that it is about. */
const OCCASION = {
  event: v.nullish(text("event")),
  seat: v.nullish(SeatSchema),
  pilotColor: v.nullish(ColorSchema),
};
const WledPresetSchema = integer("preset", { min: 0, max: 255 });

type Given<Entries extends v.ObjectEntries> = v.InferOutput<v.ObjectSchema<Entries, undefined>>;

/** Waits only long enough to learn that a packet could not be sent. */
async function started({ clock }: Host, run: RunHandle | undefined): Promise<object> {
  const ending = run && await earlyEnding(clock, run);
  if (ending?.outcome === "failed") {
    throw new RequestError("unavailable", `Not sent: ${ending.reason}`);
  }
  return { waiting: !run || ending?.outcome === "waiting" };
}

function play(host: Host, scene: Playable, occasion: Given<typeof OCCASION>): Promise<object> {
  const run = host.race.runEventAction({
    scene,
    event: occasion.event ?? "",
    seat: occasion.seat ?? undefined,
    pilotColor: occasion.pilotColor ?? undefined,
  });
  return started(host, run);
}

function targetOf({ fleet }: Host, { group, groupId, device }: Given<typeof TARGET>): Target {
  if (device) return { kind: "device", value: fleet.devices.get(device).addr };
  if (!group && groupId == null) return { kind: "broadcast" };
  const id = fleet.groups.list().findIndex(({ uid }, id) => group ? uid === group : id === groupId);
  if (id >= 0) return { kind: "groups", value: [id] };
  throw new RequestError("not_found", "group not found", { field: group ? "group" : "groupId" });
}

function choicesOf(devices: readonly Device[]): object[] {
  return devices.map(({ addr, name }) => ({ value: addr, label: name }));
}

export function racePluginEndpoints(host: Host): Endpoint[] {
  const { scenes, presets, fleet, show, race } = host;
  return [
    endpoint({
      method: "GET",
      path: "/race/plugin.zip",
      summary: "The RotorHazard plugin, set up for the address that it was downloaded from",
      answer: "application/zip",
      async handle({ context }) {
        return new Response(await pluginZip(new URL(context.req.url).origin), {
          headers: {
            "Content-Type": "application/zip",
            "Content-Disposition": `attachment; filename="${PLUGIN_ZIP_NAME}"`,
            "Cache-Control": "no-store",
          },
        });
      },
    }),
    endpoint({
      method: "GET",
      path: "/race/plugin/lists",
      summary: "The choices that the plugin offers",
      answer: {
        scenes: Choices,
        presets: Choices,
        groups: Choices,
        devices: Choices,
        startBlocks: Choices,
        presetIds: Choices,
        groupNumbers: Choices,
      },
      handle: () => ({
        scenes: scenes.list().map(({ key, label }) => ({ value: key, label })),
        presets: presets.list().map(({ key, label }) => ({ value: key, label })),
        groups: fleet.groups.list().map(({ uid, name }) => ({ value: uid, label: name })),
        devices: choicesOf(fleet.devices.list()),
        startBlocks: choicesOf(fleet.devices.list().filter(isStartBlock)),
        presetIds: presets.list().map(({ id, label }) => ({ value: String(id), label })),
        groupNumbers: fleet.groups.list().map(({ name }, id) => ({ value: `${id}`, label: name })),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/race/plugin/scene",
      summary: "Start a scene for the plugin",
      role: "run",
      body: v.object({ scene: text("scene"), ...OCCASION }),
      answer: Started,
      handle: ({ body }) => play(host, scenes.get(body.scene), body),
    }),
    endpoint({
      method: "POST",
      path: "/race/plugin/preset",
      summary: "Show a preset on one device, on one group or on all, for the plugin",
      role: "run",
      body: v.object({
        preset: text("preset"),
        presetKind: v.nullish(
          v.picklist(["key", "id", "wled"], "presetKind must be key, id or wled"),
          "key",
        ),
        brightness: v.nullish(byte("brightness"), null),
        ...TARGET,
        ...OCCASION,
      }),
      answer: Started,
      handle({ body }) {
        const { preset, presetKind, brightness } = body;
        const [isById, isWledPreset] = [presetKind === "id", presetKind === "wled"];
        // An action of the Python host's plugin names it by its id.
        const { id, label } = isWledPreset
          ? { id: parseInput(WledPresetSchema, preset), label: `WLED preset ${preset}` }
          : (isById ? findPreset(presets.list(), preset) : undefined) ?? presets.get(preset);
        const scene = draft(label, [{
          kind: isWledPreset ? "wled_preset" : "rl_preset",
          target: targetOf(host, body),
          params: { presetId: id, brightness },
          // No sync follows, so a preset that arms would never show.
          flags_override: { arm_on_sync: false },
        }]);
        return play(host, scene, body);
      },
    }),
    endpoint({
      method: "POST",
      path: "/race/plugin/start-blocks",
      summary: "Put the timer's heat on the start blocks, for the plugin",
      role: "run",
      body: v.object({ pilots: HEAT_ENTRIES.pilots, ...TARGET }),
      answer: Started,
      handle({ body }) {
        const target = targetOf(host, body);
        // The blocks keep up with the heat of a followed timer by themselves.
        if (race.link.state === "connected" && race.state.source === "rotorhazard") {
          return { waiting: false };
        }
        const startblock_slot_list = slotsOf({ name: "", pilots: body.pilots })
          .map(({ slot, callsign, channel }) => [slot - 1, callsign, channel]);
        const params = { startblock_use_current_heat: false, startblock_slot_list };
        const scene = draft("Heat on the start blocks", [{ kind: "startblock", target, params }]);
        return started(host, show.run(scene, { source: "api" }));
      },
    }),
  ];
}
