import type { Hono } from "hono";
import type { UpgradeWebSocket } from "hono/ws";
import { atOnce } from "../services/base/steps.ts";
import type { Host } from "../services/host.ts";
import { apiEndpoints } from "./api/endpoints.ts";
import { apiApp } from "./api_app.ts";
import { RaceRules } from "./race_rules/race_rules.ts";
import { mountPages } from "./ui/pages.ts";

/** Every route at once, for a server other than `serve`. Only that can upgrade a connection. */
export function createApp(host: Host, socketsFor: (app: Hono) => UpgradeWebSocket): Hono {
  const rules = new RaceRules(host);
  const endpoints = apiEndpoints(host);
  const app = atOnce(apiApp(host, rules, endpoints));
  atOnce(mountPages(app, host, rules, endpoints, socketsFor(app)));
  return app;
}
