import type { Context } from "hono";
import * as v from "valibot";
import { RequestError } from "../../../services/base/errors.ts";
import { parseInput } from "../../../services/base/lenient.ts";
import { LIMITS } from "../../../services/base/limits.ts";
import { PRESET_INPUT } from "../../../services/scenes/parse/inputs.ts";
import { shownAsPreset } from "../../../services/show/pit_wall/shown_preset.ts";
import { nameList, plural } from "../machinery/format.ts";
import type { Ui } from "../machinery/ui.ts";
import { groupIdOf, NAME } from "./fields.ts";
import { deviceRow, healthOf } from "./rows.ts";

const NAMED = v.object({ name: NAME });

export function mountGroups(ui: Ui): void {
  const { host } = ui;
  const { groups, devices } = host.fleet;
  const idOf = (context: Context): number => groupIdOf(host, context.req.param("uid"));

  ui.region("groups", {
    template: "devices/group_list",
    view: () => {
      const all = devices.list().map((device) => deviceRow(host, device));
      const members = Map.groupBy(all, ({ groupId }) => groupId);
      const rows = groups.list().map((group, id) => {
        const inGroup = members.get(id) ?? [];
        return {
          ...group,
          id,
          members: inGroup.map(({ name }) => name),
          health: healthOf(inGroup),
        };
      });
      return { groups: rows.slice(1) };
    },
  });
  ui.get("/devices/groups", "view", (context) =>
    ui.page(context, {
      title: "Devices",
      nav: "devices",
      template: "devices/groups",
      scripts: ["gate_order"],
      styles: ["devices", "checklist"],
    }));
  ui.get("/ui/groups/:uid/rename", "edit", (context) =>
    ui.dialog(context, {
      title: "Rename group",
      template: "devices/rename_group",
      data: groups.get(idOf(context)),
    }));
  ui.get("/ui/groups/:uid/delete", "edit", (context) => {
    const id = idOf(context);
    return ui.dialog(context, {
      title: "Delete this group?",
      template: "devices/delete_group",
      data: {
        ...groups.get(id),
        members: groups.members(id).map(({ name }) => name),
        scenes: host.scenes.usingGroup(id),
        hasLaterGroups: id < groups.list().length - 1,
      },
    });
  });

  ui.post("/ui/groups", "edit", async (context) => {
    const { name } = await ui.form(context, NAMED);
    groups.create(name);
    return ui.done(context, `Added ${name}`);
  });
  ui.post("/ui/groups/:uid/rename", "edit", async (context) => {
    const { name } = await ui.form(context, NAMED);
    groups.rename(idOf(context), name);
    return ui.done(context, "Renamed");
  });
  ui.post("/ui/groups/:uid/delete", "edit", (context) => {
    const { name } = groups.get(idOf(context));
    const { sceneCount } = groups.delete(idOf(context));
    const hint = sceneCount > 0 ? `${plural(sceneCount, "scene")} changed with it.` : undefined;
    return ui.done(context, `Deleted ${name}`, { hint });
  });
  ui.post("/ui/groups/:uid/:direction{up|down}", "edit", (context) => {
    const from = idOf(context);
    const to = from + (context.req.param("direction") === "up" ? -1 : 1);
    const order = [...groups.list().keys()];
    if (to > 0 && to < order.length) groups.reorder(order.with(from, to).with(to, from));
    return ui.done(context);
  });
  ui.post("/ui/groups/:uid/preset", "edit", (context) => {
    const id = idOf(context);
    const { params, isMixed } = shownAsPreset(host.show.layers, groups.members(id));
    const label = `Look of ${groups.get(id).name}`.slice(0, LIMITS.nameLength);
    const { key } = host.presets.create(parseInput(PRESET_INPUT, { label, params }));
    return ui.done(context, `Made "${label}"`, {
      hint: isMixed ? "Its devices show different looks. This is the most common one." : undefined,
      redirect: `/racelink/presets/edit/${key}`,
    });
  });
  ui.post("/ui/groups/:uid/locate", "run", async (context) => {
    const members = groups.members(idOf(context));
    if (members.length === 0) throw new RequestError("invalid", "This group has no devices");
    await host.show.locate(members, "page");
    return ui.done(
      context,
      `Sent: ${nameList(members.map(({ name }) => name))} should be flashing`,
    );
  });
}
