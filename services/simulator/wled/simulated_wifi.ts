import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { Emitter } from "../../base/emitter.ts";
import type { Clock } from "../../base/clock.ts";
import { NODE_CHIPS } from "../../ota/image/image_fit.ts";
import type { UpdateEnvironment } from "../../ota/updates.ts";
import { likelyBssids } from "../../ota/wifi/host_wifi.ts";
import type { RunNmcli } from "../../ota/wifi/nmcli.ts";
import { type SimulatedAccessPoint, SimulatedNetworkManager } from "./network_manager.ts";
import { type Board, SimulatedWled } from "./wled_device.ts";

/** What WiFi needs of a simulated node. */
export interface WifiNode extends Board {
  readonly mac: string;
  readonly type: number;
  readonly isAccessPointOpen: boolean;
}

/**
 * The WiFi side of a simulated track. One loopback address stands for WLED's 4.3.2.1: it leads to
 * whichever node the simulated computer has joined, and resets the connection if there is none.
 */
export class SimulatedWifi implements UpdateEnvironment {
  /** Short, so that a demo update does not keep its visitor waiting. */
  readonly canaryWatchS = 10;
  readonly manager: SimulatedNetworkManager = new SimulatedNetworkManager(() =>
    this.#openNodes().map((node) => this.accessPoint(node))
  );
  readonly nmcli: RunNmcli = (args) => Promise.resolve(this.manager.run(args));
  /** Each request that reaches a node, such as `GET /json/info`. */
  readonly requests: Emitter<{ mac: string; line: string }> = new Emitter();
  /** By MAC: where an access point differs from the firmware's defaults. */
  readonly overrides: Map<string, Partial<SimulatedAccessPoint>> = new Map();
  readonly #devices = new Map<string, SimulatedWled>();
  readonly #server: Server = createServer((incoming, outgoing) => {
    // A client that hangs up in the middle of a request gets a reset, as from a real node.
    this.#answer(incoming, outgoing).catch(() => incoming.socket.destroy());
  });

  static async start(clock: Clock, nodes: () => Iterable<WifiNode>): Promise<SimulatedWifi> {
    const wifi = new SimulatedWifi(clock, nodes);
    await once(wifi.#server.listen(0, "127.0.0.1"), "listening");
    return wifi;
  }

  private constructor(
    private readonly clock: Clock,
    private readonly nodes: () => Iterable<WifiNode>,
  ) {}

  get baseUrl(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  /** A node's web server, made at first use: stock firmware on WLED 16.0.0. */
  wled(node: WifiNode): SimulatedWled {
    const device = this.#devices.get(node.mac) ?? new SimulatedWled({
      clock: this.clock,
      mac: node.mac.toLowerCase(),
      arch: NODE_CHIPS[node.type] ?? "ESP32",
      firmware: { version: "16.0.0", release: `RaceLink_Node_V4_TYPE_${node.type}`, buildId: null },
      board: node,
    });
    this.#devices.set(node.mac, device);
    return device;
  }

  accessPoint({ mac, boots }: WifiNode): SimulatedAccessPoint {
    const [bssid = mac] = likelyBssids(mac);
    const defaults = { bssid, ssid: "WLED_RaceLink_AP", password: "wled1234" };
    return { ...defaults, session: `${mac}/${boots}`, ...this.overrides.get(mac) };
  }

  async close(): Promise<void> {
    for (const device of this.#devices.values()) device.close();
    const closed = once(this.#server.close(), "close");
    this.#server.closeAllConnections();
    await closed;
  }

  #openNodes(): WifiNode[] {
    return [...this.nodes()].filter((node) => node.isAccessPointOpen);
  }

  async #answer(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    const node = this.#openNodes()
      .find((open) => this.accessPoint(open).session === this.manager.association);
    if (!node) return void incoming.socket.destroy();
    const { method, url } = incoming;
    this.requests.emit({ mac: node.mac, line: `${method} ${url}` });
    const response = await this.wled(node).handle(
      new Request(this.baseUrl + url, {
        method,
        headers: incoming.headers as Record<string, string>,
        body: method === "POST" ? ReadableStream.from(incoming) : undefined,
      }),
    );
    if (response.type === "error") return void incoming.socket.destroy();
    const bytes = await response.bytes();
    outgoing.writeHead(response.status, { "Connection": "close", "Content-Length": bytes.length });
    outgoing.end(bytes);
  }
}
