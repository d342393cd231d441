// The RotorHazard plugin, and the routes it calls. They name groups by uid, so that a binding
// saved on the timer survives renumbering, and they answer before a long scene has ended.
import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { byte, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { draft } from "../../services/race/cue_book.ts";
import { ColorSchema } from "../../services/race/heat_input.ts";
import { PLUGIN_ZIP_NAME, pluginZip } from "../../services/race/plugin_zip.ts";
import type { GroupTarget } from "../../services/scenes/actions.ts";
import type { RunHandle } from "../../services/show/run/runs.ts";
import { earlyEnding } from "../ui/shared/outcomes.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

const Choices = v.array(v.object({ value: v.string(), label: v.string() }));

/** Waits only long enough to learn that a packet could not be sent. */
async function started({ clock }: Host, run: RunHandle): Promise<object> {
  const ending = await earlyEnding(clock, run);
  if (ending?.outcome === "failed") {
    throw new RequestError("unavailable", `Not sent: ${ending.reason}`);
  }
  return {};
}

function targetOf({ fleet }: Host, uid: string | null | undefined): GroupTarget {
  if (!uid) return { kind: "broadcast" };
  const id = fleet.groups.list().findIndex((group) => group.uid === uid);
  if (id < 0) throw new RequestError("not_found", "group not found", { field: "group" });
  return { kind: "groups", value: [id] };
}

export function racePluginEndpoints(host: Host): Endpoint[] {
  const { scenes, presets, fleet, show } = host;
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
      answer: { scenes: Choices, presets: Choices, groups: Choices },
      handle: () => ({
        scenes: scenes.list().map(({ key, label }) => ({ value: key, label })),
        presets: presets.list().map(({ key, label }) => ({ value: key, label })),
        groups: fleet.groups.list().map(({ uid, name }) => ({ value: uid, label: name })),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/race/plugin/scene",
      summary: "Start a scene for the plugin",
      role: "run",
      body: v.object({ scene: text("scene"), pilotColor: v.nullish(ColorSchema) }),
      answer: {},
      handle({ body: { scene, pilotColor } }) {
        const options = { source: "api", pilotColor: pilotColor ?? undefined } as const;
        return started(host, show.run(scenes.get(scene), options));
      },
    }),
    endpoint({
      method: "POST",
      path: "/race/plugin/preset",
      summary: "Show a preset on one group, or on all, for the plugin",
      role: "run",
      body: v.object({
        preset: text("preset"),
        group: v.nullish(text("group")),
        brightness: v.nullish(byte("brightness"), null),
      }),
      answer: {},
      handle({ body: { preset, group, brightness } }) {
        const { id, label } = presets.get(preset);
        const scene = draft(label, [{
          kind: "rl_preset",
          target: targetOf(host, group),
          params: { presetId: id, brightness },
          // No sync follows, so a preset that arms would never show.
          flags_override: { arm_on_sync: false },
        }]);
        return started(host, show.run(scene, { source: "api" }));
      },
    }),
  ];
}
