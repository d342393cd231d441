// Runs as a worker thread for `udp_listener.ts`.
import { createSocket } from "node:dgram";
import { isIPv6 } from "node:net";
import { parentPort, workerData } from "node:worker_threads";
import type { ListenOptions, WorkerReport } from "./udp_listener.ts";

const { host, port, keepBytes }: ListenOptions = workerData;
const report = (message: WorkerReport): void => parentPort?.postMessage(message);

const socket = createSocket(isIPv6(host) ? "udp6" : "udp4");
socket.on("listening", () => report({ kind: "listening", port: socket.address().port }));
socket.on("error", ({ message }) => report({ kind: "error", message }));
socket.on("message", (datagram, { address: sender }) => {
  report({ kind: "datagram", sender, bytes: new Uint8Array(datagram.subarray(0, keepBytes)) });
});
parentPort?.once("message", () => socket.close(() => report({ kind: "closed" })));
socket.bind(port, host);
