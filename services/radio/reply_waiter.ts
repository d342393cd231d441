import type { ReplyFrame } from "../../protocol/air.ts";
import { type Address, BROADCAST, Opcode } from "../../protocol/constants.ts";
import type { Reply } from "../../protocol/replies.ts";
import { drawsReply, type Request } from "../../protocol/requests.ts";
import type { Emitter } from "../base/emitter.ts";
import { type Clock, sleep } from "../base/clock.ts";
import { Hush } from "./hush.ts";
import { urgency } from "./priority.ts";
import { type GiveUpRoom, ReplyWindow, type WindowShape } from "./reply_window.ts";
import type { Scheduler, SendOptions } from "./scheduler.ts";
import { slotsMs } from "./slots.ts";
import type { FailureReason } from "./transmitter.ts";

export interface Heard extends ReplyFrame {
  readonly rssi: number;
  readonly snr: number;
  /** It says that the node has the protocol extension. */
  readonly isMarked?: boolean;
}

export type Answer =
  | { readonly ok: true; readonly reply: Reply }
  | { readonly ok: false; readonly reason: FailureReason | "no_reply" };

export type Collection =
  | { readonly ok: true; readonly replies: ReadonlyMap<Address, Reply> }
  | { readonly ok: false; readonly reason: FailureReason };

export interface CollectOptions extends SendOptions {
  /** It goes out during a hush too, as a cue does. */
  readonly cannotWait?: boolean;
  /** Listening ends early once all of these have answered. */
  readonly expected?: readonly Address[];
  /** Listens for seconds: when hundreds answer, nothing is readable until most have collided. */
  readonly expectsCrowd?: boolean;
  /** How often to send while an expected node stays silent. By default once. */
  readonly attempts?: number;
  readonly onSilence?: () => void;
}

export interface Exchange {
  readonly asked: Request;
  readonly ended: Promise<void>;
}

type Setback = FailureReason | "hushed";

/** A node waits up to 300 ms, and up to 200 ms more each time it finds the channel busy. */
const LONGEST_DELAY_MS = 300;
const LONGEST_BACKOFF_MS = 200;
const CROWD = { firstReplyMs: 3500, nextReplyMs: 1200 };
const SLOT_SLACK_MS = 5;
const WIRED_TIMEOUT_MS = 1500;
/** Nodes give up on a reply after 5 s. */
const LONGEST_COLLECTION_MS = 5500;
/** Tuned on the simulator: in a longer batch, later requests drown out the first replies. */
const LONGEST_BATCH = 5;
/** On a slow channel a node's delay is short beside its reply, so a batch only adds collisions. */
const BATCH_REPLIES_MS = 700;
/** Within this many reply lengths a batch has had its answers. The next does not wait for more. */
const LIKELY_REPLY_LENGTHS = 7;
const WIRED_WINDOW: WindowShape = { batch: 32, refillAt: 31 };
/** The longest reply with its channel check, over the airtime of a status request. */
const REPLY_LENGTH = 1.35;

