import assert from "node:assert/strict";
import { DEFAULT_RF } from "../../../protocol/rf.ts";
import { rfToJson } from "../../../services/networks/rf_json.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";
import {
  assertWholeOn,
  brightnesses,
  CHANNEL_2,
  CHANNEL_5,
  MIGRATE,
  saveLook,
  target,
  twoRadios,
} from "./support.ts";

const nodes = nodesInGroups(2, 3);

Deno.test("A channel change moves every node, stores the gateway last, and restores the looks", async () => {
  for (const nativeUsb of [false, true]) {
    await using t = await testHost({ nodes, upkeep: true, gateway: { nativeUsb } });
    await t.post(await saveLook(t, 77));
    let pairedWhenStored = 0;
    t.track.hostFrames.on(({ message }) => {
      if (message?.op !== "GW_SET_RF_CONFIG" || !message.persist) return;
      pairedWhenStored = t.track.nodes.filter((n) =>
        n.rf.freqHz === CHANNEL_5.freqHz && n.master
      ).length;
    });
    const task = await t.task(MIGRATE, target(CHANNEL_5));
    assert.deepEqual([task.name, task.state, task.result.moved.length], [
      "rf_migration",
      "done",
      6,
    ]);
    assert.equal(pairedWhenStored, 6);
    await t.clock.advance(10_000);
    await assertWholeOn(t, CHANNEL_5);
    assert.deepEqual(brightnesses(t.track), Array(6).fill(77));
  }
});

Deno.test("Thirty nodes all arrive under collisions and 10 % loss", async () => {
  for (const seed of [1, 2, 3]) {
    await using t = await testHost({
      nodes: nodesInGroups(3, 10),
      conditions: { loss: 0.1 },
      seed,
    });
    assert.equal((await t.task(MIGRATE, target(CHANNEL_5))).last_error, null);
    await assertWholeOn(t, CHANNEL_5);
  }
});

Deno.test("A node that is off stops the change before anything moves, unless it is left behind", async () => {
  await using t = await testHost({ nodes });
  const off = t.track.nodes.pop()!;
  off.switchOff();
  const refused = await t.task(MIGRATE, target(CHANNEL_5));
  assert.match(refused.last_error, new RegExp(`Nothing was changed, because WLED ${off.mac}`));
  await assertWholeOn(t, DEFAULT_RF);
  const forced = await t.task(MIGRATE, { ...target(CHANNEL_5), force_offline: true });
  assert.deepEqual([forced.state, forced.result.skipped], ["done", [off.mac]]);
  await assertWholeOn(t, CHANNEL_5);
});

Deno.test("If one node never gets the new settings, all are brought back", async () => {
  for (const to of [CHANNEL_5, { ...DEFAULT_RF, txPowerDbm: 2 }]) {
    await using t = await testHost({ nodes });
    t.track.conditions.drop = (frame, listener) =>
      listener === t.track.nodes[4]!.mac && "request" in frame && frame.request.op === "RF_CONFIG";
    const task = await t.task(MIGRATE, target(to));
    assert.match(task.last_error, /the network stays where it was\.$/);
    await assertWholeOn(t, DEFAULT_RF);
  }
});

Deno.test("Cancelling brings back the nodes that have moved", async () => {
  await using t = await testHost({ nodes });
  const [slow, quick] = t.track.nodes;
  t.track.conditions.drop = (frame, listener) =>
    listener === slow!.mac && "request" in frame && frame.request.op === "RF_CONFIG";
  await t.post(MIGRATE, target(CHANNEL_5));
  await t.clock.until(() => quick!.boots > 0);
  await t.post("/task/cancel");
  assert.partialDeepStrictEqual(await t.taskEnd(), { state: "done", result: { ok: false } });
  await assertWholeOn(t, DEFAULT_RF);
});

