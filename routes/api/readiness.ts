import * as v from "valibot";
import type { Host } from "../../services/host.ts";
import { linesOf, readinessOf } from "../check_lines.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

export function readinessEndpoints(host: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/readiness",
      summary: "The pre-race check: whether the track is ready to race, and what cures it if not",
      answer: {
        ready: v.boolean(),
        checks: v.array(v.object({
          check: v.string(),
          state: v.picklist(["ok", "warn", "bad", "unknown"]),
          detail: v.string(),
        })),
      },
      handle() {
        const readiness = readinessOf(host);
        return {
          ready: readiness.isReady,
          checks: linesOf(readiness, host)
            .map(({ check, tone = "unknown", detail }) => ({ check, state: tone, detail })),
        };
      },
    }),
  ];
}
