import assert from "node:assert/strict";
import { DEFAULT_RF } from "../../../protocol/rf.ts";
import { rfToJson } from "../../../services/networks/rf_json.ts";
import { DEFAULT_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import {
  CHANNEL_2,
  CHANNEL_5,
  MIGRATE,
  target,
  twoRadios,
} from "../../services/networks/support.ts";
import { listen } from "../../support/sse.ts";
import { testHost } from "../../support/test_host.ts";

const like = assert.partialDeepStrictEqual;

Deno.test("The routes of newer Python hosts have their members beside ours", async (test) => {
  await using t = await twoRadios();
  const macs = t.track.nodes.map(({ mac }) => mac);
  const [near, far] = (await t.get("/gateways")).gateways.map((row: never) => row["ident_mac"]);

  await test.step("each network has its own master, and a LAN is listed as a gateway", async () => {
    const { network: lan, ignored } = await t.post("/networks", {
      name: "LAN",
      kind: "ethernet",
      discovery: "broadcast",
    });
    assert.equal(ignored, undefined);
    await t.clock.advance(3000);
    const idle = { state: "IDLE" };
    like((await t.post("/gateways/query-state")).gateways, [idle, idle, {
      ...idle,
      ident_mac: `ETH:${lan.id}`,
    }]);
    like((await t.get("/master")).master, {
      ...idle,
      default_network_id: DEFAULT_NETWORK_ID,
      networks: [idle, { ...idle, network_id: t.farId, last_event: "STATE_REPORT" }, {
        name: "LAN",
      }],
    });
    like((await t.get("/gateways")).gateways[2], { kind: "ethernet", state: "bound", token: "" });
    await t.request("DELETE", `/networks/${lan.id}`);
    like((await t.request("DELETE", `/networks/${t.farId}`)).body.detail, {
      device_macs: [macs[2]],
    });
  });

  await test.step("rows say where they are, and who keeps a master", async () => {
    const status = await t.task("/status");
    like(status, { cancel_requested: false, result: { retried: 0, retried_success: 0 } });
    await t.clock.advance(5000);
    const { task } = await t.get("/task");
    assert.ok(Math.abs(task.elapsed_s - (task.ended_ts - task.started_ts)) < 0.002);
    await t.post("/config", { mac: macs[0], option: 3, data0: 1 });
    like((await t.get("/networks")).networks[0].device_impact, {
      total: 2,
      master_persist: [{ mac: macs[0] }],
      stale: false,
    });
    like((await t.get("/groups")).groups, [{ id: 0, network_id: null }, {
      id: 2,
      network_id: DEFAULT_NETWORK_ID,
    }]);
    like((await t.get("/devices")).devices[2], { last_known_rf_config: rfToJson(CHANNEL_2) });
  });

  await test.step("an empty name is the default one, unless it comes with a move", async () => {
    const nameAfter = async (body: object) => {
      await t.post("/devices/update-meta", { macs: [macs[0]], name: "Mine" });
      await t.task("/devices/update-meta", body);
      return (await t.get(`/devices/${macs[0]}`)).device.name;
    };
    assert.equal(await nameAfter({ macs: [macs[0]], name: "" }), "Mine");
    assert.equal(await nameAfter({ names: { [macs[0]!]: "" } }), "Mine");
    const blank = { macs: [macs[0]], name: "", names: { [macs[1]!]: "" } };
    assert.deepEqual((await t.post("/devices/update-meta", blank)).ignored, [
      "name",
      `names.${macs[1]}`,
    ]);
    assert.equal(await nameAfter({ macs: [macs[0]], name: "", groupId: 1 }), "Mine");
    assert.equal((await t.post("/devices/indicate", { macs, duration_sec: -4 })).count, 3);
  });

  await test.step("a scan and a channel change", async () => {
    const scan = await t.task(`/gateways/${near}/channel-scan`, {
      region: "EU868",
      channel_ids: [1],
    });
    like(scan.result, {
      ok: true,
      gateway_id: near,
      channels_result: [{ channel_id: 1, rf_config: rfToJson(DEFAULT_RF), unknown: [] }],
      summary: { channels: 1, responders_total: 2, known_count: 2, unknown_count: 0 },
    });
    like((await t.task(MIGRATE, target(CHANNEL_5))).result, {
      ok: true,
      stage: "done",
      ident_mac: near,
      per_device: [{ status: "verified" }, { status: "verified" }],
      summary: { total_devices_on_network: 2, pushed_ok: 2, pushed_fail: 0 },
    });
    like((await t.get("/devices")).devices[0], { last_known_rf_config: rfToJson(CHANNEL_5) });
  });

  await test.step("a conflict, its resolution and a lost gateway are events", async () => {
    await using stream = await listen(t);
    const events = async () => {
      await t.clock.advance(100);
      return (await stream.take()).filter(({ event }) => event.startsWith("gateway_"));
    };
    await t.put(`/networks/${t.farId}`, { channel_id: 1 });
    like(await events(), [{ event: "gateway_conflict", data: { ident_mac: far } }]);
    const stale = { action: "accept_gateway", params: { token: "old" } };
    like((await t.request("POST", `/gateways/${far}/resolve`, stale)).body, {
      ok: false,
      state: "conflict",
    });
    const settled = await t.post(`/gateways/${far}/resolve`, { action: "accept_gateway" });
    like(settled, {
      state: "bound",
      rebooting: false,
      token: (await t.get("/gateways")).gateways[1].token,
    });
    like(await events(), [{ event: "gateway_bound" }]);
    await t.post(`/simulator/gateways/${far.replaceAll(":", "")}`, { action: "unplug" });
    like(await events(), [
      { event: "gateway_detached", data: { ident_mac: far } },
      { event: "gateway_missing", data: { missing: [{ ident_mac: far, network_id: t.farId }] } },
    ]);
  });

  await test.step("a state backup is counted, and a damaged one is marked", async () => {
    const { backup } = await t.post("/state/backups", { label: "A" });
    like(backup, { compatible: true, counts: { devices: 3, groups: 3, networks: 2 } });
    like(await t.post(`/state/backups/${backup.id}/restore`), {
      restored: backup,
      pre_restore_backup: { reason: "restore" },
    });
    Deno.writeTextFileSync(t.host.storage.snapshots.pathOf(backup), "spoilt".repeat(100));
    like((await t.get("/state/backups")).backups, [{ id: backup.id, compatible: false }]);
    assert.equal((await t.get("/node-config/schema")).schema.commands[0].value, "0x04:1");
  });
});

Deno.test("Battery thresholds decide what is low at once, and are kept", async () => {
  await using t = await testHost({ nodes: [{ group: 1 }] });
  const [device] = t.host.fleet.devices.list();
  t.host.fleet.telemetry.update(device!, { voltageMv: 6900, peakMv: 8400 });
  const row = async () => (await t.get("/devices")).devices[0];
  like(await row(), { battery_class: "2s", battery_low: true });
  const battery = { mV_2s: 6800, mV_6s: 20_400 };
  await t.post("/host-settings", { battery });
  like(await row(), { battery_low: false });
  const refusal = await t.request("POST", "/host-settings", {
    battery: { ...battery, mV_2s: 9000 },
  });
  assert.deepEqual([refusal.status, refusal.body.field], [400, "battery.mV_2s"]);
  await t.restart();
  assert.deepEqual((await t.get("/host-settings")).battery, battery);
});
