import assert from "node:assert/strict";
import { DEFAULT_RF } from "../../../protocol/rf.ts";
import { NETWORKS, radioNetworks } from "../../../services/networks/network_records.ts";
import { REMEMBERED_PORTS } from "../../../services/networks/remembered_ports.ts";
import type { PortFinder } from "../../../services/radio/link.ts";
import { portForbidden } from "../../../services/radio/links/port_error.ts";
import { SimulatedTrack } from "../../../services/simulator/track.ts";
import { UsbPort } from "../../../services/simulator/usb_port.ts";
import { DEFAULT_NETWORK_ID, DEVICES, newDevice } from "../../../services/state/fleet_records.ts";
import { FakeClock } from "../../support/fake_clock.ts";
import { gatewayRig } from "./gateway_rig.ts";

const CHANNEL_3 = { ...DEFAULT_RF, freqHz: 868_700_000 };

function setUp(portNames: string[] = [], ports?: (track: SimulatedTrack) => PortFinder) {
  const clock = new FakeClock();
  const track = new SimulatedTrack({ clock });
  const rig = gatewayRig(clock, ports?.(track) ?? track, portNames);
  const states = () => rig.gateways.bindings.list().map(({ state }) => state);
  return { ...rig, clock, track, states, start: () => clock.run(rig.gateways.start()) };
}

Deno.test("With no gateway the host says so once, keeps looking, and takes one that is plugged in", async () => {
  await using rig = setUp();
  await rig.start();
  await rig.clock.advance(10_000);
  assert.deepEqual([rig.error()?.code, rig.logged.length], ["NOT_FOUND", 1]);
  rig.track.addGateway();
  await rig.clock.until(() => rig.gateways.snapshot().ready, 3000);
  assert.equal(rig.error(), null);
  assert.deepEqual(radioNetworks(rig.repository).map(({ id }) => id), [DEFAULT_NETWORK_ID]);
  assert.equal(rig.gateways.master.snapshot().state, "UNKNOWN");
  await rig.clock.run(rig.light(9));
  assert.equal(rig.gateways.master.snapshot().state, "IDLE");
});

Deno.test("Unplugging fails the packet in flight, and a replug on another port is back within 3 s", async () => {
  await using rig = setUp();
  const gateway = rig.track.addGateway();
  const node = rig.track.addNode({ group: 1 });
  await rig.start();
  const inFlight = rig.light(9);
  await rig.clock.advance(20);
  gateway.unplug();
  assert.deepEqual(await rig.clock.run(inFlight), { ok: false, reason: "link_lost" });
  assert.deepEqual(await rig.light(9), { ok: false, reason: "no_gateway" });
  await rig.clock.advance(60_000);
  assert.deepEqual([rig.error()?.code, rig.error()?.failure_count], ["LINK_LOST", 1]);
  gateway.plugIn("another-port");
  await rig.clock.until(() => rig.gateways.snapshot().ready, 3000);
  assert.ok((await rig.clock.run(rig.light(9))).ok);
  assert.equal(node.lights.brightness, 9);
  assert.equal(rig.gateways.master.snapshot().state, "IDLE");
  assert.equal(radioNetworks(rig.repository).length, 1);
});

Deno.test("A missing, a busy, a forbidden and a silent port and old firmware each have their message", async () => {
  const forbidden = (): PortFinder => ({
    list: () => Promise.resolve(["ttyUSB0"]),
    open: (name) => Promise.reject(portForbidden(name, "uucp")),
  });
  const cases: [RegExp, string, (track: SimulatedTrack) => unknown, typeof forbidden?][] = [
    [/no gateway at simulated-1/, "HOST_ERROR", () => {}],
    [/in use by another program/, "PORT_BUSY", (track) => track.addGateway().port.open()],
    [/older than v0\.1\.3/, "HOST_ERROR", (track) => track.addGateway({ firmware: 2 })],
    [/Nothing at simulated-1 answers/, "HOST_ERROR", (track) => {
      const gateway = track.addGateway();
      gateway.unplug();
      gateway.port.isPresent = true;
    }],
    [/Join the group "uucp"/, "HOST_ERROR", () => {}, forbidden],
  ];
  for (const [message, code, arrange, ports] of cases) {
    await using rig = setUp(["simulated-1"], ports);
    arrange(rig.track);
    await rig.start();
    assert.match(rig.error()!.reason, message);
    assert.deepEqual([rig.error()!.code, rig.gateways.snapshot().ready], [code, false]);
  }
});