Deno.test("A host that dies at any point of a change finishes it, or never began it", async () => {
  const outcomes = new Set<number>();
  for (const framesBeforeDeath of [3, 9, 13, 17, 22]) {
    await using t = await testHost({ nodes });
    const gateway = t.track.gateway();
    t.frames.length = 0;
    await t.post(MIGRATE, target(CHANNEL_5));
    await t.clock.until(() => t.frames.length >= framesBeforeDeath || !t.host.fleet.tasks.isBusy);
    // With its link closed the host can tidy nothing up, and the gateway keeps what it was told.
    await t.host.gateways.require().connection.close();
    await t.restart();
    await t.clock.advance(60_000);
    outcomes.add(gateway.storedRf.freqHz);
    await assertWholeOn(t, gateway.storedRf);
  }
  assert.deepEqual([...outcomes], [DEFAULT_RF.freqHz, CHANNEL_5.freqHz]);
});

Deno.test("A gateway that cannot store the channel follows its nodes, and the task fails", async () => {
  await using t = await testHost({ nodes });
  t.track.gateway().canStoreRf = false;
  const task = await t.task(MIGRATE, target(CHANNEL_5));
  assert.match(task.last_error, /could not store the channel/);
  await t.clock.advance(10_000);
  assert.equal((await t.get("/task")).task.id, task.id);
  await t.post(await saveLook(t, 77));
  assert.deepEqual(brightnesses(t.track), Array(6).fill(77));
});

Deno.test("A change that loses its gateway goes on when that is back", async () => {
  await using t = await testHost({ nodes });
  await t.post(MIGRATE, target(CHANNEL_5));
  await t.clock.until(() => t.track.nodes[2]!.boots > 0);
  t.track.gateway().unplug();
  assert.equal((await t.taskEnd()).state, "error");
  t.track.gateway().plugIn();
  await t.clock.advance(60_000);
  await assertWholeOn(t, CHANNEL_5);
});

Deno.test("A blackout at any point of a change darkens both channels, and restarts no more nodes", async () => {
  for (const afterMs of [100, 1700, 2000, 2500, 4200, 5000, 6000]) {
    await using t = await testHost({ nodes });
    await t.post(await saveLook(t, 77));
    await t.post(MIGRATE, target(CHANNEL_5));
    await t.clock.advance(afterMs);
    await t.post("/blackout");
    await t.clock.advance(200);
    const boots = t.track.nodes.map((node) => node.boots);
    await t.clock.until(() => brightnesses(t.track).every((value) => value === 0), 6000);
    await t.clock.advance(60_000);
    assert.deepEqual(brightnesses(t.track), Array(6).fill(0), `after ${afterMs} ms`);
    assert.deepEqual(t.track.nodes.map((node) => node.boots), boots);
    if (boots.includes(0)) assert.match((await t.get("/task")).task.meta.message, /blackout/);
    await t.post("/blackout", { on: false });
    assert.equal((await t.taskEnd()).state, "done");
    await assertWholeOn(t, CHANNEL_5);
  }
});

Deno.test("A change does not start under blackout, and one that is held by it outlasts a restart", async () => {
  await using t = await testHost({ nodes });
  await t.post(MIGRATE, target(CHANNEL_5));
  await t.clock.until(() => t.track.nodes[1]!.boots > 0);
  await t.post("/blackout");
  await t.restart();
  await t.clock.advance(30_000);
  assert.deepEqual(brightnesses(t.track), Array(6).fill(0));
  await t.post("/task/cancel");
  await t.post("/blackout", { on: false });
  await t.taskEnd();
  await assertWholeOn(t, DEFAULT_RF);
  await t.post("/blackout");
  assert.equal((await t.request("POST", MIGRATE, target(CHANNEL_2))).status, 409);
});

Deno.test("Settings that a chip cannot run, or that crowd another network, are refused unsent", async () => {
  await using t = await twoRadios();
  t.frames.length = 0;
  const refusal = async (rf: object) => {
    const body = { target_rf_config: { ...rfToJson(CHANNEL_5), ...rf } };
    const answer = await t.request("POST", MIGRATE, body);
    assert.equal(answer.status, 400);
    return answer.body.detail?.code ?? answer.body.field;
  };
  assert.equal(await refusal({ sf: 10 }), "rf_unsupported");
  assert.equal(await refusal({ bw_khz_x10: 625 }), "rf_unsupported");
  assert.equal(await refusal({ freq_hz: CHANNEL_2.freqHz + 499_000 }), "rf_separation");
  assert.equal(await refusal({ freq_hz: 433_000_000 }), "target_rf_config.freq_hz");
  assert.equal(await refusal({ bw_khz_x10: 1000 }), "target_rf_config.bw_khz_x10");
  assert.deepEqual(t.frames, []);
});

