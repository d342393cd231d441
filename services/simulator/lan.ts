import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { ETHERNET_HOST } from "../../protocol/constants.ts";
import { decodeRequest } from "../../protocol/requests.ts";
import { encodeUdpReply } from "../../protocol/udp.ts";
import type { World } from "./conditions.ts";
import type { SimulatedNode, Transceiver } from "./node.ts";

const LOOPBACK = "127.0.0.1";

/**
 * Ethernet nodes behind one real UDP socket on loopback. Every node sees every datagram, as it
 * would a broadcast, and filters by its address.
 */
export class SimulatedLan {
  readonly #nodes: SimulatedNode[] = [];
  /** A real node broadcasts until it has had a request; this one stays on loopback. */
  #replyPort: number | undefined;

  private constructor(private readonly socket: Socket, private readonly world: World) {
    socket.on("message", (datagram, { port }) => {
      const request = decodeRequest(datagram);
      if (!request) return;
      this.#replyPort = port;
      const frame = { sender: ETHERNET_HOST, request };
      for (const node of this.#nodes) {
        if (!this.#isLost(node) && !world.conditions.drop(frame, node.mac)) node.receive(frame);
      }
    });
  }

  static async open(world: World, port = 0): Promise<SimulatedLan> {
    const socket = createSocket("udp4");
    socket.bind(port, LOOPBACK);
    await once(socket, "listening");
    return new SimulatedLan(socket, world);
  }

  get port(): number {
    return this.socket.address().port;
  }

  connect(node: SimulatedNode): Transceiver {
    this.#nodes.push(node);
    return {
      isRadio: false,
      // The socket outlives any one node, and a node that is off ignores what it is given.
      start: () => {},
      stop: () => {},
      send: (frame) => {
        if (this.#replyPort === undefined || this.#isLost(node)) return;
        this.socket.send(encodeUdpReply(frame), this.#replyPort, LOOPBACK);
      },
    };
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.socket.close(resolve));
  }

  #isLost(node: SimulatedNode): boolean {
    return node.loss > 0 && this.world.random() < node.loss;
  }
}
