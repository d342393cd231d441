import * as v from "valibot";
import { DeviceType } from "../../protocol/constants.ts";
import type { Presence, Reading } from "../../services/fleet/telemetry.ts";
import type { Host } from "../../services/host.ts";
import { type Network, NETWORKS } from "../../services/networks/network_records.ts";
import { rfToJson } from "../../services/networks/rf_json.ts";
import { type Device, isStartBlock, WIFI_LIGHT } from "../../services/state/fleet_records.ts";
import { RF_JSON } from "./task_json.ts";

const TYPE_NAMES: Readonly<Record<number, string>> = {
  [DeviceType.NODE_WLED_REV1]: "WLED_Rev1",
  [DeviceType.NODE_WLED_REV3]: "WLED_Rev3",
  [DeviceType.NODE_WLED_REV4]: "WLED_Rev4",
  [DeviceType.NODE_WLED_REV5]: "WLED_Rev5",
  [DeviceType.NODE_WLED_ETH_GLEDOPTO]: "WLED_Eth_Gledopto",
  [DeviceType.NODE_WLED_STARTBLOCK_REV3]: "WLED_Startblock_Rev3",
  [DeviceType.NODE_WLED_STARTBLOCK_HWP]: "WLED_Startblock_HWP",
  [WIFI_LIGHT]: "WLED_WiFi",
};

const NUMBER = v.number();
/** Newer Python hosts know two sizes of pack, and part them here. */
const SMALLEST_6S_MV = 12_000;

type Parts = Pick<Host, "fleet" | "repository">;

export const DEVICE_ROW = v.looseObject({
  addr: v.string(),
  name: v.string(),
  dev_type: NUMBER,
  dev_type_name: v.string(),
  dev_type_caps: v.array(v.string()),
  caps: NUMBER,
  groupId: NUMBER,
  flags: NUMBER,
  configByte: NUMBER,
  presetId: NUMBER,
  effectId: NUMBER,
  brightness: NUMBER,
  specials: v.record(v.string(), NUMBER),
  voltage_mV: NUMBER,
  node_rssi: NUMBER,
  node_snr: NUMBER,
  host_rssi: NUMBER,
  host_snr: NUMBER,
  version: NUMBER,
  last_seen_ts: NUMBER,
  last_ack: v.object({
    ok: v.boolean(),
    opcode: v.nullable(NUMBER),
    status: v.nullable(NUMBER),
    seq: v.nullable(NUMBER),
    ts: NUMBER,
  }),
  online: v.boolean(),
  presence: v.picklist(["online", "overdue", "offline", "unknown"]),
  network_id: v.string(),
  battery_cells: v.nullable(NUMBER),
  battery_class: v.picklist(["unknown", "2s", "6s"]),
  battery_low: v.boolean(),
  last_known_rf_config: v.pipe(v.nullable(RF_JSON), v.description("That of its network")),
  build_id: v.nullable(v.string()),
  extended: v.pipe(v.boolean(), v.description("It is known to have the protocol extension")),
});

export function capabilitiesOf(device: Device): string[] {
  if (!(device.type in TYPE_NAMES)) return [];
  return isStartBlock(device) ? ["STARTBLOCK", "WLED"] : ["WLED"];
}

export function deviceRow(
  { fleet: { telemetry, extended }, repository }: Parts,
  device: Device,
): v.InferOutput<typeof DEVICE_ROW> {
  const reading = telemetry.of(device);
  const { lastAck, voltageMv } = reading;
  const network = repository.get(NETWORKS, device.networkId);
  const battery = telemetry.battery(device);
  return {
    ...device.specials,
    addr: device.addr,
    name: device.name,
    dev_type: device.type,
    dev_type_name: TYPE_NAMES[device.type] ?? `UNKNOWN_${device.type}`,
    dev_type_caps: capabilitiesOf(device),
    caps: device.type,
    groupId: device.groupId,
    flags: reading.flags,
    configByte: reading.configByte,
    presetId: reading.presetId,
    effectId: reading.effectId,
    brightness: reading.brightness,
    specials: device.specials,
    voltage_mV: reading.voltageMv,
    node_rssi: reading.nodeRssi,
    node_snr: reading.nodeSnr,
    host_rssi: reading.hostRssi,
    host_snr: reading.hostSnr,
    version: device.protocolVersion,
    last_seen_ts: reading.lastSeen / 1000,
    last_ack: {
      ok: lastAck?.ok ?? false,
      opcode: lastAck?.echoOpcode ?? null,
      status: lastAck?.status ?? null,
      seq: lastAck?.seq ?? null,
      ts: (lastAck?.time ?? 0) / 1000,
    },
    online: telemetry.isOnline(device),
    presence: telemetry.presence(device),
    network_id: device.networkId,
    battery_cells: battery?.cells ?? null,
    battery_class: voltageMv === 0 ? "unknown" : voltageMv < SMALLEST_6S_MV ? "2s" : "6s",
    battery_low: battery?.isLow ?? false,
    last_known_rf_config: network?.kind === "rf" && network.rf ? rfToJson(network.rf) : null,
    build_id: reading.buildId?.toString(16).padStart(8, "0") ?? null,
    extended: extended.has(device),
  };
}

/** Gives the device list's answer. Scripts poll it, so only the rows that changed are made anew. */
export function deviceListJson(host: Parts): () => Uint8Array<ArrayBuffer> {
  const { fleet, repository } = host;
  let networks: readonly Network[] | undefined;
  let rows = new WeakMap<Device, { reading: Reading; presence: Presence; json: string }>();
  let latest: { of: readonly Device[]; bytes: Uint8Array<ArrayBuffer> } | undefined;
  return () => {
    if (networks !== repository.list(NETWORKS)) {
      [networks, rows] = [repository.list(NETWORKS), new WeakMap()];
    }
    const of = fleet.devices.list();
    const texts = of.map((device) => {
      const [reading, presence] = [fleet.telemetry.of(device), fleet.telemetry.presence(device)];
      let row = rows.get(device);
      if (row?.reading !== reading || row.presence !== presence) {
        rows.set(
          device,
          row = { reading, presence, json: JSON.stringify(deviceRow(host, device)) },
        );
        latest = undefined;
      }
      return row.json;
    });
    if (latest?.of !== of) {
      latest = {
        of,
        bytes: new TextEncoder().encode(`{"ok":true,"devices":[${texts.join(",")}]}`),
      };
    }
    return latest.bytes;
  };
}
