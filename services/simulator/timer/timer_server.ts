import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { type Clock, every } from "../../base/clock.ts";
import { TimerModel } from "./timer_model.ts";

const HEARTBEAT_MS = 100;

export interface SimulatedTimer {
  readonly url: string;
  readonly model: TimerModel;
  close(): Promise<void>;
}

/** A stand-in for RotorHazard on loopback: a real Socket.IO server that takes no commands. */
export async function startSimulatedTimer(clock: Clock, port = 0): Promise<SimulatedTimer> {
  const { Server } = await import("socket.io");
  const model = new TimerModel(clock, (...message) => void sockets.emit(...message));
  const http = createServer((request, response) => {
    const found = request.url === "/api/status";
    const status = { server_info: { release_version: "4.4.0 (simulated)" }, state: model.summary };
    // The real timer answers 201 here.
    response.writeHead(found ? 201 : 404, { "content-type": "application/json" });
    response.end(JSON.stringify(found ? { status } : {}));
  });
  const sockets = new Server(http, { transports: ["websocket"], serveClient: false });

  sockets.on("connection", (socket) => {
    socket.on("get_server_time", (answer: unknown) => {
      if (typeof answer === "function") answer({ server_time_s: model.timeAt(clock.now()) });
    });
    socket.on("get_race_scheduled", () => {
      socket.emit("race_scheduled", { scheduled: false, scheduled_at: 0 });
    });
    socket.on("load_data", (request?: { load_types?: unknown }) => {
      for (const name of Array.isArray(request?.load_types) ? request.load_types : []) {
        const payload = model.data(name);
        if (payload) socket.emit(name, payload);
      }
    });
    socket.emit("load_all", { server_instance_token: 1 });
  });

  await once(http.listen(port, "127.0.0.1"), "listening");
  const stopHeartbeat = every(clock, HEARTBEAT_MS, () => sockets.emit("heartbeat", {}));
  return {
    url: `http://127.0.0.1:${(http.address() as AddressInfo).port}`,
    model,
    async close(): Promise<void> {
      stopHeartbeat();
      model.close();
      const closed = sockets.close();
      http.closeAllConnections();
      await closed;
    },
  };
}
