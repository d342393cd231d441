import * as v from "valibot";
import manifest from "../../package.json" with { type: "json" };
import { SOURCES } from "../../services/base/source.ts";
import type { Host } from "../../services/host.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { GATEWAY_SNAPSHOT, MASTER_SNAPSHOT } from "./gateway.ts";
import { ANY_OBJECT } from "./scene_schemas.ts";

export const TASK = v.object({
  id: v.number(),
  name: v.string(),
  source: v.picklist(SOURCES),
  state: v.picklist(["running", "done", "error"]),
  started_ts: v.number(),
  ended_ts: v.nullable(v.number()),
  cancelled: v.boolean(),
  meta: ANY_OBJECT,
  rx_replies: v.number(),
  rx_window_events: v.number(),
  rx_count_delta_total: v.number(),
  last_error: v.nullable(v.string()),
  result: v.nullable(ANY_OBJECT),
});

export function systemEndpoints({ clock, fleet, gateways, simulator }: Host): Endpoint[] {
  const { tasks, telemetry } = fleet;
  return [
    endpoint({
      method: "GET",
      path: "/health",
      summary: "Whether the host is up",
      answer: {
        ts: v.number(),
        phase: v.literal("ready"),
        version: v.string(),
        simulated: v.boolean(),
      },
      handle: () => ({
        ts: clock.wallTime() / 1000,
        phase: "ready",
        version: manifest.version,
        simulated: simulator !== undefined,
      }),
    }),
    endpoint({
      method: "GET",
      path: "/master",
      summary: "The main gateway's state, the latest task and the gateways' readiness",
      answer: { master: MASTER_SNAPSHOT, task: v.nullable(TASK), gateway: GATEWAY_SNAPSHOT },
      handle: () => ({
        master: gateways.master.snapshot(),
        task: tasks.latest,
        gateway: gateways.snapshot(),
      }),
    }),
    endpoint({
      method: "GET",
      path: "/task",
      summary: "The running task, or else the one that ran last",
      answer: { task: v.nullable(TASK) },
      handle: () => ({ task: tasks.latest }),
    }),
    endpoint({
      method: "POST",
      path: "/task/cancel",
      summary: "Ask the running task to stop at its next safe point",
      role: "run",
      answer: { task: v.optional(TASK), error: v.optional(v.string()) },
      handle: () =>
        tasks.cancel() ? { task: tasks.latest } : { ok: false, error: "no task running" },
    }),
    endpoint({
      method: "POST",
      path: "/save",
      summary: "Kept for old scripts: every change is on disk before it is answered",
      needsIdle: true,
      answer: {},
      handle: () => ({}),
    }),
    endpoint({
      method: "POST",
      path: "/reload",
      summary: "Go back to the stored state, which forgets what the nodes last reported",
      needsIdle: true,
      answer: {},
      handle() {
        telemetry.reset();
        return {};
      },
    }),
  ];
}
