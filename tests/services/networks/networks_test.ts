import assert from "node:assert/strict";
import { tick } from "../../../protocol/requests.ts";
import { DEFAULT_RF } from "../../../protocol/rf.ts";
import { encodeHostFrame } from "../../../protocol/usb.ts";
import { sleep } from "../../../services/base/clock.ts";
import { networkFromPythonHost } from "../../../services/networks/network_input.ts";
import { rfToJson } from "../../../services/networks/rf_json.ts";
import { DEFAULT_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import { nodesInGroups, type TestHost, testHost } from "../../support/test_host.ts";
import {
  assertWholeOn,
  brightnesses,
  CHANNEL_2,
  CHANNEL_5,
  saveLook,
  twoRadios,
} from "./support.ts";

const nodes = nodesInGroups(2);
const MAIN = `/networks/${DEFAULT_NETWORK_ID}`;

async function resolve(t: TestHost, index: number, action: string, params: object = {}) {
  const { ident_mac, token } = (await t.get("/gateways")).gateways[index];
  const body = { action, params: { token, ...params } };
  return await t.request("POST", `/gateways/${ident_mac}/resolve`, body);
}

Deno.test("Even the first precise cue lands within 5 ms on two radios whose airtimes differ fourfold", async () => {
  await using t = await twoRadios({ ...CHANNEL_2, sf: 9 }, { gateway: { overheadMs: 35 } });
  const look = (brightness: number) => ({
    kind: "wled_control",
    target: { kind: "groups", value: [1] },
    params: { mode: 0, color1: [brightness, 0, 0], brightness },
  });
  const delay = { kind: "delay", duration_ms: 1000 };
  const actions = [look(10), delay, look(20), delay, look(30)];
  const { scene } = await t.post("/scenes", { label: "Beats", playback: "precise", actions });
  // The first packet seems slow, as it does to a host that is busy starting.
  t.track.gateway().overheadMs = 10;
  await t.clock.advance(1000);
  for (const body of [{}, { at: t.clock.wallTime() + 10_000 }]) {
    const changes: { at: number; brightness: number }[] = [];
    const stop = t.track.lightChanges.on(({ at, lights }) => changes.push({ at, ...lights }));
    assert.equal((await t.post(`/scenes/${scene.key}/run`, body)).ok, true);
    stop();
    for (const wanted of [10, 20, 30]) {
      const times = changes.filter(({ brightness }) => brightness === wanted).map(({ at }) => at);
      assert.equal(times.length, 2);
      assert.ok(Math.abs(times[0]! - times[1]!) <= 5, `Beat ${wanted} at ${times}`);
    }
  }
});

Deno.test("A cue waits for a radio that is sending, and lands on both together", async () => {
  await using t = await twoRadios({ ...CHANNEL_2, sf: 9 });
  const run = await saveLook(t, 77);
  await t.clock.advance(2000);
  const times: number[] = [];
  t.track.lightChanges.on(({ at, lights }) => lights.brightness === 77 && times.push(at));
  t.host.radios.get(t.farId).scheduler.send(tick(128), { priority: "upkeep" });
  await t.post(run);
  assert.equal(times.length, 3);
  assert.ok(Math.max(...times) - Math.min(...times) <= 5, `${times}`);
});

Deno.test("A gateway that hangs in a scene makes no beat late on the other", async () => {
  await using t = await twoRadios();
  const look = (brightness: number) => ({
    kind: "wled_control",
    target: { kind: "groups", value: [1] },
    params: { mode: 0, color1: [brightness, 0, 0], brightness },
  });
  const actions = [look(10), { kind: "delay", duration_ms: 300 }, look(20)];
  await t.clock.advance(2000);
  t.host.radios.get(t.farId).scheduler.transmitter!.transmit = () =>
    sleep(t.clock, 800).then(() => ({ ok: false, reason: "dropped" }));
  const times: number[] = [];
  t.track.lightChanges.on(({ at }) => times.push(at));
  const { result } = await t.post("/scenes/draft/run", { playback: "precise", actions });
  assert.ok(Math.abs(times[1]! - times[0]! - 300) <= 5, `${times}`);
  const missed = [t.track.nodes[2]!.mac];
  assert.partialDeepStrictEqual(result, { ok: false, actions: [{ missed }, {}, { missed }] });
});

Deno.test("Discovery, polls, blackout and healing cover every radio", async () => {
  await using t = await twoRadios(CHANNEL_2, { upkeep: true });
  const newcomer = t.track.addNode({ rf: CHANNEL_2 });
  await t.task("/discover", { targetGroupId: 2 });
  assert.equal(t.host.fleet.devices.get(newcomer.mac).networkId, t.farId);
  assert.equal((await t.task("/status")).result.updated, 4);
  await t.post(await saveLook(t, 77));
  newcomer.reboot();
  await t.clock.advance(5000);
  assert.deepEqual(brightnesses(t.track), [77, 77, 77, 77]);
  await t.post("/blackout");
  await t.clock.advance(5000);
  assert.deepEqual(brightnesses(t.track), [0, 0, 0, 0]);
});

Deno.test("With one gateway gone the other's lights still change, and the run is not called ok", async () => {
  await using t = await twoRadios();
  t.track.gateways[1]!.unplug();
  assert.equal((await t.post(await saveLook(t, 77))).ok, false);
  assert.deepEqual(brightnesses(t.track), [77, 77, 128]);
  assert.deepEqual((await t.get("/networks")).networks.map((n: { live: boolean }) => n.live), [
    true,
    false,
  ]);
  assert.deepEqual((await t.post("/gateway/rediscover")).missing, ["02:11:22:A1:B2:C4"]);
  assert.deepEqual((await t.post("/gateway/cancel-reconnect")).cancelled, ["02:11:22:A1:B2:C4"]);
  assert.partialDeepStrictEqual((await t.post("/gateways/query-state")).gateways, [{ ok: true }]);
});

Deno.test("A spare takes over a dead gateway's network and channel", async () => {
  await using t = await twoRadios();
  const [dead, node] = [t.track.gateways[1]!, t.track.nodes[2]!];
  const spare = t.track.addGateway({ nativeUsb: true });
  await t.clock.advance(2000);
  assert.equal((await resolve(t, 2, "rebind", { network_id: t.farId })).status, 400);
  dead.unplug();
  assert.equal((await resolve(t, 1, "rebind", { network_id: t.farId, token: "old" })).status, 400);
  assert.match((await resolve(t, 1, "rebind", { network_id: t.farId })).body.advice, /off and on/);
  await t.clock.advance(2000);
  node.reboot();
  await t.clock.advance(6000);
  assert.deepEqual([spare.storedRf, node.master, node.group], [CHANNEL_2, spare.mac.slice(-6), 1]);
});

Deno.test("A new gateway on a channel in use is given a network only on a free one", async () => {
  await using t = await testHost({ prepare: (track) => track.addGateway() });
  assert.equal((await resolve(t, 1, "create_network")).body.detail.code, "rf_separation");
  assert.equal(
    (await resolve(t, 1, "create_network", { name: "Pits", channel_id: 5 })).status,
    200,
  );
  const { gateways } = await t.get("/gateways");
  assert.partialDeepStrictEqual(gateways[1], { state: "bound", network_name: "Pits" });
  assert.deepEqual(t.track.gateways[1]!.storedRf, CHANNEL_5);
  const { EU868, US915 } = (await t.get("/channels")).regions;
  assert.deepEqual(EU868.map((c: { occupied_by: [] }) => c.occupied_by.length), [1, 0, 0, 0, 1, 1]);
  assert.equal(US915[4].freq_hz, 908_300_000);

  const path = `/networks/${gateways[1].network_id}`;
  assert.equal((await t.put(path, { region: "US915" })).network.rf_config.freq_hz, 908_300_000);
  assert.equal(t.track.gateways[1]!.storedRf.freqHz, 908_300_000);
  assert.equal((await t.request("DELETE", path)).status, 200);
  assert.equal((await t.get("/gateways")).gateways[1].state, "unbound");
  assert.equal((await t.request("DELETE", MAIN)).status, 400);
  assert.equal((await t.request("DELETE", path)).status, 404);
});

Deno.test("A gateway tuned away from its network is a conflict with three ways out", async () => {
  await using t = await testHost({ nodes });
  assert.equal((await resolve(t, 0, "accept_gateway")).status, 400);
  await t.post("/gateway/rf_config", { rf_config: rfToJson(CHANNEL_5) });
  assert.deepEqual((await t.get("/gateway/rf_config")).rf_config, rfToJson(CHANNEL_5));
  const [gateway] = (await t.get("/gateways")).gateways;
  assert.deepEqual([gateway.state, gateway.conflict_fields], ["conflict", ["freq_hz"]]);
  await resolve(t, 0, "retune_gateway");
  await assertWholeOn(t, DEFAULT_RF);

  await t.put(MAIN, { channel_id: 2 });
  await resolve(t, 0, "accept_gateway");
  await assertWholeOn(t, DEFAULT_RF);

  await t.put(MAIN, { channel_id: 2 });
  await resolve(t, 0, "accept_host");
  await t.taskEnd();
  await assertWholeOn(t, CHANNEL_2);
});

Deno.test("A network keeps its name and duty limit, and cannot be deleted from under its nodes", async () => {
  await using t = await twoRadios();
  await t.put(`/networks/${t.farId}`, { name: " Far <b> ", duty_percent: "10" });
  await t.restart();
  const [near, far] = (await t.get("/networks")).networks;
  assert.deepEqual([near.duty_percent, far.duty_percent, far.name], [1, 10, "Far <b>"]);
  assert.equal(t.host.radios.airtimeOf(t.farId).limitMs, 360_000);
  const refused = await t.request("DELETE", `/networks/${t.farId}`);
  assert.equal(refused.body.detail.code, "devices_attached");
  for (
    const body of [{ name: "" }, { duty_percent: 0 }, { channel_id: 9 }, { channel_id: 2 }, {
      region: "AU",
    }]
  ) {
    assert.equal((await t.request("PUT", MAIN, body)).status, 400, JSON.stringify(body));
  }
});

Deno.test("One node's radio settings are read, and written only with proof", async () => {
  await using t = await testHost({ nodes });
  const [node, off] = t.track.nodes;
  off!.switchOff();
  const path = (mac: string) => `/devices/${mac}/rf_config`;
  const body = { rf_config: rfToJson(CHANNEL_5) };
  assert.deepEqual((await t.get(path(node!.mac))).rf_config, rfToJson(DEFAULT_RF));
  assert.equal((await t.post(path(node!.mac), body)).ack_status, 0);
  assert.deepEqual([node!.rf, t.track.gateway().rf], [CHANNEL_5, DEFAULT_RF]);
  assert.equal((await t.request("GET", path(off!.mac))).status, 504);
  assert.equal((await t.request("POST", path(off!.mac), body)).status, 504);
  assert.equal((await t.request("GET", path("0000000000AA"))).status, 404);
  assert.equal((await t.request("GET", "/gateways/0000000000AA/rf_config")).status, 404);
});

Deno.test("A gateway with old firmware refuses to be retuned, and says why", async () => {
  await using t = await testHost({ nodes, gateway: { firmware: 3 } });
  assert.equal((await t.request("GET", "/gateway/rf_config")).status, 504);
  const answer = await t.request("POST", "/gateway/rf_config", { rf_config: rfToJson(CHANNEL_5) });
  assert.deepEqual([answer.status, answer.body.hint], [
    400,
    "Flash gateway firmware v0.1.5 or later.",
  ]);
});

Deno.test("Releasing a network's nodes turns their master persistence off", async () => {
  await using t = await testHost({ nodes: [{ group: 1, persistMaster: true }] });
  const node = t.track.nodes[0]!;
  const { result } = await t.task(`${MAIN}/clear-master-persist`, { forget_master: true });
  assert.deepEqual([result.cleared, node.persistMaster, node.master], [
    [node.mac],
    false,
    undefined,
  ]);
});

Deno.test("Each of the three repairs ends with the fleet in reach", async () => {
  await using t = await testHost({ nodes });
  const scatter = (rf: typeof DEFAULT_RF) => {
    for (const node of t.track.nodes) Object.assign(node, { rf, master: undefined, group: 0 });
  };
  const [two, five] = [rfToJson(CHANNEL_2), rfToJson(CHANNEL_5)];
  scatter(DEFAULT_RF);
  assert.equal((await t.post("/onboarding/repair", { case: "A" })).result.paired.length, 2);
  await assertWholeOn(t, DEFAULT_RF);
  scatter(CHANNEL_2);
  await t.task("/onboarding/repair", {
    case: "B",
    params: { old_rf_config: two, new_rf_config: five },
  });
  await assertWholeOn(t, CHANNEL_5);
  scatter(CHANNEL_2);
  await t.task("/onboarding/repair", { case: "C", params: { device_rf_config: two } });
  await assertWholeOn(t, CHANNEL_2);
  assert.equal((await t.request("POST", "/onboarding/repair", { case: "D" })).status, 400);
});

Deno.test("A rival master is reported from its second packet until it has been quiet a while", async () => {
  await using t = await testHost({ gateway: { autoSync: false } });
  const rival = t.track.addGateway({ mac: "020000998877", autoSync: false }).port.open();
  const rivalsAfter = async (ms: number) => {
    rival.write(encodeHostFrame(tick(0)));
    await t.clock.advance(ms);
    return (await t.get("/networks")).networks[0].rivals;
  };
  assert.deepEqual(await rivalsAfter(30_000), []);
  assert.deepEqual(await rivalsAfter(1000), ["998877"]);
  assert.match(await (await fetch(t.url("/racelink/"))).text(), /Another master is on the channel/);
  assert.deepEqual(await rivalsAfter(130_000), []);
});

Deno.test("A newer Python host's network records are read in each of their shapes", () => {
  const read = (record: object) => networkFromPythonHost({ id: "n", ...record });
  assert.deepEqual(
    read({
      name: "A",
      gateway_mac: "aa:bb:cc:dd:ee:ff",
      rf_config: rfToJson(CHANNEL_5),
      created_ts: 1.5,
    }),
    { id: "n", name: "A", kind: "rf", gatewayMac: "AABBCCDDEEFF", rf: CHANNEL_5, createdAt: 1500 },
  );
  assert.partialDeepStrictEqual(read({ region: "EU868", channel_id: "2", rf_config: {} }), {
    rf: CHANNEL_2,
  });
  assert.partialDeepStrictEqual(read({ gateway_mac: "", rf_config: null }), {
    gatewayMac: null,
    rf: null,
  });
  assert.partialDeepStrictEqual(read({ kind: "ethernet", eth_config: { node_port: 6000 } }), {
    nodePort: 6000,
    hostPort: 5079,
  });
  assert.throws(() => read({ rf_config: { freq_hz: 1 } }), /freq_hz/);
});
