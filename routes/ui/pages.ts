import type { Hono, MiddlewareHandler } from "hono";
import type { UpgradeWebSocket } from "hono/ws";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { Steps } from "../../services/base/steps.ts";
import type { Host } from "../../services/host.ts";
import type { Endpoint } from "../api/endpoint.ts";
import { isPageLoad } from "../middleware/client.ts";
import type { RaceRules } from "../race_rules/race_rules.ts";
import { FEATURES } from "./features.ts";
import { LiveHub } from "./machinery/live_hub.ts";
import { liveSocket } from "./machinery/live_socket.ts";
import { mountPairing } from "./pairing/pairing.ts";
import { staticFiles } from "./machinery/static_files.ts";
import { Ui } from "./machinery/ui.ts";

/** Longer than a quick region takes to render. */
const CUE_MARGIN_MS = 10;
/** A packet that was just written still needs the core, for the kernel or a WiFi request. */
const PACKET_GRACE_MS = 3;

/** Turns the JSON error that a script would get into a page for a browser. */
function errorPages(ui: Ui): MiddlewareHandler {
  return async (context, next) => {
    await next();
    const { status, headers } = context.res;
    if (status < 400 || !isPageLoad(context) || !headers.get("content-type")?.includes("json")) {
      return;
    }
    const data = await context.res.json();
    context.status(status as ContentfulStatusCode);
    const title = status === 404 ? "Not found" : "Not possible";
    context.res = ui.page(context, { title, template: "shell/error", data });
  };
}

function createHub({ host, renderer }: Ui): LiveHub {
  const { repository, show, fleet, radios, gateways } = host;
  const hub = new LiveHub({
    clock: host.clock,
    render: (key) => renderer.renderRegion(key),
    mustWait: (key) => renderer.mustWait(key),
    // Once a cue's packet is on its way, the event loop is free again.
    holdOffMs: () =>
      radios.hasCueWithin(CUE_MARGIN_MS) && !radios.hasCueWithin(0)
        ? CUE_MARGIN_MS
        : PACKET_GRACE_MS - radios.sinceLastStartMs(),
  });
  const everywhere = [repository, show, fleet.telemetry, fleet.tasks, gateways];
  for (const { changed } of everywhere) changed.on(() => hub.changed());
  for (const region of renderer.regions.values()) {
    const refresh = (): void => hub.changed((key) => renderer.regionOf(key) === region);
    for (const source of region.changes ?? []) source.on(refresh);
  }
  return hub;
}

export function* mountPages(
  app: Hono,
  host: Host,
  rules: RaceRules,
  endpoints: readonly Endpoint[],
  upgradeWebSocket: UpgradeWebSocket,
): Steps {
  const ui = new Ui(app, host, rules, endpoints);
  app.get("/racelink/static/:name{.+}", staticFiles());
  mountPairing(app, ui);
  app.use(errorPages(ui));
  for (const path of ["/", "/racelink"]) app.get(path, (context) => context.redirect("/racelink/"));
  app.get("/favicon.ico", (context) => context.redirect("/racelink/static/logo.png"));
  for (const mount of FEATURES) {
    mount(ui);
    yield;
  }
  const parts = { hub: createHub(ui), renderer: ui.renderer, access: host.access };
  // A plain GET falls through to the 204, by which a page learns whether it is still paired.
  app.get(
    "/racelink/live",
    liveSocket(upgradeWebSocket, parts),
    (context) => context.body(null, 204),
  );
}
