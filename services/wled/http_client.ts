import { Buffer } from "node:buffer";
import { request } from "node:http";
import { type Clock, sleep } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import { SpareConnection } from "./spare_connection.ts";

export interface WledReply {
  readonly status: number;
  readonly bytes: Uint8Array;
  readonly text: string;
}

export interface CallOptions {
  /** For each attempt. It bounds real I/O, so it runs on real time and not on the clock. */
  readonly timeoutMs?: number;
  /** Attempts in all, while the device is busy or drops the connection. */
  readonly attempts?: number;
  readonly signal?: AbortSignal;
}

export interface WledClientOptions extends Omit<CallOptions, "signal"> {
  /** Such as `http://192.168.1.40`. */
  readonly baseUrl: string;
  readonly clock: Clock;
  /** Shared with the other clients of the same device. */
  readonly turns?: Turns;
}

export interface Payload {
  readonly type: string;
  readonly bytes: Uint8Array;
}

/** `unreachable` means that nothing was sent; after `lost` or `timeout` the device may have acted. */
export type WledFault = "unreachable" | "lost" | "timeout" | "aborted" | "refused" | "garbled";

export class WledError extends Error {
  override readonly name = "WledError";

  constructor(readonly fault: WledFault, message: string, readonly status?: number) {
    super(message);
  }
}

const TIMEOUT_MS = 4000;
const ATTEMPTS = 3;
const RETRY_DELAY_MS = 150;
const MAX_WAITING = 64;
/** More than the whole file system of a 4 MB board. */
const MAX_REPLY_BYTES = 2 * 1024 * 1024;
const UNREACHABLE = /ECONNREFUSED|EHOSTUNREACH|ENETUNREACH|EHOSTDOWN|ENOTFOUND|EAI_AGAIN/;

/** The queue for one device, whose web server copes with only one request at a time. */
export class Turns {
  #queue: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  get isIdle(): boolean {
    return this.#waiting === 0;
  }

  take(send: () => Promise<WledReply>): Promise<WledReply> {
    if (this.#waiting >= MAX_WAITING) {
      return Promise.reject(new WledError("unreachable", "too many requests are waiting"));
    }
    this.#waiting++;
    const reply = this.#queue.then(send);
    // A failure belongs to its caller; the queue only needs to know that it is over.
    this.#queue = reply.then(() => this.#waiting--, () => this.#waiting--);
    return reply;
  }
}

/** Talks to one WLED device. */
export class WledClient {
  readonly #turns: Turns;
  readonly #spare: SpareConnection;

  constructor(private readonly options: WledClientOptions) {
    this.#turns = options.turns ?? new Turns();
    this.#spare = new SpareConnection(options.baseUrl);
  }

  /** Connects now for a request that is about to come, unless the device is busy with one. */
  connectAhead(signal?: AbortSignal): void {
    if (this.#turns.isIdle) this.#spare.open(signal);
  }

  async getJson(path: string, options?: CallOptions): Promise<unknown> {
    return parseReply(path, await this.get(path, options));
  }

  async postJson(path: string, body: unknown, options?: CallOptions): Promise<unknown> {
    const bytes = new TextEncoder().encode(JSON.stringify(body));
    return parseReply(path, await this.post(path, { type: "application/json", bytes }, options));
  }

  /** Resolves with any status; throws a `WledError` only if there is no reply. */
  get(path: string, options: CallOptions = {}): Promise<WledReply> {
    return this.#turns.take(() => this.#withRetries(path, undefined, options));
  }

  post(path: string, payload: Payload, options: CallOptions = {}): Promise<WledReply> {
    return this.#turns.take(() => this.#withRetries(path, payload, options));
  }

  async #withRetries(
    path: string,
    payload: Payload | undefined,
    { signal, ...call }: CallOptions,
  ): Promise<WledReply> {
    const { baseUrl, clock } = this.options;
    const timeoutMs = call.timeoutMs ?? this.options.timeoutMs ?? TIMEOUT_MS;
    const attempts = call.attempts ?? this.options.attempts ?? ATTEMPTS;
    for (let attempt = 1;; attempt++) {
      const isLast = attempt >= attempts;
      try {
        const reply = await exchange(baseUrl + path, payload, { timeoutMs, signal }, this.#spare);
        if (reply.status !== 503 || isLast) return reply;
      } catch (error) {
        // Short of memory, WLED 16 resets the connection or sends a 503 that does not parse.
        if (isLast || !(error instanceof WledError) || error.fault !== "lost") throw error;
      }
      await sleep(clock, RETRY_DELAY_MS * attempt ** 2, signal);
    }
  }
}

function parseReply(path: string, { status, text }: WledReply): unknown {
  if (status !== 200) throw new WledError("refused", `${path} answered ${status}`, status);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new WledError("garbled", `${path} did not answer in JSON: ${errorMessage(error)}`);
  }
}

/** Not `fetch`: that would follow redirects and send requests for the LAN to the system's proxy. */
function exchange(
  url: string,
  payload: Payload | undefined,
  { timeoutMs, signal }: { timeoutMs: number; signal?: AbortSignal },
  spare: SpareConnection,
): Promise<WledReply> {
  if (signal?.aborted) return Promise.reject(new WledError("aborted", "cancelled"));
  const socket = spare.take();
  return new Promise((resolve, reject) => {
    const outgoing = request(url, {
      method: payload ? "POST" : "GET",
      ...socket ? { createConnection: () => socket } : { agent: false },
      // WLED cannot decode a chunked request.
      headers: payload && { "Content-Type": payload.type, "Content-Length": payload.bytes.length },
    });
    const release = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", onAbort);
      outgoing.destroy();
    };
    const fail = (fault: WledFault, message: string): void => {
      reject(new WledError(fault, message));
      release();
    };
    const onAbort = (): void => fail("aborted", "cancelled");
    const onError = (error: Error & { code?: string }): void =>
      UNREACHABLE.test(error.code ?? "")
        ? fail("unreachable", `no connection (${error.code})`)
        : fail("lost", `the connection was lost (${error.code ?? error.message})`);
    const timer = setTimeout(() => fail("timeout", `no answer in ${timeoutMs} ms`), timeoutMs);
    signal?.addEventListener("abort", onAbort);
    outgoing.on("error", onError).on("response", (incoming) => {
      const chunks: Uint8Array[] = [];
      let size = 0;
      incoming.on("error", onError).on("data", (chunk: Uint8Array) => {
        chunks.push(chunk);
        if ((size += chunk.length) > MAX_REPLY_BYTES) fail("garbled", "the answer is too long");
      }).on("end", () => {
        const bytes = Buffer.concat(chunks);
        resolve({ status: incoming.statusCode ?? 0, bytes, text: bytes.toString() });
        release();
      });
    });
    outgoing.end(payload?.bytes);
  });
}
