// The only file that knows the HTTP and WebSocket server packages.
import { once } from "node:events";
import type { IncomingMessage, Server } from "node:http";
import type { AddressInfo } from "node:net";
import { createAdaptorServer } from "@hono/node-server";
import { createNodeWebSocket, type NodeWebSocket } from "@hono/node-ws";
import type { Hono } from "hono";
import type { Host } from "../services/host.ts";
import { createApp } from "./app.ts";

export interface ServeOptions {
  readonly hostname: string;
  /** 0 takes any free port. */
  readonly port: number;
  /** Stands between the server and the app, as a test's clock must. */
  readonly around?: (fetch: Hono["fetch"]) => Hono["fetch"];
}

export interface RunningServer {
  readonly app: Hono;
  readonly port: number;
  close(): Promise<void>;
}

const MAX_SOCKET_MESSAGE_BYTES = 128 * 1024;

/** Some clients offer an upgrade to HTTP/2 with every request. Only the live socket takes one. */
const serverOptions = {
  shouldUpgradeCallback: ({ headers, url }: IncomingMessage): boolean =>
    headers.upgrade?.toLowerCase() === "websocket" && url?.split("?")[0] === "/racelink/live",
};

export async function serve(
  host: Host,
  { hostname, port, around }: ServeOptions,
): Promise<RunningServer> {
  let sockets!: NodeWebSocket;
  const app = createApp(host, (app) => (sockets = createNodeWebSocket({ app })).upgradeWebSocket);
  const fetch = around?.(app.fetch) ?? app.fetch;
  // The package's stand-ins for Request and Response would replace Deno's own for the whole process.
  const server = createAdaptorServer({
    fetch,
    overrideGlobalObjects: false,
    serverOptions,
  }) as Server;
  sockets.wss.options.maxPayload = MAX_SOCKET_MESSAGE_BYTES;
  sockets.injectWebSocket(server);
  await once(server.listen(port, hostname), "listening");
  const boundPort = (server.address() as AddressInfo).port;
  host.access.listeningOn({ hostname, port: boundPort });
  return {
    app,
    port: boundPort,
    async close() {
      for (const socket of sockets.wss.clients) socket.terminate();
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}
