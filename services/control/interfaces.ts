// This machine's IPv4 addresses, as far as a listener is concerned.
import { networkInterfaces } from "node:os";

export const EVERY_ADDRESS = "0.0.0.0";

export interface Interface {
  readonly address: string;
  readonly netmask: string;
  readonly mac: string;
  readonly internal: boolean;
}

const bytesOf = (address: string): number[] => address.split(".").map(Number);

/** Those that a socket bound to `listenAddress` is on. */
export function interfacesOf(listenAddress: string): Interface[] {
  return Object.values(networkInterfaces()).flatMap((all) => all ?? []).filter((each) =>
    each.family === "IPv4" && [EVERY_ADDRESS, each.address].includes(listenAddress)
  );
}

export function broadcastAddress({ address, netmask }: Interface): string {
  const mask = bytesOf(netmask);
  return bytesOf(address).map((byte, index) => byte | ~(mask[index] ?? 0) & 255).join(".");
}

export function isNeighbour(own: Interface, address: string): boolean {
  return broadcastAddress({ ...own, address }) === broadcastAddress(own);
}

/** The one by which `peer` most likely reaches a socket bound to `listenAddress`. */
export function interfaceTowards(peer: string, listenAddress: string): Interface | undefined {
  const all = interfacesOf(listenAddress);
  return all.find((own) => isNeighbour(own, peer)) ?? all.find(({ internal }) => !internal);
}
