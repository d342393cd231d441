import { RequestError } from "../../base/errors.ts";
import type { PortFinder } from "../link.ts";
import { openSerialLink } from "./serial_link.ts";
import { isTcpPort, openTcpLink, parseTcpPort } from "./tcp_link.ts";

/** This machine's USB serial ports, and gateways on the network by `tcp://` name. */
export const systemPorts: PortFinder = {
  list: listUsbPorts,
  open: (name) => isTcpPort(name) ? openTcpLink(name) : openSerialLink(name),
};

async function listUsbPorts(): Promise<string[]> {
  // On Linux the addon's listing runs udevadm over every device, too slow to do each second.
  if (Deno.build.os === "linux") return await listDeviceFiles("/dev");
  const { SerialPort } = await import("serialport");
  const ports = (await SerialPort.list()).filter(({ vendorId }) => vendorId);
  // On macOS, opening the tty file waits for a carrier signal; its cu twin does not.
  return ports.map(({ path }) => path.replace(/^\/dev\/tty\./, "/dev/cu.")).sort();
}

export async function listDeviceFiles(folder: string): Promise<string[]> {
  const entries = await Array.fromAsync(Deno.readDir(folder));
  return entries.filter(({ name }) => /^tty(USB|ACM)\d+$/.test(name))
    .map(({ name }) => `${folder}/${name}`).sort();
}

/** Checks a value of `--gateway`. A path need not exist yet. */
export function parseGatewayName(input: string): string {
  const name = input.trim();
  if (isTcpPort(name)) parseTcpPort(name);
  else if (name === "" || name.includes("://")) {
    throw new RequestError("invalid", `"${input}" is neither a serial port nor a tcp:// address`, {
      field: "gateway",
      hint: "Write it like /dev/ttyUSB0, COM3 or tcp://192.168.1.20:3333.",
    });
  }
  return name;
}
