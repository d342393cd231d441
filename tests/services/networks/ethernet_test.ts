import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { ConfigOption } from "../../../protocol/constants.ts";
import { type Request, tick } from "../../../protocol/requests.ts";
import { encodeStartBlockRow } from "../../../protocol/start_block.ts";
import { DEVICES, newDevice } from "../../../services/state/fleet_records.ts";
import { eventually } from "../../support/eventually.ts";
import { QUICK_AIR } from "../../support/quick_air.ts";
import { realTimeHost, testHost } from "../../support/test_host.ts";
import { brightnesses, saveLook } from "./support.ts";

const LOOPBACK = { kind: "ethernet", bind_host: "127.0.0.1", broadcast_host: "127.0.0.1" };

Deno.test("An Ethernet node joins a radio node's group, over real UDP, with loss and restarts", async () => {
  await using t = await realTimeHost({
    nodes: [{ group: 1 }],
    upkeep: true,
    conditions: QUICK_AIR,
  });
  const node_port = await t.track.openLan();
  const wired = t.track.addEthernetNode({ type: 50, options: { [ConfigOption.SLOT_COUNT]: 2 } });
  const { network } = await t.post("/networks", { ...LOOPBACK, name: "Wired", node_port });
  assert.equal(network.live, true);
  await eventually(() => t.host.fleet.devices.find(wired.mac));
  let toLose = 1;
  t.track.conditions.drop = (frame) =>
    "request" in frame && frame.request.op === "SET_GROUP" && toLose-- > 0;
  await t.task("/devices/update-meta", { macs: [wired.mac], groupId: 1 });
  assert.deepEqual([wired.group, toLose < 0], [1, true]);

  const send = (request: Request) =>
    t.host.radios.get(network.id).scheduler.send(request, { priority: "command" });
  const row = { slot: 2, channel: "R1", name: "THREE FRAGMENTS" };
  await send({ op: "STREAM", receiver: wired.address, payload: encodeStartBlockRow(row) });
  const before = Math.floor(t.clock.now());
  await send(tick(0));
  await eventually(() => (wired.lights.clock.lastSync?.masterMs ?? 0) >= before);
  assert.deepEqual(wired.display!.rows, [row]);

  await t.restart();
  await t.post(await saveLook(t, 77));
  await eventually(() => brightnesses(t.track).every((brightness) => brightness === 77));
  wired.reboot();
  await eventually(() => wired.group === 1 && wired.lights.brightness === 77);
  assert.equal((await t.request("GET", `/devices/${wired.mac}/rf_config`)).status, 400);
  await t.post("/blackout");
  await eventually(() => wired.lights.brightness === 0);
});

Deno.test("A precise cue leaves for Ethernet nodes as it ends on air", async () => {
  await using t = await testHost({ nodes: [{ group: 1 }], gateway: { overheadMs: 25 } });
  const node_port = await t.track.openLan();
  const { network } = await t.post("/networks", { ...LOOPBACK, name: "Wired", node_port });
  const wired = newDevice({ addr: "02AABB00E001", type: 12, groupId: 1, networkId: network.id });
  t.host.repository.put(DEVICES, wired);
  await t.clock.advance(1000);
  // A real datagram does not arrive on the fake clock's time, so its sending is what counts.
  const udp = t.host.radios.get(network.id).scheduler.transmitter!;
  const transmit = udp.transmit.bind(udp);
  const times = new Map<string, number>();
  udp.transmit = (request) => (times.set("wire", t.clock.now()), transmit(request));
  t.track.lightChanges.on(({ at }) => times.set("air", at));
  assert.equal((await t.post(await saveLook(t, 77))).ok, true);
  assert.ok(Math.abs(times.get("wire")! - times.get("air")!) <= 5, `${[...times]}`);
});

Deno.test("A port that is taken is reported, and used once it is free", async () => {
  await using t = await realTimeHost();
  const holder = createSocket("udp4");
  await once(holder.bind(0, "127.0.0.1"), "listening");
  const node_port = await t.track.openLan();
  const body = { ...LOOPBACK, name: "Wired", node_port, host_port: holder.address().port };
  const { network } = await t.post("/networks", body);
  assert.equal(network.live, false);
  assert.match(network.problem, /Cannot listen on UDP 127\.0\.0\.1/);
  for (const wrong of [{}, { kind: "rf" }, { node_port: 0 }, { bind_host: "lan" }]) {
    assert.equal((await t.request("POST", "/networks", { ...body, ...wrong })).status, 400);
  }
  await new Promise<void>((resolve) => holder.close(resolve));
  const { network: retried } = await t.put(`/networks/${network.id}`, {});
  assert.deepEqual([retried.live, retried.problem], [true, null]);
  await t.request("DELETE", `/networks/${network.id}`);
  await eventually(() => t.host.radios.get(network.id).scheduler.transmitter === undefined);
});
