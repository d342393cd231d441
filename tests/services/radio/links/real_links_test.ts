import assert from "node:assert/strict";
import { DEFAULT_RF } from "../../../../protocol/rf.ts";
import { systemClock } from "../../../../services/base/clock.ts";
import { radioNetworks } from "../../../../services/networks/network_records.ts";
import { serialOpenError } from "../../../../services/radio/links/serial_errors.ts";
import { openSerialLink } from "../../../../services/radio/links/serial_link.ts";
import {
  listDeviceFiles,
  parseGatewayName,
  systemPorts,
} from "../../../../services/radio/links/system_ports.ts";
import { SimulatedTrack } from "../../../../services/simulator/track.ts";
import { DEFAULT_NETWORK_ID } from "../../../../services/state/fleet_records.ts";
import { eventually } from "../../../support/eventually.ts";
import { needs } from "../../../support/needs.ts";
import { type Cable, gatewayOnPty, gatewayOnTcp } from "../../../support/pty.ts";
import { gatewayRig } from "../../networks/gateway_rig.ts";

async function bench() {
  const track = new SimulatedTrack({ clock: systemClock, replyDelayMs: [1, 5] });
  const folder = await Deno.makeTempDir();
  const cables = new Set<Cable>();
  return {
    track,
    folder,
    async plug<Kind extends Cable>(opening: Promise<Kind>) {
      const cable = await opening;
      cables.add(cable);
      return cable;
    },
    pull: (cable: Cable) => (cables.delete(cable), cable.close()),
    async [Symbol.asyncDispose]() {
      await Promise.all([...cables].map((cable) => cable.close()));
      await track.close();
      await Deno.remove(folder, { recursive: true });
    },
  };
}

/** Lights a node, hears its reply, loses the cable mid-packet, and does it again on a new one. */
async function survivesReplug(
  { track, plug, pull }: Awaited<ReturnType<typeof bench>>,
  connect: () => Promise<Cable>,
  ports = systemPorts,
) {
  const node = track.addNode({ group: 1 });
  const cable = await plug(connect());
  await using rig = gatewayRig(systemClock, ports, [cable.name]);
  const works = async (brightness: number) => {
    assert.ok((await rig.light(brightness)).ok);
    const request = { op: "STATUS", receiver: node.address, groupId: 1 } as const;
    const { replies } = rig.radios.get(DEFAULT_NETWORK_ID);
    // On a busy machine a reply can miss its window.
    const reply = await eventually(async () => {
      const answer = await replies.ask(request, { priority: "task" });
      return answer.ok && answer.reply;
    });
    assert.partialDeepStrictEqual(reply, { brightness });
  };
  await rig.gateways.start();
  await works(10);
  const inFlight = rig.light(11);
  await pull(cable);
  assert.deepEqual(await inFlight, { ok: false, reason: "link_lost" });
  assert.equal(rig.gateways.snapshot().ready, false);
  await plug(connect());
  await eventually(() => rig.gateways.snapshot().ready);
  await works(13);
}

Deno.test("A gateway on a pty works, and comes back after a replug", needs("socat"), async () => {
  await using world = await bench();
  const gateway = world.track.addGateway();
  await survivesReplug(world, () => gatewayOnPty(gateway, `${world.folder}/ttyUSB0`));
});

Deno.test("The same holds for the way macOS reads a port", needs("socat"), async () => {
  await using world = await bench();
  const gateway = world.track.addGateway();
  await survivesReplug(world, () => gatewayOnPty(gateway, `${world.folder}/cu.usbserial`), {
    ...systemPorts,
    open: (path) => openSerialLink(path, "darwin"),
  });
});

Deno.test("A gateway over TCP works, and comes back when its server does", async () => {
  await using world = await bench();
  const gateway = world.track.addGateway();
  let port = 0;
  await survivesReplug(world, async () => {
    const cable = await gatewayOnTcp(gateway, port);
    port = cable.port;
    return cable;
  });
});

