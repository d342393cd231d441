import { PROMETHEUS_CONTENT_TYPE } from "../../services/control/prometheus.ts";
import type { Host } from "../../services/host.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

export function metricsEndpoints({ metrics }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/metrics",
      summary: "Packets, airtime, cue lateness, nodes and batteries, for Prometheus",
      answer: "text/plain",
      handle: ({ context }) =>
        context.body(metrics.render(), 200, { "Content-Type": PROMETHEUS_CONTENT_TYPE }),
    }),
  ];
}
