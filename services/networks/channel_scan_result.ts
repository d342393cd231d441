// What a scan heard: in our own members, and in those of newer Python hosts beside them.
import type { Device } from "../state/fleet_records.ts";
import type { RadioChannel } from "./channels.ts";
import { rfToJson } from "./rf_json.ts";

export interface Hearing {
  readonly channel: RadioChannel;
  readonly macs: readonly string[];
  readonly rivals: readonly string[];
}

export function channelScanResult(
  hearings: readonly Hearing[],
  find: (mac: string) => Device | undefined,
): object {
  const rows = hearings.map(({ channel: { id: channel_id, name: channel_name, rf }, macs }) => ({
    channel_id,
    channel_name,
    rf_config: rfToJson(rf),
    responders: macs,
    known: macs.flatMap((mac) => find(mac) ?? []).map(({ addr: mac, name, networkId }) => (
      { mac, name, network_id: networkId, channel_id, channel_name }
    )),
    unknown: macs.filter((mac) => !find(mac)).map((mac) => ({ mac })),
    error: null,
  }));
  const all_known = rows.flatMap(({ known }) => known);
  const all_unknown = rows.flatMap(({ unknown, channel_id, channel_name }) =>
    unknown.map(({ mac }) => ({ mac, channel_id, channel_name }))
  );
  return {
    channels: hearings.map(({ channel: { id, name, rf }, macs, rivals }) => (
      { channel_id: id, name, freq_hz: rf.freqHz, macs, rivals }
    )),
    channels_scanned: rows.map(({ channel_id }) => channel_id),
    channels_result: rows,
    all_known,
    all_unknown,
    summary: {
      channels: rows.length,
      responders_total: all_known.length + all_unknown.length,
      known_count: all_known.length,
      unknown_count: all_unknown.length,
    },
  };
}
