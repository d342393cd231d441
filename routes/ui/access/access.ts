import type { Context } from "hono";
import { type Role, ROLES } from "../../../services/access/roles.ts";
import { TokenRequest } from "../../api/access.ts";
import { isFromThisMachine } from "../../middleware/client.ts";
import type { Ui } from "../machinery/ui.ts";

const ROLE_WORDS: Record<Role, { label: string; meaning: string }> = {
  view: { label: "View", meaning: "sees every page and can press nothing" },
  run: { label: "Run", meaning: "runs cues, blackout and races, and cannot change the saved show" },
  edit: { label: "Edit", meaning: "can do everything, including pairing others" },
};

export function mountAccess(ui: Ui): void {
  const { access } = ui.host;

  /** The address this browser used comes first: behind a proxy it is the only one that works. */
  const originsFor = (context: Context): string[] => {
    const used = isFromThisMachine(context) ? [] : [new URL(context.req.url).origin];
    return [...new Set([...used, ...access.origins()])];
  };

  const invitation = async (context: Context): Promise<object> => {
    const role = ROLES.find((role) => role === context.req.query("role")) ?? "edit";
    const origins = originsFor(context);
    const origin = origins.find((origin) => origin === context.req.query("origin")) ?? origins[0];
    const { code, url } = access.invitation(role, origin ?? "");
    const { renderSVG } = await import("uqr");
    const qr = origin && renderSVG(url, { border: 2 });
    return { chosen: role, roles: ROLE_WORDS, origins, origin, code, qr, open: access.open };
  };

  ui.settingsSections.push({
    id: "access",
    title: "Access",
    icon: "key-round",
    order: 40,
    role: "edit",
    template: "settings/access",
    view: invitation,
  });
  ui.region("grants", {
    template: "settings/grants",
    role: "edit",
    view: () => ({ grants: access.grants(), roles: ROLE_WORDS }),
  });
  ui.get(
    "/ui/access/invitation",
    "edit",
    async (context) => ui.fragment(context, "settings/invitation", await invitation(context)),
  );
  ui.post("/ui/access/tokens", "edit", async (context) => {
    const { token } = access.issue({ ...await ui.form(context, TokenRequest), kind: "script" });
    const origin = originsFor(context)[0] ?? new URL(context.req.url).origin;
    return ui.dialog(context, {
      title: "New token",
      template: "settings/token",
      data: { token, origin },
    });
  });
  ui.post("/ui/access/:id/revoke", "edit", (context) => {
    const { name } = access.revoke(context.req.param("id") ?? "");
    // The page is loaded afresh because revoking also changes the pairing codes.
    return ui.done(context, `Revoked ${name}`, { redirect: "/racelink/settings/access" });
  });
}
