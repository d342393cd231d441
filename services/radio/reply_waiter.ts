import type { ReplyFrame } from "../../protocol/air.ts";
import { type Address, BROADCAST, Opcode } from "../../protocol/constants.ts";
import type { Reply } from "../../protocol/replies.ts";
import type { Request } from "../../protocol/requests.ts";
import type { Channel } from "../base/channel.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import { ReplyWindow } from "./reply_window.ts";
import type { Scheduler, SendOptions } from "./scheduler.ts";
import type { FailureReason } from "./transmitter.ts";

export interface Heard extends ReplyFrame {
  readonly rssi: number;
  readonly snr: number;
}

export type Answer =
  | { readonly ok: true; readonly reply: Reply }
  | { readonly ok: false; readonly reason: FailureReason | "no_reply" };

export type Collection =
  | { readonly ok: true; readonly replies: ReadonlyMap<Address, Reply> }
  | { readonly ok: false; readonly reason: FailureReason };

export interface CollectOptions extends SendOptions {
  /** Listening ends early once all of these have answered. */
  readonly expected?: readonly Address[];
}

export interface Exchange {
  readonly asked: Request;
  readonly ended: Promise<void>;
}

/** Tuned on the simulator: more in flight, and requests start to drown out replies. */
const SHARED_AIR_WINDOW = 3;
const WIRED_WINDOW = 32;
/** A node waits up to 300 ms, and 200 ms more each time it finds the channel busy. */
const LONGEST_DELAY_MS = 300;
const LONGEST_BACKOFF_MS = 200;
const WIRED_TIMEOUT_MS = 1500;
/** Nodes give up on a reply after 5 s. */
const LONGEST_COLLECTION_MS = 5500;

/** Sends requests on one network and matches the replies to them. */
export class ReplyWaiter {
  readonly #window = new ReplyWindow(() => this.#isSharedAir ? SHARED_AIR_WINDOW : WIRED_WINDOW);

  readonly #awaited = new Set<Exchange>();

  constructor(
    private readonly clock: Clock,
    private readonly scheduler: Scheduler,
    private readonly heard: Channel<Heard>,
  ) {}

  /** Requests whose nodes may be deaf right now, because they wait to reply. */
  get deafening(): readonly Exchange[] {
    return this.#isSharedAir ? [...this.#awaited] : [];
  }

  /** Asks one node, once. */
  async ask(request: Request, options: SendOptions): Promise<Answer> {
    const collection = await this.collect(request, { ...options, expected: [request.receiver] });
    if (!collection.ok) return collection;
    const reply = collection.replies.get(request.receiver);
    return reply ? { ok: true, reply } : { ok: false, reason: "no_reply" };
  }

  /** Sends a request and listens until the expected nodes have answered or the air stays quiet. */
  collect(request: Request, options: CollectOptions): Promise<Collection> {
    const work = (): Promise<Collection> => this.#exchange(request, options);
    // A lease's holder must not wait behind requests that are themselves waiting for the lease.
    if (options.lease) return work();
    const address = request.receiver === BROADCAST ? undefined : request.receiver;
    return this.#window.run({ ...options, address }, work);
  }

  get #isSharedAir(): boolean {
    return this.scheduler.transmitter?.isSharedAir ?? true;
  }

  async #exchange(request: Request, options: CollectOptions): Promise<Collection> {
    const replies = new Map<Address, Reply>();
    const done = Promise.withResolvers<void>();
    const finish = (): void => done.resolve();
    const exchange = { asked: request, ended: done.promise };
    let extend: (() => void) | undefined;
    let cancelTimer: Cancel | undefined;
    // Listening starts before sending: a quick reply can overtake the transmitter's confirmation.
    const stopListening = this.heard.on(({ sender, reply }) => {
      if (!answers(request, sender, reply)) return;
      replies.set(sender, reply);
      if (options.expected?.every((address) => replies.has(address))) finish();
      else extend?.();
    });
    options.signal?.addEventListener("abort", finish);
    try {
      const outcome = await this.scheduler.send(request, options);
      if (!outcome.ok) return outcome;
      this.#awaited.add(exchange);
      const lastChance = this.clock.now() + Math.max(LONGEST_COLLECTION_MS, this.#quietMs(request));
      extend = () => {
        cancelTimer?.();
        const waitMs = Math.min(this.#quietMs(request), lastChance - this.clock.now());
        cancelTimer = this.clock.after(waitMs, finish);
      };
      extend();
      await done.promise;
      const wasCutShort = options.signal?.aborted && replies.size === 0;
      return wasCutShort ? { ok: false, reason: "cancelled" } : { ok: true, replies };
    } finally {
      this.#awaited.delete(exchange);
      options.signal?.removeEventListener("abort", finish);
      cancelTimer?.();
      stopListening();
    }
  }

  #quietMs({ receiver }: Request): number {
    const transmitter = this.scheduler.transmitter;
    if (!transmitter?.isSharedAir) return WIRED_TIMEOUT_MS;
    // About as long as the longest reply, on whatever settings the network uses.
    const replyMs = transmitter.airtimeMs({ op: "STATUS", receiver, groupId: 0 }) * 1.5;
    return LONGEST_DELAY_MS + LONGEST_BACKOFF_MS + replyMs;
  }
}

function answers(request: Request, sender: Address, reply: Reply): boolean {
  if (request.receiver !== BROADCAST && request.receiver !== sender) return false;
  switch (reply.op) {
    case "IDENTIFY_REPLY":
      return request.op === "DEVICES";
    case "STATUS_REPLY":
      return request.op === "STATUS";
    case "CONFIG_REPLY":
      return request.op === "GET_CONFIG" && request.option === reply.option;
    case "RF_CONFIG_REPLY":
      return request.op === "GET_RF_CONFIG";
    case "ACK":
      return reply.echoOpcode === Opcode[request.op];
  }
}
