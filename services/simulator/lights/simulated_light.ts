import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { type Clock, sleep } from "../../base/clock.ts";
import { NODE_CATALOG } from "../../wled/catalog.ts";
import { LightModel, type StateBody } from "./light_model.ts";

export interface SimulatedLightOptions {
  readonly clock: Clock;
  /** Twelve lower-case hex digits. */
  readonly mac: string;
  readonly name?: string;
  /** The number of LEDs in each segment. */
  readonly segments?: readonly number[];
  /** Makes it a matrix, whose `segments` are counted in columns. */
  readonly rows?: number;
  readonly presets?: Readonly<Record<number, StateBody>>;
  /** Effect names by id. */
  readonly effects?: readonly string[];
  readonly port?: number;
}

/** `unplugged` swallows requests, as a dead address does; `busy` answers 503. */
export type LightFault = "none" | "unplugged" | "busy";

const LOOPBACK = "127.0.0.1";
const MAX_DATAGRAM_BYTES = 1472;
const WRITES_KEPT = 100;
const DDP_HOLD_MS = 2500;
/** Longer than any client waits. */
const SILENCE_MS = 60_000;

/** A stock WLED device on loopback: its JSON API, and both realtime protocols. */
export class SimulatedLight {
  readonly model: LightModel;
  fault: LightFault = "none";
  /** Sees each request first, and may answer in the light's place. */
  intercept?: (request: Request) => Promise<Response | undefined> | Response | undefined;
  /** Laid over `/json/info`. */
  extraInfo?: () => object;
  /** The latest bodies posted to its state, whether or not it answered. */
  readonly writes: StateBody[] = [];
  readonly #effects: readonly string[];
  readonly #server: Deno.HttpServer<Deno.NetAddr>;
  readonly #closing = new AbortController();
  readonly #udp = createSocket("udp4");
  readonly #ddp = createSocket("udp4");

  static async start(options: SimulatedLightOptions): Promise<SimulatedLight> {
    const light = new SimulatedLight(options);
    await Promise.all([
      light.#listen(light.#udp, (packet) => light.#receiveDnrgb(packet)),
      light.#listen(light.#ddp, (packet) => light.#receiveDdp(packet)),
    ]);
    return light;
  }

  private constructor(readonly options: SimulatedLightOptions) {
    const { clock, segments = [60], rows, presets = {}, port = 0 } = options;
    this.#effects = options.effects ?? namesById(NODE_CATALOG.effects);
    this.model = new LightModel(clock, {
      segments,
      rows,
      presets,
      effectCount: this.#effects.length,
    });
    const listen = { hostname: LOOPBACK, port, onListen: (): void => {} };
    this.#server = Deno.serve(listen, (request) => this.#answer(request));
  }

  get url(): string {
    return `http://${LOOPBACK}:${this.#server.addr.port}`;
  }

  /** A real device has 4048, which only one program on a computer can hold. */
  get ddpPort(): number {
    return this.#ddp.address().port;
  }

  async close(): Promise<void> {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    this.model.close();
    const closed = [this.#udp, this.#ddp].map((socket) => once(socket.close(), "close"));
    await Promise.all([...closed, this.#server.shutdown()]);
  }

  async #answer(request: Request): Promise<Response> {
    const response = await this.intercept?.(request) ?? await this.#route(request);
    response.headers.set("connection", "close");
    return response;
  }

  async #route(request: Request): Promise<Response> {
    const { fault, options: { clock } } = this;
    const path = new URL(request.url).pathname;
    const isWrite = request.method === "POST" && path === "/json/state";
    // WLED answers a body that is not JSON with its error 9.
    const body: StateBody | null = isWrite ? await request.json().catch(() => null) : null;
    if (body && this.writes.push(body) > WRITES_KEPT) this.writes.shift();
    if (fault === "unplugged") await sleep(clock, SILENCE_MS, this.#closing.signal);
    if (fault !== "none") return failure(503, 3);
    if (isWrite) return body ? this.#write(body) : failure(400, 9);
    const document = this.read(path);
    return document ? Response.json(document) : failure(path.startsWith("/json") ? 501 : 404, 4);
  }

  #write(body: StateBody): Response {
    this.model.write(body);
    return Response.json(body.v ? this.model.state() : { success: true });
  }

  /** What a GET of this path answers. */
  read(path: string): object | undefined {
    switch (path) {
      case "/json/state":
        return this.model.state();
      case "/json/info":
        return this.#info();
      case "/json/si":
        return { state: this.model.state(), info: this.#info() };
      case "/json/eff":
        return this.#effects;
      case "/json/pal":
        return namesById(NODE_CATALOG.palettes);
      case "/presets.json":
        return { 0: {}, ...this.model.presets };
    }
  }

  #info(): object {
    const { clock, mac, name = "WLED" } = this.options;
    return {
      ...{ mac, name, ver: "16.0.1", release: "ESP32", arch: "esp32", brand: "WLED" },
      uptime: Math.floor((clock.now() - this.model.bootedAt) / 1000),
      fxcount: this.#effects.length,
      leds: { count: this.model.ledCount },
      udpport: this.#udp.address().port,
      live: this.model.isLive,
      liveseg: this.model.streamsToMainSegment ? 0 : -1,
      wifi: { rssi: -58 },
      ...this.extraInfo?.(),
    };
  }

  async #listen(socket: Socket, receive: (packet: Uint8Array) => void): Promise<void> {
    socket.on("message", (packet) => {
      if (this.fault !== "unplugged" && packet.length <= MAX_DATAGRAM_BYTES) receive(packet);
    });
    await once(socket.bind(0, LOOPBACK), "listening");
  }

  #receiveDnrgb(packet: Uint8Array): void {
    const [type, seconds = 0, high = 0, low = 0] = packet;
    if (type !== 4) return;
    const holdMs = seconds === 255 ? Infinity : seconds * 1000;
    this.model.stream((high * 256 + low) * 3, packet.subarray(4), holdMs);
  }

  #receiveDdp(packet: Uint8Array): void {
    if (packet.length < 10) return;
    const view = new DataView(packet.buffer, packet.byteOffset);
    const data = packet.subarray(10, 10 + view.getUint16(8));
    this.model.stream(view.getUint32(4), data, DDP_HOLD_MS);
  }
}

function failure(status: number, error: number): Response {
  return Response.json({ error }, { status });
}

function namesById(entries: readonly { id: number; name: string }[]): string[] {
  const names = new Map(entries.map(({ id, name }) => [id, name]));
  return Array.from({ length: Math.max(...names.keys()) + 1 }, (_, id) => names.get(id) ?? "RSVD");
}