Deno.test("A scan finds lost nodes, and brings home only those that are ours unless told", async () => {
  await using t = await testHost({ nodes, conditions: { loss: 0.05 } });
  const lost = t.track.nodes[0]!;
  lost.rf = CHANNEL_2;
  const stranger = t.track.addNode({ rf: CHANNEL_5 });
  const path = `/gateways/${t.track.gateway().mac}`;
  const { result } = await t.task(`${path}/channel-scan`, { region: "eu868" });
  assert.partialDeepStrictEqual(result.lost, [
    { mac: lost.mac, known: true, channel_id: 2 },
    { mac: stranger.mac, known: false, channel_id: 5 },
  ]);
  assert.deepEqual([result.lost.length, result.channels[0].macs.length], [2, 5]);
  assert.equal(t.host.fleet.devices.find(stranger.mac), undefined);
  assert.deepEqual((await t.task(`${path}/bring-home`)).result.moved, [lost.mac]);
  assert.deepEqual(stranger.rf, CHANNEL_5);
  await t.task(`${path}/bring-home`, { macs: [stranger.mac] });
  await assertWholeOn(t, DEFAULT_RF);
});

Deno.test("After a scan the gateway hears a node announce itself", async () => {
  await using t = await testHost({ nodes });
  await t.task(`/gateways/${t.track.gateway().mac}/channel-scan`, {
    region: "EU868",
    channel_ids: [4],
  });
  t.track.nodes[0]!.reboot();
  await t.clock.advance(3000);
  await assertWholeOn(t, DEFAULT_RF);
});

Deno.test("A light command during a scan goes out at home at once, and the scan goes on", async () => {
  await using t = await testHost({ nodes });
  const run = await saveLook(t, 77);
  await t.post(`/gateways/${t.track.gateway().mac}/channel-scan`, {
    region: "EU868",
    channel_ids: [3],
  });
  await t.clock.advance(700);
  const askedAt = t.clock.now();
  assert.equal((await t.post(run)).ok, true);
  assert.ok(t.clock.now() - askedAt < 250);
  assert.deepEqual(brightnesses(t.track), Array(6).fill(77));
  assert.equal((await t.taskEnd()).result.channels.length, 1);
});

Deno.test("A gateway that a dead host left on another channel is tuned home at the next start", async () => {
  await using t = await testHost({ nodes });
  await t.post(`/gateways/${t.track.gateway().mac}/channel-scan`, {
    region: "EU868",
    channel_ids: [3],
  });
  await t.clock.advance(700);
  await t.host.gateways.require().connection.close();
  await t.restart();
  await t.clock.advance(1000);
  await assertWholeOn(t, DEFAULT_RF);
});

Deno.test("Groups move to another gateway, which then commands them", async () => {
  await using t = await twoRadios();
  const body = { group_ids: [1], target_network_id: t.farId };
  const [mover, stayer] = t.track.nodes;
  assert.deepEqual((await t.task("/groups/migrate-network", body)).result.moved, [mover!.mac]);
  assert.equal(t.host.fleet.devices.get(mover!.mac).networkId, t.farId);
  assert.deepEqual([mover!.rf, mover!.group, stayer!.rf], [CHANNEL_2, 1, DEFAULT_RF]);
  await t.clock.advance(5000);
  await t.post(await saveLook(t, 77));
  assert.deepEqual(brightnesses(t.track), [77, 77, 77]);

  stayer!.switchOff();
  await t.task("/status");
  const unknown = await t.request("POST", "/groups/migrate-network", { ...body, group_ids: [99] });
  assert.deepEqual([unknown.status, unknown.body.field], [400, "group_ids"]);
  const blocked = await t.request("POST", "/groups/migrate-network", { ...body, group_ids: [2] });
  assert.deepEqual(blocked.body.detail, { code: "offline_block", offline_macs: [stayer!.mac] });
  const forced = { ...body, group_ids: [2], offline_mode: "force" };
  assert.equal((await t.task("/groups/migrate-network", forced)).state, "error");
  assert.notEqual(t.host.fleet.devices.get(stayer!.mac).networkId, t.farId);
});
