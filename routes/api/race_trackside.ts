import type { Context } from "hono";
import * as v from "valibot";
import type { Host } from "../../services/host.ts";
import { isFromThisMachine } from "../middleware/client.ts";
import { TRACKSIDE_PATH } from "../middleware/guard.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

/** The address that this browser used comes first: behind a proxy it is the only one that works. */
export function tracksideUrl({ access, race }: Host, context: Context): string {
  const used = new URL(context.req.url).origin;
  const origin = isFromThisMachine(context) ? access.origins()[0] ?? used : used;
  return `${origin}${TRACKSIDE_PATH}?key=${race.trackside.key()}`;
}

export function tracksideEndpoints(host: Host): Endpoint[] {
  const { trackside } = host.race;
  const path = "/race/trackside";
  const modes = [["PUT", "extension"], ["POST", "legacy"]] as const;
  return [
    ...modes.map(([method, mode]) =>
      endpoint({
        method,
        path,
        summary: `An event of FPVTrackside in ${mode} mode; the address may carry its key`,
        role: "run",
        body: v.looseObject({}),
        answer: "text/plain",
        handle({ body }) {
          trackside.receive(body);
          return new Response(null, { headers: { "Content-Length": "0" } });
        },
      })
    ),
    endpoint({
      method: "GET",
      path,
      summary: "The address to give FPVTrackside, and when it was last heard",
      role: "edit",
      answer: {
        url: v.string(),
        link: v.nullable(v.object({ mode: v.string(), heardAt: v.number() })),
      },
      handle: ({ context }) => ({ url: tracksideUrl(host, context), link: trackside.link }),
    }),
  ];
}
