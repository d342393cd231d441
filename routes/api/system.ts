import * as v from "valibot";
import manifest from "../../package.json" with { type: "json" };
import type { Host } from "../../services/host.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { GATEWAY_SNAPSHOT } from "./gateway.ts";
import { MASTER_JSON, masterJson } from "./master_json.ts";
import { TASK } from "./task_json.ts";

export { TASK };

export function systemEndpoints(host: Host): Endpoint[] {
  const { clock, fleet, gateways, simulator } = host;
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
      answer: { master: MASTER_JSON, task: v.nullable(TASK), gateway: GATEWAY_SNAPSHOT },
      handle: () => ({
        master: masterJson(host),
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
