// The only file that knows the HTTP and WebSocket server packages.
import { EventEmitter, once } from "node:events";
import type { IncomingMessage, Server } from "node:http";
import type { AddressInfo } from "node:net";
import { createAdaptorServer } from "@hono/node-server";
import type { NodeWebSocket } from "@hono/node-ws";
import type { Hono } from "hono";
import { localOrigin } from "../services/access/addresses.ts";
import type { Host } from "../services/host.ts";
import { betweenCues } from "../services/radio/between_cues.ts";
import { GrowingApp } from "./growing_app.ts";

export interface ServeOptions {
  readonly hostname: string;
  /** 0 takes any free port. */
  readonly port: number;
  /** Stands between the server and the app, as a test's clock must. */
  readonly around?: (fetch: Hono["fetch"]) => Hono["fetch"];
  /** Listens at once with the routes of a race, and loads the others when they are asked for. */
  readonly loadOnFirstUse?: boolean;
}

export interface RunningServer {
  /** With `loadOnFirstUse`, it has the routes that are loaded so far. */
  readonly app: Hono;
  readonly port: number;
  close(): Promise<void>;
}

const MAX_SOCKET_MESSAGE_BYTES = 128 * 1024;
/** FPVTrackside reuses a connection for five minutes, and never resends what is lost as one closes. */
const KEEP_ALIVE_MS = 6 * 60_000;

/** Some clients offer an upgrade to HTTP/2 with every request. Only the live socket takes one. */
const serverOptions = {
  shouldUpgradeCallback: ({ headers, url }: IncomingMessage): boolean =>
    headers.upgrade?.toLowerCase() === "websocket" && url?.split("?")[0] === "/racelink/live",
};

export async function serve(
  host: Host,
  { hostname, port, around, loadOnFirstUse }: ServeOptions,
): Promise<RunningServer> {
  let sockets: NodeWebSocket | undefined;
  /** Stands for the server, so that an upgrade can wait for the pages. */
  const upgrades = new EventEmitter();
  const routes = new GrowingApp(host, async (app) => {
    sockets = (await import("@hono/node-ws")).createNodeWebSocket({ app });
    sockets.wss.options.maxPayload = MAX_SOCKET_MESSAGE_BYTES;
    sockets.injectWebSocket(upgrades as Server);
    return sockets.upgradeWebSocket;
  });
  if (!loadOnFirstUse) await routes.withPages();
  const fetch = around?.(routes.fetch) ?? routes.fetch;
  // The package's stand-ins for Request and Response would replace Deno's own for the whole process.
  const server = createAdaptorServer({
    fetch,
    overrideGlobalObjects: false,
    serverOptions,
  }) as Server;
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  server.on("upgrade", async (request, socket, head) => {
    socket.on("error", () => socket.destroy());
    const isLoaded = await routes.withPages(betweenCues(host)).catch((error) =>
      host.log.error("Could not load the pages", error)
    );
    if (isLoaded && server.listening) upgrades.emit("upgrade", request, socket, head);
    else socket.destroy();
  });
  await once(server.listen(port, hostname), "listening");
  const boundPort = (server.address() as AddressInfo).port;
  host.access.listeningOn({ hostname, port: boundPort });
  host.matter.servedAt(localOrigin(hostname, boundPort));
  return {
    get app() {
      return routes.app;
    },
    port: boundPort,
    async close() {
      for (const socket of sockets?.wss.clients ?? []) socket.terminate();
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}
