import type { Context, Hono } from "hono";
import { RequestError } from "../../../services/base/errors.ts";
import { clientAddress } from "../../middleware/client.ts";
import { PAIR_PATH, rememberBrowser } from "../../middleware/guard.ts";
import type { Ui } from "../machinery/ui.ts";

/** Safari on an iPad calls itself a Macintosh. */
const DEVICE_NAMES = [
  ["iPad", "iPad"],
  ["iPhone", "iPhone"],
  ["Android", "Android device"],
  ["Macintosh", "iPad or Mac"],
  ["Windows", "Windows PC"],
] as const;

function nameOf(context: Context): string {
  const agent = context.req.header("user-agent") ?? "";
  const name = DEVICE_NAMES.find(([mark]) => agent.includes(mark))?.[1] ?? "Browser";
  return `${name} at ${clientAddress(context)}`;
}

/** The one page an unpaired browser gets. A QR code is a link to it with the code filled in. */
export function mountPairing(app: Hono, ui: Ui): void {
  app.get(PAIR_PATH, (context) => {
    const code = context.req.query("code");
    let problem: RequestError | undefined;
    try {
      if (code) {
        const client = clientAddress(context);
        rememberBrowser(context, ui.host.access.pair({ code, client, name: nameOf(context) }));
        return context.redirect("/racelink/", 303);
      }
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      problem = error;
    }
    context.status(problem?.kind === "too_many" ? 429 : 401);
    return ui.fragment(context, "shell/pair", { problem, simulated: !!ui.host.simulator });
  });
}
