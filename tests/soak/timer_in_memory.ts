import { type Clock, every } from "../../services/base/clock.ts";
import { TimerModel } from "../../services/simulator/timer/timer_model.ts";

const LATENCY_MS = 2;
const HEARTBEAT_MS = 500;

/**
 * The simulated race timer behind a stand-in for `WebSocket`. Hours of fake time would run away
 * from a real socket; the host's own client, clock sync and reducer still run unchanged.
 * `whenAwake` holds a message back while the host is not running.
 */
export function timerInMemory(clock: Clock, whenAwake = (receive: () => void) => receive()) {
  const sockets = new Set<Socket>();
  const broadcast = (...message: unknown[]) =>
    sockets.forEach((socket) => socket.deliver(`42${JSON.stringify(message)}`));
  const model = new TimerModel(clock, broadcast);
  let isReachable = true;
  let dropOuts = 0;

  class Socket {
    static readonly OPEN = 1;
    readyState = Socket.OPEN;
    onmessage?: (event: { data: string }) => void;

    readonly #dropOutsBefore = dropOuts;

    get #isAlive() {
      return isReachable && this.#dropOutsBefore === dropOuts;
    }

    constructor() {
      this.deliver('0{"sid":"soak","pingInterval":25000,"pingTimeout":20000}');
    }

    deliver(data: string) {
      if (this.#isAlive) clock.after(LATENCY_MS, () => whenAwake(() => this.onmessage?.({ data })));
    }

    send(frame: string) {
      if (this.#isAlive) {
        clock.after(LATENCY_MS, () => this.readyState === Socket.OPEN && this.#answer(frame));
      }
    }

    close() {
      this.readyState = 3;
      sockets.delete(this);
    }

    #answer(frame: string) {
      const emit = (...message: unknown[]) => this.deliver(`42${JSON.stringify(message)}`);
      if (frame === "40") {
        sockets.add(this);
        this.deliver('40{"sid":"soak"}');
        return emit("load_all", { server_instance_token: 1 });
      }
      const [, id, json] = /^42(\d*)(.*)$/.exec(frame)!;
      const [question, request] = JSON.parse(json!);
      if (question === "get_server_time") {
        this.deliver(`43${id}[{"server_time_s":${model.timeAt(clock.now())}}]`);
      }
      if (question === "get_race_scheduled") {
        emit("race_scheduled", { scheduled: false, scheduled_at: 0 });
      }
      for (const name of request?.load_types ?? []) {
        if (model.data(name)) emit(name, model.data(name));
      }
    }
  }

  const { WebSocket } = globalThis;
  Object.assign(globalThis, { WebSocket: Socket });
  const stopHeartbeat = every(clock, HEARTBEAT_MS, () => broadcast("heartbeat", {}));
  return {
    model,
    url: "http://127.0.0.1:5000",
    /** A drop-out is silence, as when WiFi fades. A connection does not outlive it. */
    setReachable(reachable: boolean) {
      isReachable = reachable;
      if (!reachable) dropOuts++;
    },
    [Symbol.dispose]() {
      stopHeartbeat();
      model.close();
      Object.assign(globalThis, { WebSocket });
    },
  };
}