Deno.test("A port that is no gateway is probed once, and again only on request", async () => {
  let opened = 0;
  await using rig = setUp([], (track) => {
    const timer = new UsbPort("timer", track.clock);
    return {
      list: async () => ["timer", ...await track.list()],
      open: (name) =>
        name === "timer" ? (opened++, Promise.resolve(timer.open())) : track.open(name),
    };
  });
  rig.track.addGateway();
  await rig.start();
  await rig.clock.advance(60_000);
  assert.deepEqual([opened, rig.gateways.snapshot().ready, rig.error()], [1, true, null]);
  await rig.clock.run(rig.gateways.retry());
  assert.equal(opened, 2);
});

Deno.test("Firmware that knows no radio commands works on its fixed channel", async () => {
  await using rig = setUp(["simulated-1"]);
  rig.track.addGateway({ firmware: 3 });
  await rig.start();
  assert.deepEqual([rig.states(), rig.gateways.require().connection.rf], [["bound"], null]);
  assert.ok((await rig.clock.run(rig.light(9))).ok);
});

Deno.test("A packet that the gateway's watchdog drops in silence is sent again, or reported", async () => {
  await using rig = setUp();
  const gateway = rig.track.addGateway();
  await rig.start();
  gateway.hangs = 1;
  assert.ok((await rig.clock.run(rig.light(9))).ok);
  gateway.hangs = 2;
  assert.deepEqual(await rig.clock.run(rig.light(9)), { ok: false, reason: "dropped" });
});

/** Gateways that answer the state request, but never tell their MAC or settings. */
const anonymous = (track: SimulatedTrack): PortFinder => ({
  list: () => track.list(),
  async open(name) {
    const link = await track.open(name);
    const isIgnored = (frame: Uint8Array) => frame.length === 3 && frame[2] !== 0x7f;
    return { ...link, write: (frame) => isIgnored(frame) || link.write(frame) };
  },
});

Deno.test("A named port that never sends an identity runs the main network, also an imported one", async () => {
  for (const id of [DEFAULT_NETWORK_ID, "imported"]) {
    await using rig = setUp(["simulated-1"], anonymous);
    const network = {
      id,
      kind: "rf",
      name: "A",
      createdAt: 0,
      gatewayMac: null,
      rf: null,
    } as const;
    if (id === "imported") rig.repository.put(NETWORKS, network);
    rig.track.addGateway();
    await rig.start();
    assert.ok((await rig.clock.run(rig.light(9, id))).ok, id);
  }
});

Deno.test("A USB port that reads but never answers is named, with the likely cause", async () => {
  await using rig = setUp();
  rig.track.addGateway().port.send = () => {};
  await rig.start();
  assert.equal(rig.error()!.code, "NOT_FOUND");
  assert.match(rig.error()!.reason, /Nothing at simulated-1 answers.*Heltec V4/);
});

Deno.test("A gateway that goes on reading but stops answering fails its packet, and comes back", async () => {
  await using rig = setUp(["simulated-1"]);
  const { port } = rig.track.addGateway();
  await rig.start();
  const { send } = port;
  port.send = () => {};
  assert.deepEqual(await rig.clock.run(rig.light(9)), { ok: false, reason: "dropped" });
  assert.match(rig.error()!.reason, /stopped answering/);
  await rig.clock.advance(60_000);
  assert.deepEqual([rig.gateways.snapshot().ready, rig.logged.length], [false, 2]);
  port.send = send;
  await rig.clock.until(() => rig.gateways.snapshot().ready, 3000);
});

Deno.test("The Python host's port is used when USB has no gateway, and only then", async () => {
  for (const isOnUsb of [false, true]) {
    const opened = new Set<string>();
    await using rig = setUp([], (track) => ({
      list: async () => (await track.list()).filter((name) => name !== "ttyAMA0"),
      open: (name) => (opened.add(name), track.open(name)),
    }));
    rig.repository.put(REMEMBERED_PORTS, ["ttyAMA0"]);
    if (isOnUsb) rig.track.addGateway({ port: "ttyUSB0" });
    await rig.start();
    assert.equal(rig.error()?.code, isOnUsb ? undefined : "NOT_FOUND");
    rig.track.addGateway({ port: "ttyAMA0", rf: CHANNEL_3 });
    await rig.clock.advance(3000);
    assert.deepEqual([[...opened], rig.error()], [[isOnUsb ? "ttyUSB0" : "ttyAMA0"], null]);
    assert.ok((await rig.clock.run(rig.light(9))).ok);
  }
});

