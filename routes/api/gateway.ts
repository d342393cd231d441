import * as v from "valibot";
import type { Host } from "../../services/host.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

export const GATEWAY_SNAPSHOT = v.object({
  ready: v.boolean(),
  last_error: v.nullable(v.object({
    ts: v.number(),
    reason: v.string(),
    origin: v.picklist(["auto", "manual"]),
    code: v.picklist(["HOST_ERROR", "NOT_FOUND", "PORT_BUSY", "LINK_LOST"]),
    fault: v.string(),
    failure_count: v.number(),
    next_retry_in_s: v.null(),
  })),
  failure_count: v.number(),
  retry_attempt: v.number(),
});

export const STATE_REPORT = {
  state: v.string(),
  state_byte: v.number(),
  state_metadata_ms: v.number(),
};

export const MASTER_SNAPSHOT = v.object({
  ...STATE_REPORT,
  last_event: v.nullable(v.string()),
  last_event_ts: v.number(),
  last_error: v.nullable(v.string()),
});

export function gatewayEndpoints({ gateways }: Pick<Host, "gateways">): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/gateway",
      summary: "Whether a gateway is connected, and if not, why",
      answer: { gateway: GATEWAY_SNAPSHOT },
      handle: () => ({ gateway: gateways.snapshot() }),
    }),
    endpoint({
      method: "POST",
      path: "/gateway/retry",
      summary: "Look for gateways now",
      role: "run",
      answer: { gateway: GATEWAY_SNAPSHOT },
      async handle() {
        const gateway = await gateways.retry();
        return { ok: gateway.ready, gateway };
      },
    }),
    endpoint({
      method: "POST",
      path: "/gateway/query-state",
      summary: "Ask the main gateway for its state",
      role: "run",
      answer: STATE_REPORT,
      handle: () => gateways.queryState(),
    }),
  ];
}
