import type { Context } from "hono";
import { getCookie } from "hono/cookie";
import { allows } from "../../../services/access/roles.ts";
import { RequestError } from "../../../services/base/errors.ts";
import { callerOf, requireRole } from "../../middleware/guard.ts";
import type { Ui } from "../machinery/ui.ts";

export function mountSettings(ui: Ui): void {
  ui.settingsSections.push({
    id: "display",
    title: "This screen",
    icon: "tablet",
    order: 90,
    template: "settings/display",
    view: (context) => ({ theme: getCookie(context, "racelink_theme") || "auto" }),
  });

  const show = async (context: Context): Promise<Response> => {
    const role = callerOf(context)?.role ?? "view";
    const all = ui.settingsSections.toSorted((a, b) => a.order - b.order);
    const sections = all.filter((section) => allows(role, section.role ?? "view"));
    const id = context.req.param("section");
    const current = id ? all.find((section) => section.id === id) : sections[0];
    if (!current) throw new RequestError("not_found", `Settings has no section "${id}"`);
    requireRole(context, current.role ?? "view");
    const body = ui.renderer.render(current.template, { role, ...await current.view?.(context) });
    return ui.page(context, {
      title: "Settings",
      nav: "settings",
      template: "settings/page",
      data: { sections, current, body },
      scripts: current.scripts,
      styles: current.styles,
    });
  };
  ui.get("/settings", "view", show);
  ui.get("/settings/:section", "view", show);
}
