import { type FakeClock, yieldToEventLoop } from "../../../support/fake_clock.ts";
import type { Line } from "./recording.ts";

/** A replay waits for thousands of pongs, too many to sleep between looks. */
async function spinUntil(condition: () => unknown) {
  const deadline = performance.now() + 20_000;
  while (!condition()) {
    if (performance.now() > deadline) throw new Error(`Still waiting for ${condition}`);
    await yieldToEventLoop();
  }
}

/** A timer on a real socket that says exactly what a test tells it to, broken frames included. */
export class ScriptedTimer {
  /** Every event that the client sent. */
  readonly heard: [string, unknown][] = [];
  connections = 0;
  accepting = true;
  answersTime = true;
  /** What `load_data` is answered with. */
  snapshot: Record<string, unknown> = {};
  #socket: WebSocket | undefined;
  #pongs = 0;
  readonly #server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    if (!this.accepting || !request.headers.has("upgrade")) {
      return new Response("", { status: 503 });
    }
    const { socket, response } = Deno.upgradeWebSocket(request);
    socket.onopen = () => socket.send('0{"sid":"a","pingTimeout":20000,"pingInterval":25000}');
    socket.onmessage = ({ data }) => this.#receive(socket, data);
    socket.onclose = () => this.#socket = this.#socket === socket ? undefined : this.#socket;
    return response;
  });

  constructor(private readonly clock: FakeClock, public offsetMs = 500_000) {}

  get url() {
    return `http://127.0.0.1:${this.#server.addr.port}`;
  }

  get isConnected() {
    return this.#socket !== undefined;
  }

  /** The timer's clock, `ms` from now. */
  secondsIn(ms: number) {
    return (this.clock.now() + ms + this.offsetMs) / 1000;
  }

  async sendFrame(frame: string) {
    this.#socket?.send(frame);
    await this.#settle();
  }

  send(name: string, payload?: unknown) {
    return this.sendFrame(`42${JSON.stringify(payload == null ? [name] : [name, payload])}`);
  }

  /** Advances the clock in steps so small that the socket never looks dead. */
  async pass(ms: number, stepMs = 250) {
    const end = this.clock.now() + ms;
    await this.#settle();
    while (this.clock.now() < end) {
      const now = this.clock.now();
      await this.clock.advance(Math.min(stepMs, end - now));
      await this.#settle();
      if (this.clock.now() === now) break;
    }
  }

  async play(lines: readonly Line[]) {
    for (const { t, event, payload } of lines) {
      await this.pass(t * 1000 - this.clock.now());
      await this.send(event, payload);
    }
  }

  drop() {
    this.#socket?.close();
    this.#socket = undefined;
  }

  async close() {
    this.drop();
    await this.#server.shutdown();
  }

  /** Two pings: the client has then read all we sent, and our answers to what it asked. */
  async #settle() {
    for (let round = 0; round < 2; round++) {
      const [socket, pongs] = [this.#socket, this.#pongs];
      if (socket?.readyState !== WebSocket.OPEN) return;
      socket.send("2");
      await spinUntil(() => this.#pongs > pongs || this.#socket !== socket);
    }
  }

  #receive(socket: WebSocket, frame: string) {
    if (socket.readyState !== WebSocket.OPEN) return;
    if (frame === "3") return void this.#pongs++;
    if (frame === "40") {
      this.connections++;
      this.#socket = socket;
      return socket.send('40{"sid":"b"}');
    }
    const [, id, json] = /^42(\d*)(.*)$/s.exec(frame)!;
    const [name, payload] = JSON.parse(json!);
    this.heard.push([name, payload]);
    if (name === "get_server_time" && this.answersTime) {
      socket.send(`43${id}${JSON.stringify([{ server_time_s: this.secondsIn(0) }])}`);
    }
    for (const type of payload?.load_types ?? []) {
      if (type in this.snapshot) socket.send(`42${JSON.stringify([type, this.snapshot[type]])}`);
    }
  }
}
