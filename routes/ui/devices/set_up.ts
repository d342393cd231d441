import type { Context } from "hono";
import * as v from "valibot";
import { UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { RequestError } from "../../../services/base/errors.ts";
import { isUnnamed } from "../../../services/fleet/flying_order.ts";
import type { Device } from "../../../services/state/fleet_records.ts";
import type { Ui } from "../machinery/ui.ts";
import { chosenGroupId, GROUP_CHOICE, NAME } from "./fields.ts";
import { deviceRow } from "./rows.ts";

/** Long enough to look round a track. */
const FLASH_SECONDS = 30;

/** Lights one unconfigured device at a time, and asks for its name and group. */
export function mountSetUp(ui: Ui): void {
  const { host } = ui;
  const { devices, groups, start, tasks } = host.fleet;
  const deviceOf = (context: Context): Device => devices.get(context.req.param("addr") ?? "");

  /** Says why it could not be sent. Naming goes on without light, so this is no refusal. */
  const flash = async (device: Device, durationSec: number): Promise<string | undefined> => {
    try {
      await host.show.locate([device], "page", { durationSec });
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      return error.message;
    }
  };

  const askAboutNext = async (context: Context, previous?: Device): Promise<Response> => {
    if (previous) await flash(previous, 0);
    const all = devices.list();
    const waiting = all.slice(all.findIndex(({ addr }) => addr === previous?.addr) + 1)
      .filter(({ groupId }) => groupId === UNASSIGNED_GROUP);
    const [device] = waiting;
    if (!device) {
      const left = groups.members(UNASSIGNED_GROUP).length;
      return ui.done(context, left > 0 ? "That was the last one" : "Every device has a group");
    }
    const problem = await flash(device, FLASH_SECONDS);
    const row = deviceRow(host, device);
    const names = new Set(all.map(({ name }) => name));
    let number = 1;
    while (names.has(`${row.type} ${number}`)) number++;
    return ui.dialog(context, {
      title: `Which ${row.type.toLowerCase()} is this?`,
      template: "devices/set_up",
      data: {
        row,
        problem,
        name: isUnnamed(device) ? `${row.type} ${number}` : device.name,
        remaining: waiting.length - 1,
        groups: groups.list(),
      },
    });
  };

  ui.post("/ui/set-up", "edit", (context) => askAboutNext(context));
  ui.post("/ui/set-up/:addr/skip", "edit", (context) => askAboutNext(context, deviceOf(context)));
  ui.post("/ui/set-up/:addr/flash", "edit", async (context) => {
    await host.show.locate([deviceOf(context)], "page", { durationSec: FLASH_SECONDS });
    return ui.done(context, "Sent again");
  });
  ui.post("/ui/set-up/:addr", "edit", async (context) => {
    const { name, group, groupName } = await ui.form(
      context,
      v.object({ name: NAME, ...GROUP_CHOICE }),
    );
    const device = deviceOf(context);
    const groupId = chosenGroupId(host, { group, groupName: groupName || name });
    if (start.applyChanges([{ addr: device.addr, name, groupId }], "page")) await tasks.ended();
    return askAboutNext(context, device);
  });
}
