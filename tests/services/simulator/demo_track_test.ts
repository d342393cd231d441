import assert from "node:assert/strict";
import { systemClock } from "../../../services/base/clock.ts";
import { seededRandom } from "../../../services/base/random.ts";
import { createDemoTrack } from "../../../services/simulator/demo_track.ts";
import { Database } from "../../../services/state/database.ts";
import { DEVICES, newDevice } from "../../../services/state/fleet_records.ts";
import { Repository } from "../../../services/state/repository.ts";
import { eventually } from "../../support/eventually.ts";
import { realTimeHost, testHost } from "../../support/test_host.ts";

Deno.test("The demo's idle scene reaches both radios and the wired node", async () => {
  await using t = await realTimeHost({ simulate: true });
  assert.equal((await t.post("/scenes/idle/run")).ok, true);
  await eventually(() => t.track.nodes.every(({ lights }) => lights.segment.mode === 2));
  const { nodes } = await t.get("/simulator");
  assert.equal(nodes.length, 19);
  const frequencies = new Set(nodes.map(({ freqHz }: { freqHz: number }) => freqHz));
  assert.deepEqual([...frequencies], [867_700_000, 868_200_000, null]);
});

Deno.test("A stored fleet is simulated as it is, in place of the demo's", async () => {
  const repository = new Repository(new Database(":memory:"));
  repository.put(DEVICES, newDevice({ addr: "A0B0C0550001", type: 50, groupId: 2 }));
  const { track, seed } = await createDemoTrack(systemClock, seededRandom(1));
  seed(repository);
  assert.deepEqual(
    track.nodes.map(({ mac, type, group, master }) => [mac, type, group, master]),
    [["A0B0C0550001", 50, 2, track.gateway().mac.slice(-6)]],
  );
  assert.equal(repository.list(DEVICES).length, 1);
  await track.close();
  repository.database.close();
});

Deno.test("The simulator's routes switch, drain and unplug the simulated hardware", async () => {
  await using t = await testHost({ nodes: [{ group: 1, batteryMv: 12_600 }] });
  const path = `/simulator/nodes/${t.track.nodes[0]!.address.toLowerCase()}`;
  const after = async (action: string) => (await t.post(path, { action })).nodes[0];
  assert.partialDeepStrictEqual(await after("drain_battery"), { batteryMv: 9954 });
  assert.partialDeepStrictEqual(await after("off"), { on: false, brightness: 0 });
  assert.partialDeepStrictEqual(await after("swap_battery"), {
    on: true,
    groupId: 0,
    batteryMv: 12_600,
  });
  assert.equal((await t.post("/simulator", { loss: "0.2" })).loss, 0.2);
  await t.post(`/simulator/gateways/${t.track.gateway().mac}`, { action: "unplug" });
  assert.equal((await t.get("/gateway")).gateway.ready, false);
  assert.equal((await t.request("POST", "/simulator", { loss: 20 })).status, 400);
  assert.equal((await t.request("POST", path, { action: "melt" })).status, 400);
  assert.equal((await t.request("POST", "/simulator/nodes/ABCDEF", { action: "on" })).status, 404);
});
