// A page sends the JSON list of its regions, and "ok" for each message it has shown. The host
// sends {time, regions: {key: html}}, at least once a second.
import type { MiddlewareHandler } from "hono";
import type { UpgradeWebSocket } from "hono/ws";
import * as v from "valibot";
import type { Access } from "../../../services/access/access.ts";
import { allows } from "../../../services/access/roles.ts";
import type { Cancel } from "../../../services/base/clock.ts";
import { LIMITS } from "../../../services/base/limits.ts";
import { callerOf } from "../../middleware/guard.ts";
import type { LiveHub, LivePage } from "./live_hub.ts";
import type { Renderer } from "./renderer.ts";

const MAX_REGIONS = 64;
const MAX_KEY_LENGTH = 1024;
const POLICY_VIOLATION = 1008;
const TRY_AGAIN_LATER = 1013;

const WatchList = v.pipe(
  v.string(),
  v.maxLength(MAX_REGIONS * MAX_KEY_LENGTH),
  v.parseJson(),
  v.array(v.pipe(v.string(), v.maxLength(MAX_KEY_LENGTH))),
  v.maxLength(MAX_REGIONS),
);

export function liveSocket(
  upgrade: UpgradeWebSocket,
  { hub, renderer, access }: { hub: LiveHub; renderer: Renderer; access: Access },
): MiddlewareHandler {
  return upgrade((context) => {
    const caller = callerOf(context);
    const maySee = (key: string): boolean => {
      const region = renderer.regionOf(key);
      return !!region && !!caller && allows(caller.role, region.role ?? "view");
    };
    let page: LivePage | undefined;
    let stopListening: Cancel | undefined;
    const leave = (): void => {
      page?.leave();
      stopListening?.();
    };
    return {
      onOpen(_event, socket): void {
        if (hub.pageCount >= LIMITS.liveClients) return socket.close(TRY_AGAIN_LATER);
        page = hub.join(socket);
        stopListening = access.revoked.on((id) => {
          if (id !== caller?.id) return;
          leave();
          socket.close(POLICY_VIOLATION);
        });
      },
      onMessage({ data }, socket): void {
        if (data === "ok") return page?.confirm();
        const keys = v.safeParse(WatchList, data);
        if (keys.success) page?.watch(keys.output.filter(maySee));
        else socket.close(POLICY_VIOLATION);
      },
      onClose: leave,
    };
  });
}
