import { ConfigOption, DeviceType } from "../../protocol/constants.ts";
import { DEFAULT_RF } from "../../protocol/rf.ts";
import type { Clock } from "../base/clock.ts";
import { between, type Random } from "../base/random.ts";
import { LOOPBACK_DEFAULTS } from "../networks/network_input.ts";
import { type Network, NETWORKS, radioNetworks } from "../networks/network_records.ts";
import { HEATS_AN_HOUR } from "../race/heat_pace.ts";
import {
  DEFAULT_NETWORK_ID,
  type Device,
  DEVICES,
  newDevice,
  WIFI_LIGHT,
} from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { gatewayMac, nodeMac, SimulatedTrack, type TrackNodeSpec } from "./track.ts";

const FAR_NETWORK_ID = "00000000-0000-4000-8000-0000000000d2";
const WIRED_NETWORK_ID = "00000000-0000-4000-8000-0000000000d3";
const FAR_RF = { ...DEFAULT_RF, freqHz: 868_200_000 };
/** These groups stand at the far end of the field, on the second radio. */
const FAR_GROUPS: readonly number[] = [5, 6];
const GATE_GROUPS = 8;
/** Gates 9 to 16 and the far gateway run this project's firmware, so one radio is mixed. */
const EXTENDED: readonly string[] = [gatewayMac(1), ...[8, 9, 10, 11, 12, 13, 14, 15].map(nodeMac)];
const START_BLOCK_GROUP = 9;
const SLOTS_PER_BLOCK = 4;
/** So few that a demo race has the airtime for every cue. */
const DEMO_HEATS_AN_HOUR = 3;
const FULL_PACK_MV = 12_600;

export interface DemoTrack {
  readonly track: SimulatedTrack;
  /** Where its Ethernet nodes listen, on loopback. */
  readonly lanPort: number;
  /**
   * Builds the hardware that the repository describes, so that one's own track can be rehearsed.
   * An empty one is first given sixteen gates on two radios, two start blocks and a wired arch.
   */
  seed(repository: Repository): void;
}

export async function createDemoTrack(clock: Clock, random: Random): Promise<DemoTrack> {
  const track = new SimulatedTrack({ clock, random });
  const lanPort = await track.openLan();
  return {
    track,
    lanPort,
    seed(repository: Repository): void {
      if (repository.list(DEVICES).length === 0) {
        repository.transact((transaction) => {
          for (const network of demoNetworks(clock.wallTime())) transaction.put(NETWORKS, network);
          for (const device of demoDevices()) transaction.put(DEVICES, device);
        });
        repository.put(HEATS_AN_HOUR, DEMO_HEATS_AN_HOUR);
      }
      buildHardware(track, repository);
    },
  };
}

function demoNetworks(createdAt: number): Network[] {
  const radio = { kind: "rf", createdAt } as const;
  return [
    {
      ...radio,
      id: DEFAULT_NETWORK_ID,
      name: "Main radio",
      gatewayMac: gatewayMac(0),
      rf: DEFAULT_RF,
    },
    { ...radio, id: FAR_NETWORK_ID, name: "Far end", gatewayMac: gatewayMac(1), rf: FAR_RF },
    { ...LOOPBACK_DEFAULTS, id: WIRED_NETWORK_ID, name: "Wired", kind: "ethernet", createdAt },
  ];
}

function demoDevices(): Device[] {
  const gates = Array.from({ length: GATE_GROUPS * 2 }, (_, index) => {
    const groupId = Math.floor(index / 2) + 1;
    const networkId = FAR_GROUPS.includes(groupId) ? FAR_NETWORK_ID : DEFAULT_NETWORK_ID;
    return { type: DeviceType.NODE_WLED_REV4, groupId, networkId, name: `Gate ${index + 1}` };
  });
  const startBlocks = [1, 1 + SLOTS_PER_BLOCK].map((first) => ({
    type: DeviceType.NODE_WLED_STARTBLOCK_REV3,
    groupId: START_BLOCK_GROUP,
    name: `Start block ${first}-${first + SLOTS_PER_BLOCK - 1}`,
    specials: { startblock_slots: SLOTS_PER_BLOCK, startblock_first_slot: first },
  }));
  const arch = {
    type: DeviceType.NODE_WLED_REV5,
    groupId: 1,
    networkId: WIRED_NETWORK_ID,
    name: "Wired arch",
  };
  return [...gates, ...startBlocks, arch]
    .map((device, index) => newDevice({ ...device, addr: nodeMac(index) }));
}

function buildHardware(track: SimulatedTrack, repository: Repository): void {
  for (const network of radioNetworks(repository)) {
    const overheadMs = between(track.random, 7, 11);
    track.addGateway({
      mac: network.gatewayMac ?? undefined,
      rf: network.rf ?? undefined,
      overheadMs,
      extended: EXTENDED.includes(network.gatewayMac ?? ""),
    });
  }
  if (track.gateways.length === 0) track.addGateway();
  for (const { addr: mac, type, groupId: group, networkId, specials } of repository.list(DEVICES)) {
    if (type === WIFI_LIGHT) continue;
    const network = repository.get(NETWORKS, networkId);
    const options = {
      [ConfigOption.SLOT_COUNT]: specials.startblock_slots ?? 1,
      [ConfigOption.FIRST_SLOT]: specials.startblock_first_slot ?? 1,
    };
    const node = { mac, type, group, paired: true, options, extended: EXTENDED.includes(mac) };
    if (network?.kind === "ethernet") {
      track.addEthernetNode({ ...node, batteryMv: 0, extended: false });
    } else {track.addNode({
        ...node,
        ...fieldConditions(track.random),
        rf: network?.rf ?? undefined,
      });}
  }
}

function fieldConditions(random: Random): TrackNodeSpec {
  const rssi = Math.round(between(random, -95, -55));
  const snr = Math.round((rssi + 105) / 5);
  return {
    batteryMv: FULL_PACK_MV - Math.round(between(random, 0, 400)),
    drainMvPerHour: between(random, 400, 900),
    signalAtNode: { rssi, snr },
    signalAtGateway: { rssi: rssi - 2, snr },
  };
}