/** Sends requests on one network and matches the replies to them. */
export class ReplyWaiter {
  /** Whether STATUS and DEVICES also ask if a node has the protocol extension. */
  asksExtension = false;
  readonly #window: ReplyWindow;
  readonly #awaited = new Set<Exchange>();
  #lastBusyAt = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly scheduler: Scheduler,
    private readonly heard: Emitter<Heard>,
    private readonly hush: Hush = new Hush(),
  ) {
    this.#window = new ReplyWindow(clock, () => this.#windowShape());
    heard.on(() => this.#lastBusyAt = clock.now());
    scheduler.sent.on(({ request, airtimeMs }) => {
      if (airtimeMs > 0 && drawsReply(request)) this.#lastBusyAt = clock.now();
    });
  }

  /** Requests whose nodes may be deaf right now, because they wait to reply. */
  get deafening(): readonly Exchange[] {
    return this.#isSharedAir ? [...this.#awaited] : [];
  }

  /** Runs `work` while no reply is awaited, so that its packets neither drown one nor find a node deaf. */
  inQuiet<Result>({ priority, signal }: SendOptions, work: () => Promise<Result>): Promise<Result> {
    return this.#window.run({ priority, signal, address: undefined, isRetry: false }, work);
  }

  /** Asks one node. */
  async ask(request: Request, options: CollectOptions): Promise<Answer> {
    const collection = await this.collect(request, { ...options, expected: [request.receiver] });
    if (!collection.ok) return collection;
    const reply = collection.replies.get(request.receiver);
    return reply ? { ok: true, reply } : { ok: false, reason: "no_reply" };
  }

  /** Sends a request and listens until the expected nodes have answered or the air stays quiet. */
  async collect(request: Request, options: CollectOptions): Promise<Collection> {
    const { expected, attempts = 1, priority, lease } = options;
    const replies = new Map<Address, Reply>();
    const over = new AbortController();
    const end = (): void => over.abort();
    let isListening = false;
    // A reply that comes too late for one attempt still saves the next.
    const stopListening = this.heard.on(({ sender, reply }) => {
      if (!isListening || !answers(request, sender, reply)) return;
      replies.set(sender, reply);
      if (expected?.every((address) => replies.has(address))) end();
    });
    if (options.signal?.aborted) end();
    options.signal?.addEventListener("abort", end);
    const attempt = (giveUpRoom?: GiveUpRoom): Promise<Setback | undefined> => {
      isListening = true;
      return this.#attempt(request, { ...options, signal: over.signal }, giveUpRoom);
    };
    // A stream is so long that the replies to a batch would fall into its gaps.
    const isAlone = request.receiver === BROADCAST || request.op === "STREAM" ||
      options.slots !== undefined;
    const address = isAlone ? undefined : request.receiver;
    let failure: Setback | undefined;
    for (let left = attempts; left > 0 && !failure && !over.signal.aborted; left--) {
      // It waits outside the window, which must stay open for the pairing of a rebooted node.
      if (this.#isHushed(options)) await this.hush.over(over.signal);
      while (priority === "upkeep" && this.#slotsLeftMs > 0 && !over.signal.aborted) {
        await this.#untilNextPacket(this.#slotsLeftMs + SLOT_SLACK_MS, over.signal);
      }
      // A lease's holder must not wait behind requests that are themselves waiting for the lease.
      failure = await (lease ? attempt() : this.#window.run(
        { priority, address, isRetry: left < attempts, signal: over.signal },
        attempt,
      ));
      if (failure === "hushed") [failure, left] = [undefined, left + 1];
      else if (!failure && !over.signal.aborted) options.onSilence?.();
    }
    stopListening();
    options.signal?.removeEventListener("abort", end);
    if (options.signal?.aborted) failure = "cancelled";
    return failure && failure !== "hushed" && replies.size === 0
      ? { ok: false, reason: failure }
      : { ok: true, replies };
  }

  get #isSharedAir(): boolean {
    return this.scheduler.transmitter?.isSharedAir ?? true;
  }

  #isHushed({ priority, lease, cannotWait }: CollectOptions): boolean {
    return this.hush.isOn && this.#isSharedAir && !lease && !cannotWait &&
      urgency(priority) > urgency("cue");
  }

  /** A chore can wait for the slots, which its request would end. */
  get #slotsLeftMs(): number {
    return this.scheduler.slotsEndAt - this.clock.now();
  }

  get #replyMs(): number {
    const status = { op: "STATUS", receiver: BROADCAST, groupId: 0 } as const;
    return (this.scheduler.transmitter?.airtimeMs(status) ?? 0) * REPLY_LENGTH;
  }

  #windowShape(): WindowShape {
    if (!this.#isSharedAir) return WIRED_WINDOW;
    const fitting = Math.floor(BATCH_REPLIES_MS / this.#replyMs);
    return { batch: Math.min(Math.max(fitting, 1), LONGEST_BATCH), refillAt: 0 };
  }

  async #attempt(
    request: Request,
    options: CollectOptions & { signal: AbortSignal },
    giveUpRoom?: GiveUpRoom,
  ): Promise<Setback | undefined> {
    const withdrawal = new AbortController();
    const withdrawIfDue = (): void => {
      if (options.signal.aborted || this.#isHushed(options)) withdrawal.abort();
    };
    withdrawIfDue();
    const stopListening = this.hush.changed.on(withdrawIfDue);
    options.signal.addEventListener("abort", withdrawIfDue);
    const isMarkable = this.asksExtension && (request.op === "STATUS" || request.op === "DEVICES");
    const asked = isMarkable ? { ...request, asksExtension: true } as const : request;
    const outcome = await this.scheduler.send(asked, { ...options, signal: withdrawal.signal });
    stopListening();
    options.signal.removeEventListener("abort", withdrawIfDue);
    if (!outcome.ok) {
      return outcome.reason === "cancelled" && !options.signal.aborted ? "hushed" : outcome.reason;
    }
    const replyMs = this.#replyMs;
    const likelyMs = Math.max(LONGEST_DELAY_MS + replyMs, LIKELY_REPLY_LENGTHS * replyMs);
    if (this.#isSharedAir) giveUpRoom?.(outcome.endedAt + likelyMs);
    const exchange = { asked: request, ended: this.#untilQuiet(options) };
    this.#awaited.add(exchange);
    await exchange.ended;
    this.#awaited.delete(exchange);
    return undefined;
  }

  /** Any packet of ours ends the slots that are still to come. */
  async #untilNextPacket(mostMs: number, signal: AbortSignal): Promise<void> {
    const cut = new AbortController();
    const stopListening = this.scheduler.sent.on(({ airtimeMs }) => airtimeMs > 0 && cut.abort());
    await sleep(this.clock, mostMs, AbortSignal.any([signal, cut.signal]));
    stopListening();
  }

  /** Each packet on air may have made a waiting node back off, so it prolongs the wait. */
  async #untilQuiet(
    { signal, expectsCrowd, slots }: CollectOptions & { signal: AbortSignal },
  ): Promise<void> {
    const { clock, scheduler: { transmitter } } = this;
    if (!transmitter?.isSharedAir) return await sleep(clock, WIRED_TIMEOUT_MS, signal);
    if (slots) return await this.#untilNextPacket(slotsMs(slots) + SLOT_SLACK_MS, signal);
    const replyMs = this.#replyMs;
    // With nothing else to ask, waiting out one unseen back-off costs nothing.
    const isLone = this.#awaited.size === 0 && !this.#window.isBusy;
    const { firstReplyMs, nextReplyMs } = expectsCrowd ? CROWD : {
      firstReplyMs: LONGEST_DELAY_MS + (isLone ? LONGEST_BACKOFF_MS : 0),
      nextReplyMs: LONGEST_BACKOFF_MS,
    };
    const sentAt = clock.now();
    while (!signal.aborted) {
      const prolongedTo = this.#lastBusyAt > sentAt ? this.#lastBusyAt + nextReplyMs : 0;
      const quietAt =
        Math.min(Math.max(sentAt + firstReplyMs, prolongedTo), sentAt + LONGEST_COLLECTION_MS) +
        replyMs;
      if (quietAt <= clock.now()) return;
      await sleep(clock, quietAt - clock.now(), signal);
    }
  }
}

function answers(request: Request, sender: Address, reply: Reply): boolean {
  if (request.op === "EXTENSION") return reply.op === "STATUS_REPLY";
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