Deno.test("A stranger that takes a gateway's old port name is probed only once", async () => {
  let opened = 0;
  await using rig = setUp([], (track) => ({
    list: () => track.list(),
    open: (name) => (opened++, track.open(name)),
  }));
  const gateway = rig.track.addGateway();
  await rig.start();
  gateway.unplug();
  await rig.clock.advance(3000);
  gateway.port.isPresent = true;
  await rig.clock.advance(60_000);
  assert.equal(opened, 2);
});

Deno.test("A second gateway is adopted with its own settings, and losing it leaves the first alone", async () => {
  await using rig = setUp();
  rig.track.addGateway();
  const second = rig.track.addGateway({ rf: CHANNEL_3 });
  await rig.start();
  const [, network] = radioNetworks(rig.repository);
  assert.deepEqual([network!.name, network!.rf, network!.gatewayMac], [
    "Radio 2",
    CHANNEL_3,
    second.mac,
  ]);
  assert.equal(rig.radios.airtimeOf(network!.id).dutyPercent, 0.1);
  const sends = Promise.all([rig.light(9), rig.light(9, network!.id)]);
  second.unplug();
  assert.deepEqual((await rig.clock.run(sends)).map(({ ok }) => ok), [true, false]);
  assert.deepEqual([rig.gateways.snapshot().ready, rig.error()?.fault], [true, "lost"]);
  assert.deepEqual(rig.gateways.stopWaiting(), [second.mac]);
  assert.equal(rig.error(), null);
});

Deno.test("A new gateway on a channel that is in use waits for the operator", async () => {
  await using rig = setUp();
  rig.track.addGateway();
  rig.track.addGateway({ rf: { ...DEFAULT_RF, freqHz: DEFAULT_RF.freqHz + 499_999 } });
  rig.track.addGateway({ rf: { ...DEFAULT_RF, syncWord: 0x34 } });
  await rig.start();
  assert.deepEqual(rig.states(), ["bound", "unbound", "bound"]);
});

Deno.test("A new gateway may be a spare only while a network with nodes lacks its own", async () => {
  await using rig = setUp();
  const first = rig.track.addGateway();
  await rig.start();
  rig.repository.put(DEVICES, newDevice({ addr: "02AABB000001", type: 12 }));
  first.unplug();
  rig.track.addGateway({ rf: CHANNEL_3 });
  await rig.clock.advance(3000);
  assert.deepEqual(rig.states(), ["unbound"]);
  assert.match(rig.error()!.reason, /gateway of Main radio is missing/);
  first.plugIn();
  await rig.clock.advance(3000);
  assert.deepEqual(rig.states(), ["bound", "bound"]);
});

Deno.test("A new gateway replaces the missing one of an empty network without a question", async () => {
  await using rig = setUp();
  rig.track.addGateway();
  await rig.start();
  rig.track.gateway().unplug();
  const { mac } = rig.track.addGateway();
  await rig.clock.advance(3000);
  assert.deepEqual(radioNetworks(rig.repository).map(({ gatewayMac }) => gatewayMac), [mac]);
  assert.equal(rig.error(), null);
});

Deno.test("When a show without networks is loaded, the gateway is adopted again", async () => {
  await using rig = setUp();
  rig.track.addGateway();
  await rig.start();
  rig.repository.transact((transaction) => rig.repository.replaceScope(transaction, "show", {}));
  assert.equal(radioNetworks(rig.repository).length, 1);
  assert.ok((await rig.clock.run(rig.light(9))).ok);
});

Deno.test("A remote gateway that falls silent is given up, though its socket stays open", async () => {
  for (const ports of [undefined, anonymous]) {
    await using rig = setUp(["tcp://mast:3333"], ports);
    const gateway = rig.track.addGateway({ port: "tcp://mast:3333" });
    await rig.start();
    await rig.clock.advance(20_000);
    assert.ok(rig.gateways.snapshot().ready);
    gateway.port.send = () => {};
    await rig.clock.until(() => !rig.gateways.snapshot().ready, 5000);
    assert.match(rig.error()!.reason, /stopped answering/);
  }
});
