import { RequestError } from "../../base/errors.ts";
import type { PortFinder } from "../link.ts";
import { portLeftAlone } from "./port_error.ts";
import { PortHolders } from "./port_holders.ts";
import { openSerialLink } from "./serial_link.ts";
import { isTcpPort, openTcpLink, parseTcpPort } from "./tcp_link.ts";
import { GATEWAY_USB_IDS, linuxUsbId } from "./usb_ids.ts";

export interface UsbPorts {
  list(): Promise<string[]>;
  /** Vendor and product, such as `10c4:ea60`, if the system tells. */
  idOf(path: string): Promise<string | undefined>;
}

/** The addon's listing runs udevadm over every device there, too slow to do each second. */
const LINUX_PORTS: UsbPorts = { list: () => listDeviceFiles("/dev"), idOf: linuxUsbId };
const ADDON_PORTS: UsbPorts = {
  list: async () => [...(await idsByAddon()).keys()].sort(),
  idOf: async (path) => (await idsByAddon()).get(path),
};

/** This machine's USB serial ports, and gateways on the network by `tcp://` name. */
export const systemPorts: PortFinder = portFinder(
  Deno.build.os === "linux" ? LINUX_PORTS : ADDON_PORTS,
);

export function portFinder(usb: UsbPorts): PortFinder {
  const holders = new PortHolders();
  return {
    list: usb.list,
    async open(name, grounds = "named") {
      if (isTcpPort(name)) return await openTcpLink(name);
      const id = grounds === "found" ? await usb.idOf(name) : undefined;
      if (id && !GATEWAY_USB_IDS.includes(id)) {
        throw portLeftAlone(name, `its USB id ${id} is not that of a gateway board`);
      }
      const options = { holders, mayBeStranger: grounds !== "named" };
      return await openSerialLink(name, Deno.build.os, options);
    },
  };
}

async function idsByAddon(): Promise<Map<string, string>> {
  const { SerialPort } = await import("serialport");
  const ports = (await SerialPort.list()).filter(({ vendorId }) => vendorId);
  return new Map(ports.map(({ path, vendorId, productId }) => [
    // On macOS, opening the tty file waits for a carrier signal; its cu twin does not.
    path.replace(/^\/dev\/tty\./, "/dev/cu."),
    `${vendorId}:${productId}`.toLowerCase(),
  ]));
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
