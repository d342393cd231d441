// Runs as a worker thread for `udp_listener.ts`.
import { createSocket, type Socket } from "node:dgram";
import { isIPv6 } from "node:net";
import { parentPort, workerData } from "node:worker_threads";
import { broadcastAddress, EVERY_ADDRESS, interfacesOf, isNeighbour } from "./interfaces.ts";
import type { ListenOptions, WorkerOrder, WorkerReport } from "./udp_listener.ts";

/** A cable may be plugged in after the start. */
const JOIN_AGAIN_MS = 5000;

const { host, port, keepBytes, only, multicast, broadcast }: ListenOptions = workerData;
const report = (message: WorkerReport): void => parentPort?.postMessage(message);
const reportError = ({ message }: Error): void => report({ kind: "error", message });
/** The ports of lighting protocols are shared with the other programs on this machine. */
const reuseAddr = Boolean(multicast || broadcast);
const sockets: Socket[] = [];
let joining: ReturnType<typeof setInterval> | undefined;

function isWanted(datagram: Uint8Array): boolean {
  return only?.some((signature) =>
    signature.every(({ at, bytes }) => bytes.every((byte, index) => datagram[at + index] === byte))
  ) ?? true;
}

function open(isHeard: (sender: string) => boolean = () => true): Socket {
  const socket = createSocket({ type: isIPv6(host) ? "udp6" : "udp4", reuseAddr });
  sockets.push(socket);
  return socket.on("message", (datagram, { address: sender, port }) => {
    if (!isWanted(datagram) || !isHeard(sender)) return;
    const bytes = new Uint8Array(datagram.subarray(0, keepBytes));
    report({ kind: "datagram", sender, port, bytes });
  });
}

function join(socket: Socket, group: string, listenAddress: string): void {
  for (const { address } of interfacesOf(listenAddress)) {
    try {
      socket.addMembership(group, address);
    } catch {
      // It has joined there already, or that interface has no multicast.
    }
  }
}

/**
 * A socket bound to one address hears no broadcast or multicast, so each of those gets its own,
 * for senders on that address's network. Windows refuses this, and has no need of it.
 */
async function hearGroups(address: string, port: number): Promise<void> {
  const [own] = address === EVERY_ADDRESS ? [] : interfacesOf(address);
  const broadcasts = own && broadcast
    ? [broadcastAddress(own), ...own.internal ? [] : ["255.255.255.255"]]
    : [];
  let member = main;
  for (const group of own && multicast ? [multicast] : broadcasts) {
    const socket = open((sender) => own !== undefined && isNeighbour(own, sender));
    const isBound = await new Promise((resolve) =>
      socket.on("error", () => resolve(false)).bind(port, group, () => resolve(true))
    );
    if (isBound) member = socket;
  }
  if (!multicast) return;
  join(member, multicast, address);
  joining = setInterval(() => join(member, multicast, address), JOIN_AGAIN_MS);
}

const main = open().on("error", reportError).on("listening", async () => {
  const { address, port } = main.address();
  if (broadcast) main.setBroadcast(true);
  if (reuseAddr) await hearGroups(address, port);
  report({ kind: "listening", address, port });
});
parentPort?.on("message", async (order: WorkerOrder) => {
  if (order !== "close") {
    if (order.port > 0) {
      main.send(order.bytes, order.port, order.address, (e) => e && reportError(e));
    }
    return;
  }
  clearInterval(joining);
  for (const socket of sockets) await new Promise<void>((resolve) => socket.close(resolve));
  report({ kind: "closed" });
});
main.bind(port, host);
