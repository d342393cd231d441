import type { Cancel, Clock } from "../../base/clock.ts";

/** The timer's socket has no login and accepts any command, so these are all we can say. */
type Question = "get_server_time" | "get_race_scheduled" | "load_data";

export interface SocketListener {
  opened(): void;
  event(name: unknown, payload: unknown): void;
  malformed(problem: string): void;
  /** Called once, and not after `close()`. */
  closed(reason: string): void;
}

const CONNECT_TIMEOUT_MS = 4000;
/** Well above the half second for which the timer is blocked before a start. */
const ANSWER_TIMEOUT_MS = 2000;
/** Results that we never read grow to megabytes, and parsing them would delay a cue. */
const MAX_FRAME_LENGTH = 1024 * 1024;

/** Python writes these for numbers that JSON cannot hold. Strings are matched to be skipped. */
const NON_FINITE = /"(?:[^"\\]|\\.)*"|-?Infinity|NaN/g;

function parseArguments(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return JSON.parse(text.replace(NON_FINITE, (match) => match[0] === '"' ? match : "null"));
  }
}

/**
 * One connection: Socket.IO 5 over Engine.IO 4, WebSocket transport. socket.io-client is not used
 * because it drops the connection at the first frame it cannot parse, which could cost a start.
 */
export class TimerSocket {
  readonly #socket: WebSocket;
  readonly #waiting = new Map<number, { answer: (payload: unknown) => void; cancel: Cancel }>();
  readonly #cancelConnectTimeout: Cancel;
  #nextId = 1;
  #closed = false;

  constructor(origin: string, private readonly clock: Clock, private listener: SocketListener) {
    const address = `${origin.replace(/^http/, "ws")}/socket.io/?EIO=4&transport=websocket`;
    this.#cancelConnectTimeout = clock.after(CONNECT_TIMEOUT_MS, () => this.#lose("no answer"));
    this.#socket = new WebSocket(address);
    this.#socket.onmessage = ({ data }) => {
      if (typeof data === "string" && !this.#closed) this.#receive(data);
    };
    this.#socket.onerror = () => this.#lose("the connection failed");
    this.#socket.onclose = () => this.#lose("the timer closed the connection");
  }

  send(question: Question, payload?: unknown): void {
    this.#write(`42${JSON.stringify(payload === undefined ? [question] : [question, payload])}`);
  }

  /** A question that stays unanswered ends the connection. */
  ask(question: Question, answer: (payload: unknown) => void): void {
    const id = this.#nextId++;
    const cancel = this.clock.after(ANSWER_TIMEOUT_MS, () => this.#lose("the timer fell silent"));
    this.#waiting.set(id, { answer, cancel });
    this.#write(`42${id}${JSON.stringify([question])}`);
  }

  close(): void {
    this.#closed = true;
    this.#cancelConnectTimeout();
    for (const { cancel } of this.#waiting.values()) cancel();
    this.#waiting.clear();
    this.#socket.close();
  }

  #write(frame: string): void {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(frame);
  }

  #lose(reason: string): void {
    if (this.#closed) return;
    this.close();
    this.listener.closed(reason);
  }

  #receive(frame: string): void {
    if (frame.startsWith("0{")) this.#write("40");
    else if (frame === "2") this.#write("3");
    else if (frame === "1" || frame === "41") this.#lose("the timer closed the connection");
    else if (frame.startsWith("44")) this.#lose("the timer refused the connection");
    else if (frame === "40" || frame.startsWith("40{")) {
      this.#cancelConnectTimeout();
      this.listener.opened();
    } else if (frame.length <= MAX_FRAME_LENGTH) this.#receiveData(frame);
  }

  #receiveData(frame: string): void {
    const head = /^4([23])(\d*)/.exec(frame);
    if (!head) return;
    let values: unknown;
    try {
      values = parseArguments(frame.slice(head[0].length));
    } catch {
      return this.listener.malformed("a message is not JSON");
    }
    if (!Array.isArray(values)) return this.listener.malformed("a message is not a list");
    if (head[1] === "2") return this.listener.event(values[0], values[1]);
    const id = Number(head[2]);
    const waiting = this.#waiting.get(id);
    this.#waiting.delete(id);
    waiting?.cancel();
    waiting?.answer(values[0]);
  }
}
