// The result of a channel change: our own members, and those of newer Python hosts beside them.
import { gatewayMacJson } from "./rf_json.ts";

export interface ChangeOutcome {
  readonly networkId: string;
  readonly gatewayMac: string | null;
  /** Where it ended. Anything but `done` is a failure. */
  readonly stage: "pre-check" | "verification" | "gateway-migration" | "done";
  readonly error?: string;
  readonly deviceCount: number;
  /** Those that were told to move. */
  readonly pushed: readonly string[];
  readonly moved: readonly string[];
  readonly skipped: readonly string[];
  readonly stranded: readonly string[];
}

export function channelChangeResult(outcome: ChangeOutcome): object {
  const { stage, error, pushed, moved, skipped, stranded } = outcome;
  const [verified, lost] = [new Set(moved), new Set(stranded)];
  return {
    ok: stage === "done",
    network_id: outcome.networkId,
    ident_mac: gatewayMacJson(outcome.gatewayMac),
    stage,
    ...(error && { error }),
    moved,
    skipped,
    stranded,
    // One that was only `pushed` has been brought back to the old channel.
    per_device: pushed.map((mac) => (
      { mac, status: lost.has(mac) ? "stranded" : verified.has(mac) ? "verified" : "pushed" }
    )),
    summary: {
      total_devices_on_network: outcome.deviceCount,
      push_count: pushed.length,
      pushed_ok: pushed.length - stranded.length,
      pushed_fail: stranded.length,
      skipped_already_target: [],
      skipped_offline: skipped,
      verified: moved,
    },
  };
}
