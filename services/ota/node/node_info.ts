import * as v from "valibot";
import type { Clock } from "../../base/clock.ts";
import type { WledClient } from "../../wled/http_client.ts";
import { unlessConnectionFault } from "./connection_fault.ts";

/** A device's account of itself, from `/json/info`. */
export interface NodeInfo {
  /** Twelve lower-case hex digits. */
  readonly mac: string;
  readonly name: string;
  readonly arch: string;
  readonly ver: string;
  /** Absent before WLED 0.15. */
  readonly release?: string;
  /** Only this project's node firmware has one. */
  readonly buildId?: string;
  readonly canUpdate: boolean;
  readonly freeBytes?: number;
  /** It started between these two times on the host's clock. */
  readonly boot: { readonly earliest: number; readonly latest: number };
}

const INFO = v.object({
  mac: v.pipe(v.string(), v.transform((mac) => mac.replaceAll(":", "").toLowerCase())),
  name: v.optional(v.string(), ""),
  arch: v.string(),
  ver: v.string(),
  release: v.optional(v.string()),
  uptime: v.optional(v.number(), 0),
  opt: v.optional(v.number(), 1),
  fs: v.optional(v.object({ u: v.number(), t: v.number() })),
  racelink: v.optional(v.object({ build: v.optional(v.string()) })),
});

const OPTION_OTA = 0x01;
/** Uptime comes in whole seconds, from a clock that drifts against ours. */
const UPTIME_SLACK_MS = 2000;

/** Undefined if nothing answers as WLED does. */
export async function readInfo(client: WledClient, clock: Clock): Promise<NodeInfo | undefined> {
  const askedAt = clock.now();
  const answer = await client.getJson("/json/info").catch(unlessConnectionFault);
  const parsed = v.safeParse(INFO, answer);
  if (!parsed.success) return undefined;
  const { uptime, opt, fs, racelink, ...names } = parsed.output;
  return {
    ...names,
    buildId: racelink?.build,
    canUpdate: (opt & OPTION_OTA) !== 0,
    freeBytes: fs && (fs.t - fs.u) * 1000,
    boot: {
      earliest: askedAt - uptime * 1000 - UPTIME_SLACK_MS,
      latest: clock.now() - uptime * 1000,
    },
  };
}

export function hasRestarted(before: NodeInfo, after: NodeInfo): boolean {
  return after.boot.earliest > before.boot.latest;
}
