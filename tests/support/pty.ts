import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import type { Readable, Writable } from "node:stream";
import type { SimulatedGateway } from "../../services/simulator/gateway.ts";

export interface Cable {
  /** What to give the host as its gateway. */
  readonly name: string;
  /** Pulls the cable. The gateway itself keeps running, so a new cable can be attached. */
  close(): Promise<void>;
}

/** Joins a simulated gateway to a byte stream, and returns how to part them. */
function join(gateway: SimulatedGateway, input: Readable, output: Writable) {
  const link = gateway.port.open();
  link.received.on((bytes) => output.write(bytes));
  link.lost.on(() => output.destroy());
  input.on("data", (bytes) => link.write(bytes));
  // The far end going away mid-write is what these tests do on purpose.
  output.on("error", () => {});
  return () => link.close();
}

/** Puts a simulated gateway behind a real pseudo-terminal, linked at `path`. Needs socat. */
export async function gatewayOnPty(gateway: SimulatedGateway, path: string): Promise<Cable> {
  const socat = spawn("socat", ["-d", "-d", `PTY,link=${path},rawer`, "STDIO"]);
  const exited = once(socat, "close");
  await new Promise<void>((resolve, reject) => {
    let log = "";
    socat.stderr.on("data", (text) => (log += text).includes("data transfer loop") && resolve());
    exited.then(() => reject(new Error(`socat ended: ${log}`)), reject);
  });
  const part = join(gateway, socat.stdout, socat.stdin);
  return {
    name: path,
    async close() {
      await part();
      socat.kill();
      await exited;
    },
  };
}

/** Puts a simulated gateway behind a loopback TCP port, as ser2net would. */
export async function gatewayOnTcp(gateway: SimulatedGateway, port = 0) {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    if (gateway.port.isOpen || !gateway.port.isPresent) return socket.destroy();
    sockets.add(socket.on("close", join(gateway, socket, socket)));
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  const bound = (server.address() as { port: number }).port;
  return {
    name: `tcp://127.0.0.1:${bound}`,
    port: bound,
    async close() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
