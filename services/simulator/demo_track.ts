import { ConfigOption, DeviceType } from "../../protocol/constants.ts";
import { DEFAULT_RF } from "../../protocol/rf.ts";
import type { Clock } from "../base/clock.ts";
import { between, type Random } from "../base/random.ts";
import { type Network, NETWORKS } from "../networks/network_records.ts";
import { DEFAULT_NETWORK_ID, type Device, DEVICES, newDevice } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { SimulatedTrack, type TrackNodeSpec } from "./track.ts";

const FAR_NETWORK_ID = "00000000-0000-4000-8000-0000000000d2";
const WIRED_NETWORK_ID = "00000000-0000-4000-8000-0000000000d3";
const FAR_RF = { ...DEFAULT_RF, freqHz: 868_200_000 };
/** These groups stand at the far end of the field, on the second radio. */
const FAR_GROUPS: readonly number[] = [5, 6];
const GATE_GROUPS = 8;
const START_BLOCK_GROUP = 9;
const SLOTS_PER_BLOCK = 4;
const FULL_PACK_MV = 12_600;

export interface DemoTrack {
  readonly track: SimulatedTrack;
  /**
   * Call at every start, before the gateways are opened. It stores the networks and devices if the
   * repository has no device yet, and otherwise puts the nodes where the repository expects them.
   */
  seed(repository: Repository): void;
}

/** Sixteen gates on two radios, two start blocks and a wired arch. */
export async function createDemoTrack(clock: Clock, random: Random): Promise<DemoTrack> {
  const track = new SimulatedTrack({ clock, random });
  const near = track.addGateway();
  const far = track.addGateway({ rf: FAR_RF, overheadMs: 7 });
  const nodePort = await track.openLan();
  const devices = [...addGates(track), ...addStartBlocks(track), addArch(track)];
  const radio = { kind: "rf", createdAt: clock.wallTime() } as const;
  const wired: Network = {
    id: WIRED_NETWORK_ID,
    name: "Wired",
    kind: "ethernet",
    createdAt: clock.wallTime(),
    nodePort,
    hostPort: 0,
    bindHost: "127.0.0.1",
    broadcastHost: "127.0.0.1",
  };
  const networks: Network[] = [
    { ...radio, id: DEFAULT_NETWORK_ID, name: "Main radio", gatewayMac: near.mac, rf: near.rf },
    { ...radio, id: FAR_NETWORK_ID, name: "Far end", gatewayMac: far.mac, rf: far.rf },
    wired,
  ];
  return {
    track,
    seed(repository: Repository): void {
      if (repository.list(DEVICES).length === 0) {
        return repository.transact((transaction) => {
          for (const network of networks) transaction.put(NETWORKS, network);
          for (const device of devices) transaction.put(DEVICES, device);
        });
      }
      const stored = repository.get(NETWORKS, WIRED_NETWORK_ID);
      // The simulated node listens on a new port at each start.
      if (stored?.kind === "ethernet") repository.put(NETWORKS, { ...stored, nodePort });
      resume(track, repository);
    },
  };
}

/** Real hardware keeps its channel and group while the host restarts, so the simulated must too. */
function resume(track: SimulatedTrack, repository: Repository): void {
  for (const network of repository.list(NETWORKS)) {
    if (network.kind !== "rf" || !network.rf) continue;
    const gateway = track.gateways.find(({ mac }) => mac === network.gatewayMac);
    if (gateway) gateway.rf = gateway.storedRf = network.rf;
  }
  for (const node of track.nodes) {
    const device = repository.get(DEVICES, node.mac);
    node.group = device?.groupId ?? 0;
    const network = device && repository.get(NETWORKS, device.networkId);
    if (network?.kind !== "rf" || !network.rf) continue;
    node.rf = network.rf;
    node.master = network.gatewayMac?.slice(-6);
  }
}

function addGates(track: SimulatedTrack): Device[] {
  return Array.from({ length: GATE_GROUPS * 2 }, (_, index) => {
    const groupId = Math.floor(index / 2) + 1;
    const isFar = FAR_GROUPS.includes(groupId);
    const { mac, type } = track.addNode({
      ...fieldConditions(track),
      group: groupId,
      rf: isFar ? FAR_RF : DEFAULT_RF,
    });
    const networkId = isFar ? FAR_NETWORK_ID : DEFAULT_NETWORK_ID;
    return newDevice({ addr: mac, type, groupId, networkId, name: `Gate ${index + 1}` });
  });
}

function addStartBlocks(track: SimulatedTrack): Device[] {
  return [1, 1 + SLOTS_PER_BLOCK].map((first) => {
    const { mac, type } = track.addNode({
      ...fieldConditions(track),
      type: DeviceType.NODE_WLED_STARTBLOCK_REV3,
      group: START_BLOCK_GROUP,
      options: { [ConfigOption.SLOT_COUNT]: SLOTS_PER_BLOCK, [ConfigOption.FIRST_SLOT]: first },
    });
    return newDevice({
      addr: mac,
      type,
      groupId: START_BLOCK_GROUP,
      name: `Start block ${first}-${first + SLOTS_PER_BLOCK - 1}`,
      specials: { startblock_slots: SLOTS_PER_BLOCK, startblock_first_slot: first },
    });
  });
}

function addArch(track: SimulatedTrack): Device {
  const { mac, type, group: groupId } = track.addEthernetNode({ group: 1, batteryMv: 0 });
  return newDevice({ addr: mac, type, groupId, networkId: WIRED_NETWORK_ID, name: "Wired arch" });
}

function fieldConditions({ random }: SimulatedTrack): TrackNodeSpec {
  const rssi = Math.round(between(random, -95, -55));
  const snr = Math.round((rssi + 105) / 5);
  return {
    batteryMv: FULL_PACK_MV - Math.round(between(random, 0, 400)),
    drainMvPerHour: between(random, 400, 900),
    signalAtNode: { rssi, snr },
    signalAtGateway: { rssi: rssi - 2, snr },
  };
}