Deno.test(
  "Two gateways are found by probing, and keep their networks when they swap ports",
  needs("socat"),
  async () => {
    await using world = await bench();
    const { track, folder, plug, pull } = world;
    const farRf = { ...DEFAULT_RF, freqHz: 868_200_000 };
    const [near, far] = [track.addGateway(), track.addGateway({ rf: farRf })];
    const [nearNode, farNode] = [
      track.addNode({ group: 1 }),
      track.addNode({ group: 1, rf: farRf }),
    ];
    const plugIn = (order: typeof near[]) =>
      Promise.all(order.map((gateway, at) => plug(gatewayOnPty(gateway, `${folder}/ttyACM${at}`))));
    const cables = await plugIn([near, far]);
    await Deno.writeTextFile(`${folder}/ttyS0`, "");
    const ports = { ...systemPorts, list: () => listDeviceFiles(folder) };
    await using rig = gatewayRig(systemClock, ports);
    await rig.gateways.start();
    await Promise.all(cables.map(pull));
    await eventually(() => rig.gateways.missing().length === 2);
    await plugIn([far, near]);
    await eventually(() => rig.gateways.missing().length === 0);
    await Promise.all(radioNetworks(rig.repository).map(({ id }, at) => rig.light(20 + at, id)));
    assert.deepEqual([nearNode.lights.brightness, farNode.lights.brightness], [20, 21]);
  },
);

Deno.test(
  "A locked port is reported as busy, and taken once it is free",
  needs("socat"),
  async () => {
    await using world = await bench();
    const { name } = await world.plug(
      gatewayOnPty(world.track.addGateway(), `${world.folder}/tty`),
    );
    const holder = await systemPorts.open(name);
    await using rig = gatewayRig(systemClock, systemPorts, [name]);
    await rig.gateways.start();
    assert.equal(rig.error()?.code, "PORT_BUSY");
    await holder.close();
    await eventually(() => rig.gateways.snapshot().ready);
  },
);

Deno.test(
  "A port that takes no more bytes is given up, and blocks nothing",
  needs("socat"),
  async () => {
    await using world = await bench();
    const cable = await world.plug(gatewayOnPty(world.track.addGateway(), `${world.folder}/tty`));
    const link = await systemPorts.open(cable.name);
    let reason = "";
    link.lost.on((text) => reason = text);
    // Nothing reads the far end until this loop ends, so a blocking write would hang.
    while (!reason) {
      link.write(new Uint8Array(4096));
      await Promise.resolve();
    }
    await link.close();
    assert.equal(reason, "the port takes no more bytes");
  },
);

Deno.test("A host run as a service survives the unplugging of its gateway", {
  ignore: needs("socat").ignore || needs("setsid", "util-linux").ignore,
}, async () => {
  await using world = await bench();
  const cable = await world.plug(gatewayOnPty(world.track.addGateway(), `${world.folder}/tty`));
  const module = import.meta.resolve("../../../../services/radio/links/serial_link.ts");
  const script = `const link = await (await import("${module}")).openSerialLink("${cable.name}");
    link.lost.on(() => setTimeout(() => console.log("survived"), 100));
    console.log("open");`;
  const service = new Deno.Command("setsid", {
    args: ["--wait", Deno.execPath(), "eval", script],
    cwd: new URL("../../../../", import.meta.url),
    stdout: "piped",
  }).spawn();
  let said = "";
  for await (const text of service.stdout.pipeThrough(new TextDecoderStream())) {
    if ((said += text) === "open\n") await world.pull(cable);
  }
  assert.deepEqual([said, (await service.status).code], ["open\nsurvived\n", 0]);
});

Deno.test("A path that is absent, no serial port, or forbidden is explained", async () => {
  await using world = await bench();
  const path = `${world.folder}/file`;
  await assert.rejects(systemPorts.open(path), { fault: "missing" });
  await Deno.writeTextFile(path, "");
  await assert.rejects(systemPorts.open(path), { fault: "other", message: /as a serial port/ });
  const denied = await serialOpenError(path, new Error("Error: Permission denied, cannot open"));
  assert.match(denied.message, /sudo usermod -aG \S+ \$USER/);
});

Deno.test("A gateway's name must be a path, or tcp:// with a host and a port", () => {
  for (const name of ["/dev/ttyUSB0", "COM3", "tcp://mast.local:80", "tcp://[::1]:3333"]) {
    assert.equal(parseGatewayName(` ${name} `), name);
  }
  for (const name of ["", "tcp://mast", "tcp://:3333", "tcp://mast:70000", "http://mast:3333"]) {
    assert.throws(() => parseGatewayName(name), { kind: "invalid" }, name);
  }
});
