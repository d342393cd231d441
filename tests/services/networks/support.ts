import assert from "node:assert/strict";
import { DEFAULT_RF, type RfConfig } from "../../../protocol/rf.ts";
import { radioNetworks } from "../../../services/networks/network_records.ts";
import { rfToJson } from "../../../services/networks/rf_json.ts";
import type { SimulatedTrack } from "../../../services/simulator/track.ts";
import { DEFAULT_NETWORK_ID, DEVICES, newDevice } from "../../../services/state/fleet_records.ts";
import { type TestHost, testHost, type TestHostOptions } from "../../support/test_host.ts";

export const CHANNEL_2 = { ...DEFAULT_RF, freqHz: 868_200_000 };
export const CHANNEL_5 = { ...DEFAULT_RF, freqHz: 869_700_000 };
export const MIGRATE = `/networks/${DEFAULT_NETWORK_ID}/migrate`;

export const target = (rf: RfConfig) => ({ target_rf_config: rfToJson(rf) });

/** Group 1 has a node on each of two radios, and group 2 one on the first. */
export async function twoRadios(rf: RfConfig = CHANNEL_2, options: TestHostOptions = {}) {
  const t = await testHost({
    nodes: [{ group: 1 }, { group: 2 }],
    prepare(track) {
      track.addGateway({ rf, overheadMs: 3 });
      track.addNode({ group: 1, rf });
    },
    ...options,
  });
  const networkId = radioNetworks(t.host.repository)[1]!.id;
  const { mac: addr, type } = t.track.nodes[2]!;
  t.host.repository.put(DEVICES, newDevice({ addr, type, groupId: 1, networkId }));
  return Object.assign(t, { farId: networkId });
}

export async function saveLook(t: Pick<TestHost, "post">, brightness: number) {
  const params = { mode: 0, color1: [0, 255, 0], brightness };
  const { scene } = await t.post("/scenes", {
    label: `Green ${brightness}`,
    playback: "precise",
    actions: [{ kind: "wled_control", target: { kind: "broadcast" }, params }],
  });
  return `/scenes/${scene.key}/run`;
}

export const brightnesses = ({ nodes }: SimulatedTrack) => nodes.map((n) => n.lights.brightness);

/** Nodes, gateway and record all agree on `rf`, and every node obeys. */
export async function assertWholeOn(t: TestHost, rf: RfConfig) {
  const gateway = t.track.gateway();
  assert.deepEqual([gateway.rf, gateway.storedRf], [rf, rf]);
  assert.deepEqual((await t.get("/networks")).networks[0].rf_config, rfToJson(rf));
  assert.partialDeepStrictEqual((await t.get("/gateways")).gateways[0], {
    state: "bound",
    migration_pending: false,
  });
  for (const node of t.track.nodes) {
    const { groupId } = t.host.fleet.devices.get(node.mac);
    assert.deepEqual([node.rf, node.master, node.group], [rf, gateway.mac.slice(-6), groupId]);
  }
}
