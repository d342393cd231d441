import type { Hono } from "hono";
import type { Host } from "../../services/host.ts";
import type { RaceRules } from "../race_rules/race_rules.ts";
import { Ui } from "./machinery/ui.ts";
import { mountSafety } from "./safety/safety.ts";

/** A page that stayed open over a restart has Blackout and the safety stop before pages load. */
export function withSafetyPresses(app: Hono, host: Host, rules: RaceRules): Hono {
  mountSafety(new Ui(app, host, rules));
  return app;
}
