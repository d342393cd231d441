import * as v from "valibot";
import { DEFAULT_RF } from "../../protocol/rf.ts";
import { UdpPort } from "../../protocol/constants.ts";
import { address, decimal, integer, type Lenient, parseInput, text } from "../base/lenient.ts";
import type { UdpSettings } from "../radio/links/udp_transmitter.ts";
import { type Region, regionOf, REGIONS, requireChannel } from "./channels.ts";
import type { Network } from "./network_records.ts";
import { RF_INPUT } from "./rf_json.ts";

export const LAN_DEFAULTS: UdpSettings = {
  nodePort: UdpPort.NODE,
  hostPort: UdpPort.HOST,
  bindHost: "0.0.0.0",
  broadcastHost: "255.255.255.255",
};

/** Keeps a simulated track's Ethernet networks off the real LAN. */
export const LOOPBACK_DEFAULTS: UdpSettings = {
  ...LAN_DEFAULTS,
  hostPort: 0,
  bindHost: "127.0.0.1",
  broadcastHost: "127.0.0.1",
};

export const NETWORK_NAME: Lenient<string> = v.pipe(text("name"), v.nonEmpty("name required"));
export const CHANNEL_ID: Lenient<number> = integer("channel_id", { min: 1, max: 255 });
export const REGION: Lenient<Region> = v.pipe(
  text("region"),
  v.toUpperCase(),
  v.picklist(REGIONS, `region must be ${REGIONS.join(" or ")}`),
);

export const DUTY_PERCENT: Lenient<number> = decimal("duty_percent", 0.01, 100);
export const DWELL_SECONDS: Lenient<number> = decimal("identify_dwell_s", 0, 30);

function ipAddress(name: string): Lenient<string> {
  return v.pipe(text(name), v.ipv4(`${name} must be an IPv4 address such as 192.168.1.255`));
}

export const ETHERNET_INPUT = v.object({
  node_port: v.nullish(integer("node_port", { min: 1, max: 65_535 })),
  host_port: v.nullish(integer("host_port", { min: 0, max: 65_535 })),
  bind_host: v.nullish(ipAddress("bind_host")),
  broadcast_host: v.nullish(ipAddress("broadcast_host")),
});
export type EthernetInput = v.InferOutput<typeof ETHERNET_INPUT>;

export function udpSettings(input: EthernetInput, defaults: UdpSettings): UdpSettings {
  return {
    nodePort: input.node_port ?? defaults.nodePort,
    hostPort: input.host_port ?? defaults.hostPort,
    bindHost: input.bind_host ?? defaults.bindHost,
    broadcastHost: input.broadcast_host ?? defaults.broadcastHost,
  };
}

function blankAsAbsent<Output>(schema: Lenient<Output>): Lenient<Output | null | undefined> {
  const isBlank = (input: unknown): boolean =>
    input === "" || (typeof input === "object" && Object.keys(input ?? {}).length === 0);
  return v.optional(
    v.pipe(v.unknown(), v.transform((input) => isBlank(input) ? null : input), v.nullish(schema)),
  );
}

export const STORED_NETWORK = v.object({
  id: v.pipe(text("id"), v.nonEmpty("a network needs an id")),
  name: blankAsAbsent(text("name")),
  kind: blankAsAbsent(
    v.pipe(
      text("kind"),
      v.toLowerCase(),
      v.picklist(["rf", "ethernet"], "kind must be rf or ethernet"),
    ),
  ),
  gateway_mac: blankAsAbsent(
    v.pipe(address("invalid gateway_mac"), v.length(12, "gateway_mac must have 12 digits")),
  ),
  region: blankAsAbsent(REGION),
  channel_id: blankAsAbsent(CHANNEL_ID),
  rf_config: blankAsAbsent(RF_INPUT),
  eth_config: blankAsAbsent(ETHERNET_INPUT),
  // A network is not lost over its date.
  created_ts: v.fallback(decimal("created_ts", 0, Number.MAX_SAFE_INTEGER), 0),
});

/** Reads a network as newer Python hosts store it. Throws a `RequestError` if it is unusable. */
export function networkFromPythonHost(record: unknown): Network {
  const stored = parseInput(STORED_NETWORK, record);
  const base = {
    id: stored.id,
    name: stored.name || "Network",
    createdAt: Math.round(stored.created_ts * 1000),
  };
  if (stored.kind === "ethernet") {
    return { ...base, kind: "ethernet", ...udpSettings(stored.eth_config ?? {}, LAN_DEFAULTS) };
  }
  const region = stored.region ?? regionOf(DEFAULT_RF);
  const rf = stored.rf_config ??
    (stored.channel_id ? requireChannel(region, stored.channel_id).rf : null);
  return { ...base, kind: "rf", gatewayMac: stored.gateway_mac ?? null, rf };
}
