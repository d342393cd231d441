import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { systemClock } from "../../../../services/base/clock.ts";
import { openSerialLink } from "../../../../services/radio/links/serial_link.ts";
import { portFinder, systemPorts } from "../../../../services/radio/links/system_ports.ts";
import { linuxUsbId } from "../../../../services/radio/links/usb_ids.ts";
import { eventually } from "../../../support/eventually.ts";
import { needs } from "../../../support/needs.ts";
import { gatewayRig } from "../../networks/gateway_rig.ts";

/** A port with a device behind it that only listens, left at a race timer's speed. */
async function timerPort() {
  const folder = Deno.makeTempDirSync();
  const path = `${folder}/ttyUSB0`;
  const socat = spawn("socat", ["-d", "-d", `PTY,link=${path},rawer,b115200`, "STDIO"]);
  const heard: number[] = [];
  socat.stdout.on("data", (bytes) => heard.push(...bytes));
  let log = "";
  socat.stderr.on("data", (text) => log += text);
  await eventually(() => log.includes("data transfer loop"));
  const stty = (...args: string[]) => execFileSync("stty", ["-F", path, ...args]).toString();
  return {
    path,
    heard,
    stty,
    /** Runs a program that holds the port until it is disposed of. */
    async heldBy(script: string) {
      const holder = spawn("sh", ["-c", `exec 3<>"$0"; ${script}; echo held; exec cat`, path]);
      await once(holder.stdout, "data");
      return {
        [Symbol.asyncDispose]: async () => void await once((holder.stdin.end(), holder), "close"),
      };
    },
    async [Symbol.asyncDispose]() {
      socat.kill();
      await once(socat, "close");
      Deno.removeSync(folder, { recursive: true });
    },
  };
}

const onUsb = (path: string, id?: string) =>
  portFinder({ list: () => Promise.resolve([path]), idOf: () => Promise.resolve(id) });
/** As for a user who cannot see the programs of another. */
const blind = { useOf: () => Promise.resolve({ sawEveryProgram: false }) };

Deno.test("A port that another program has open is not touched", needs("socat"), async () => {
  await using port = await timerPort();
  const before = port.stty("-g");
  {
    await using _timer = await port.heldBy("true");
    for (const names of [[], [port.path]]) {
      await using rig = gatewayRig(systemClock, onUsb(port.path, "10c4:ea60"), names);
      await rig.gateways.start();
      await rig.gateways.retry();
      assert.equal(rig.error()?.code, "PORT_BUSY");
      assert.match(rig.error()!.reason, /another program, (cat|sh) \(process \d+\)/);
    }
  }
  assert.deepEqual([port.stty("-g"), port.heard], [before, []]);
  await (await systemPorts.open(port.path)).close();
});

Deno.test("Nor is one that an unseen program has locked or set up", needs("socat"), async () => {
  await using port = await timerPort();
  const before = port.stty("-g");
  {
    await using _host = await port.heldBy("flock 3");
    await assert.rejects(openSerialLink(port.path, "linux", { holders: blind }), { fault: "busy" });
  }
  const searching = { holders: blind, mayBeStranger: true };
  await assert.rejects(openSerialLink(port.path, "linux", searching), {
    fault: "left_alone",
    message: /115200 baud.*--gateway/,
  });
  assert.deepEqual([port.stty("-g"), port.heard], [before, []]);

  await (await openSerialLink(port.path, "linux", { holders: blind })).close();
  port.stty("sane", "9600");
  await (await openSerialLink(port.path, "linux", searching)).close();
});

Deno.test(
  "A search opens only a gateway board's USB id, unless asked",
  needs("socat"),
  async () => {
    await using port = await timerPort();
    const arduino = onUsb(port.path, "1a86:7523");
    await using rig = gatewayRig(systemClock, arduino);
    await rig.gateways.start();
    assert.match(rig.error()!.reason, /No gateway was found.*1a86:7523.*--gateway/);
    assert.deepEqual(port.heard, []);

    port.stty("sane", "9600");
    await (await arduino.open(port.path, "asked")).close();
    for (const id of ["10c4:ea60", "303a:1001", undefined]) {
      await (await onUsb(port.path, id).open(port.path, "found")).close();
    }
  },
);

Deno.test("Settings are put back, unless a later program set its own", needs("socat"), async () => {
  await using port = await timerPort();
  port.stty("sane", "57600", "hupcl", "min", "5");
  const before = port.stty("-g");
  const link = await systemPorts.open(port.path);
  assert.notEqual(port.stty("-g"), before);
  await link.close();
  assert.equal(port.stty("-g"), before);

  const next = await systemPorts.open(port.path);
  port.stty("19200");
  await next.close();
  assert.equal(port.stty("speed").trim(), "19200");
});

Deno.test("A write that fills the port arrives once, in order", needs("socat"), async () => {
  await using port = await timerPort();
  const frames = [30_000, 7, 90_000].map((length) =>
    Uint8Array.from({ length }, (_, at) => (at * 7 + (at >> 8)) % 251)
  );
  const link = await systemPorts.open(port.path);
  for (const frame of frames) link.write(frame);
  await eventually(() => port.heard.length >= 120_007);
  await link.close();
  assert.ok(Buffer.from(port.heard).equals(Buffer.concat(frames)));
});

Deno.test("A port's USB id is read from the device above it", async () => {
  const sys = Deno.makeTempDirSync();
  Deno.mkdirSync(`${sys}/usb1/1-1/1-1:1.0/ttyUSB0`, { recursive: true });
  for (
    const [device, vendor, product] of [["usb1", "1d6b", "0002"], ["usb1/1-1", "10c4", "ea60"]]
  ) {
    Deno.writeTextFileSync(`${sys}/${device}/idVendor`, `${vendor}\n`);
    Deno.writeTextFileSync(`${sys}/${device}/idProduct`, `${product}\n`);
  }
  Deno.mkdirSync(`${sys}/tty/ttyUSB0`, { recursive: true });
  Deno.symlinkSync("../../usb1/1-1/1-1:1.0/ttyUSB0", `${sys}/tty/ttyUSB0/device`);
  assert.equal(await linuxUsbId("/dev/ttyUSB0", `${sys}/tty`), "10c4:ea60");
  assert.equal(await linuxUsbId("/dev/ttyUSB1", `${sys}/tty`), undefined);
  Deno.removeSync(sys, { recursive: true });
});
