import { basename, dirname } from "node:path";

/** Vendor and product of the gateway boards: Heltec V3's CP2102 bridge, and the V4's own port. */
export const GATEWAY_USB_IDS: readonly string[] = ["10c4:ea60", "303a:1001"];

/** Linux's record of the USB device behind a port. A container may hide it. */
export async function linuxUsbId(
  path: string,
  ttys = "/sys/class/tty",
): Promise<string | undefined> {
  const device = await Deno.realPath(`${ttys}/${basename(path)}/device`).catch(() => "/");
  for (let folder = device; folder !== "/"; folder = dirname(folder)) {
    const parts = await Promise.all(
      ["idVendor", "idProduct"].map((name) => Deno.readTextFile(`${folder}/${name}`)),
    ).catch(() => undefined);
    if (parts) return parts.map((part) => part.trim()).join(":");
  }
}
