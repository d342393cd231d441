import { frameAirtimeMs, frameBytes, frameCount } from "../../protocol/airtime.ts";
import {
  GatewayFeature,
  GatewayState,
  Opcode,
  RejectReason,
  RfReason,
} from "../../protocol/constants.ts";
import { isNotice, type Request, tick } from "../../protocol/requests.ts";
import { DEFAULT_RF, invalidRfField, type RfConfig } from "../../protocol/rf.ts";
import {
  encodeHostFrame,
  type GatewayCommand,
  type GatewayMessage,
  type GatewayMessageOf,
} from "../../protocol/usb.ts";
import { UsbParser } from "../../protocol/usb_parser.ts";
import { Emitter } from "../base/emitter.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import type { Link } from "./link.ts";
import { OverheadEstimate } from "./overhead_estimate.ts";
import type { Received, Transmission, Transmitter } from "./transmitter.ts";

const COMMAND_TIMEOUT_MS = 500;
/** A timer that fires later than this was kept waiting by other work. */
const TIMER_SLACK_MS = 2.5;
/** How long past its expected end a packet may stay unconfirmed before the gateway is asked. */
const OVERDUE_MS = 250;
/** The gateway's own watchdog gives up on a transmission after about this long. */
const WATCHDOG_MS = 5000;
const LINE_QUIET_MS = 30;
const MAX_BUSY_RETRIES = 4;
const MAX_DROP_RETRIES = 1;
/** The gateway drops a frame's start and length, and adds its own address. */
const AIR_OVER_USB_BYTES = 1;

type Attempt = "sent" | "busy" | "refused" | "dropped" | "mute" | "lost";

interface Held {
  readonly request: Request;
  readonly endAt: number;
  /** Set once it is due, and can no longer be taken back. */
  awaited?: Promise<Transmission>;
  outcome?: GatewayMessageOf<"EV_HELD_DONE">;
}

/** Speaks to one gateway over a link, and gives each packet its true outcome. */
export class GatewayDriver implements Transmitter {
  readonly isSharedAir = true;
  readonly received: Emitter<Received> = new Emitter();
  /** Everything the gateway says. */
  readonly messages: Emitter<GatewayMessage> = new Emitter();
  /** The gateway confirmed neither a packet nor the question what became of it. */
  readonly unresponsive: Emitter = new Emitter();
  /** The settings in force, as last reported. Airtimes are computed from them. */
  rf: RfConfig = DEFAULT_RF;
  canHold = false;

  readonly #link: Link;
  readonly #clock: Clock;
  readonly #parser = new UsbParser();
  readonly #overhead = new OverheadEstimate();
  /** A packet is asked for its length several times on its way out, and that means encoding it. */
  readonly #frames = new WeakMap<Request, Uint8Array>();
  readonly #closed = new Emitter();
  readonly #subscriptions: Cancel[];
  #cancelFlush: Cancel | undefined;
  #isClosed = false;
  /** Someone's packet is on air: ours, or the gateway's own clock tick. */
  #isSlotBusy = false;
  #held: Held | undefined;
  #discreetUntil = -Infinity;

  constructor({ link, clock }: { link: Link; clock: Clock }) {
    this.#link = link;
    this.#clock = clock;
    this.#subscriptions = [
      link.received.on((chunk) => this.#read(chunk)),
      link.lost.on(() => this.close()),
    ];
  }

  /** What the gateway says now would tell that a start is near. */
  get isDiscreet(): boolean {
    return this.#clock.now() < this.#discreetUntil;
  }

  get isTimed(): boolean {
    return this.#overhead.isMeasured;
  }

  airtimeMs(request: Request): number {
    const bytes = request.op === "STREAM"
      ? frameBytes(request)
      : this.#frameOf(request).length + AIR_OVER_USB_BYTES;
    return frameCount(request) * frameAirtimeMs(bytes, this.rf);
  }

  durationMs(request: Request): number {
    return Math.max(this.airtimeMs(request) + frameCount(request) * this.#overhead.ms, 0);
  }

  /** Sends a gateway command; undefined if no answer of that kind comes in time. */
  ask<Op extends GatewayMessage["op"]>(
    command: GatewayCommand,
    answer: Op,
    timeoutMs: number = COMMAND_TIMEOUT_MS,
  ): Promise<GatewayMessageOf<Op> | undefined> {
    const answered = this.#waitFor(
      timeoutMs,
      (message) => message.op === answer ? message : undefined,
    );
    if (!this.#isClosed) this.#link.write(encodeHostFrame(command));
    return answered as Promise<GatewayMessageOf<Op> | undefined>;
  }

  /** A stock gateway ignores the question. */
  askFeatures(): void {
    if (!this.#isClosed) this.#link.write(encodeHostFrame({ op: "GW_GET_FEATURES" }));
  }

  hold(request: Request, endAt: number): Cancel | undefined {
    const now = this.#clock.now();
    // Rather late than early, while the overhead is only a guess.
    const leadMs = this.isTimed ? this.durationMs(request) : this.airtimeMs(request);
    const waitMs = Math.round(endAt - leadMs - now);
    const isTaken = this.#held && !this.#held.outcome && now < this.#held.endAt + OVERDUE_MS;
    if (!this.canHold || this.#isClosed || isTaken || waitMs <= 0) return undefined;
    const held: Held = this.#held = { request, endAt };
    this.#link.write(encodeHostFrame({ op: "GW_HOLD", waitMs, request }));
    return () => {
      if (this.#held !== held || held.awaited || this.#isClosed) return;
      this.#held = undefined;
      this.#link.write(encodeHostFrame({ op: "GW_DROP_HELD" }));
    };
  }

  holds(request: Request): boolean {
    return this.#held?.request === request && this.#held.outcome?.wasSent !== false;
  }

  async hasSent(request: Request): Promise<boolean> {
    return this.#held?.request === request && (await this.#outcomeOf(this.#held)).ok;
  }

  async transmit(
    request: Request,
    signal?: AbortSignal,
    expiresAt: number = Infinity,
  ): Promise<Transmission> {
    // A notice counts from its own end, so one that waited or was sent again would be wrong.
    const isPerishable = isNotice(request);
    this.#discreetUntil = isPerishable
      ? this.#clock.now() + this.durationMs(request) + OVERDUE_MS
      : -Infinity;
    if (this.#held?.request === request) return await this.#outcomeOf(this.#held);
    if (isPerishable && this.#isSlotBusy) return { ok: false, reason: "expired" };
    let [busyRetries, dropRetries] = isPerishable ? [0, 0] : [MAX_BUSY_RETRIES, MAX_DROP_RETRIES];
    let attempt: Attempt | undefined;
    while (true) {
      // Writing into a busy slot would make the other packet's TX_DONE look like ours.
      if (this.#isSlotBusy) {
        attempt ??= "busy";
        await this.#slotFreed();
      }
      if (this.#isClosed) return { ok: false, reason: "link_lost" };
      if (signal?.aborted) return { ok: false, reason: "cancelled" };
      if (attempt && this.#clock.now() + this.durationMs(request) > expiresAt) {
        return { ok: false, reason: attempt === "dropped" ? attempt : "expired" };
      }
      attempt = await this.#attempt(request);
      if (attempt === "sent") return { ok: true, endedAt: this.#clock.now() };
      if (attempt === "lost") return { ok: false, reason: "link_lost" };
      if (attempt === "busy" && busyRetries-- > 0) continue;
      if (attempt === "dropped" && dropRetries-- > 0 && !signal?.aborted) continue;
      if (attempt === "mute") this.unresponsive.emit();
      return {
        ok: false,
        reason: attempt === "busy" || attempt === "refused" ? "rejected" : "dropped",
      };
    }
  }

  /** Fails what is in flight and stops listening. The link is left to whoever opened it. */
  close(): void {
    this.#isClosed = true;
    this.#cancelFlush?.();
    for (const cancel of this.#subscriptions) cancel();
    this.#closed.emit();
  }

  #frameOf(request: Request): Uint8Array {
    return this.#frames.getOrInsertComputed(request, encodeHostFrame);
  }

  #outcomeOf(held: Held): Promise<Transmission> {
    return held.awaited ??= this.#awaitOutcome(held);
  }

  async #awaitOutcome(held: Held): Promise<Transmission> {
    const judge = (): Attempt | undefined =>
      held.outcome && (held.outcome.wasSent ? "sent" : "dropped");
    const dueAt = Math.max(held.endAt, this.#clock.now());
    const verdict = judge() ?? await this.#waitFor(dueAt + OVERDUE_MS - this.#clock.now(), judge) ??
      await this.#investigate(judge, dueAt + WATCHDOG_MS);
    if (verdict === "sent") return { ok: true, endedAt: held.endAt + (held.outcome?.lateMs ?? 0) };
    if (this.#held === held) this.#held = undefined;
    if (verdict === "mute") this.unresponsive.emit();
    return { ok: false, reason: verdict === "lost" ? "link_lost" : "dropped" };
  }

  async #attempt(request: Request): Promise<Attempt> {
    const writtenAt = this.#clock.now();
    // First, since all else can be done while the packet is on air. No link answers inside a write.
    this.#link.write(this.#frameOf(request));
    let pendingFrames = frameCount(request);
    let wasQueued = false;
    let hasStarted = false;
    const judge = (message: GatewayMessage): Attempt | undefined => {
      if (message.op === "EV_TX_DONE") return --pendingFrames === 0 ? "sent" : undefined;
      if (message.op === "EV_STATE_CHANGED" && !wasQueued) {
        // The previous packet's IDLE can arrive after this one's write, so it counts only after TX.
        if (message.state === GatewayState.TX) hasStarted = true;
        else if (hasStarted) return "dropped";
      }
      if (message.op !== "EV_TX_REJECTED" || message.type !== Opcode[request.op]) return undefined;
      // Our own gateway firmware reports a frame that its watchdog dropped as rejected.
      if (message.reason !== RejectReason.BUSY) return hasStarted ? "dropped" : "refused";
      if (request.op !== "SYNC") return "busy";
      // A rejected SYNC is sent anyway once the slot frees: the second TX_DONE is ours.
      wasQueued = true;
      pendingFrames++;
      return undefined;
    };

    const airtimeMs = this.airtimeMs(request);
    const expectedMs = Math.max(this.durationMs(request), airtimeMs);
    let verdict = await this.#waitFor(expectedMs, judge);
    // An end that a blocked host sees late would pass for overhead, and make later cues early.
    const wasBlocked = this.#clock.now() > writtenAt + expectedMs + TIMER_SLACK_MS;
    verdict ??= await this.#waitFor(OVERDUE_MS, judge);
    if (verdict === "sent" && !wasQueued && !wasBlocked && frameCount(request) === 1) {
      this.#overhead.add(this.#clock.now() - writtenAt - airtimeMs);
    }
    return verdict ?? await this.#investigate(judge, writtenAt + expectedMs + WATCHDOG_MS);
  }

  /** Answers come in order, so after a state report no TX_DONE of ours is still on its way. */
  async #investigate(
    judge: (message: GatewayMessage) => Attempt | undefined,
    deadline: number,
  ): Promise<Attempt> {
    // It is asked at least once: a host that was frozen past the deadline has yet to read the answer.
    while (!this.#isClosed) {
      let isStillSending = false;
      const answered = this.#waitFor(COMMAND_TIMEOUT_MS, (message) => {
        if (message.op !== "EV_STATE_REPORT") return judge(message);
        isStillSending = message.state === GatewayState.TX;
        return isStillSending ? undefined : "dropped";
      });
      this.#link.write(encodeHostFrame({ op: "GW_STATE_REQUEST" }));
      const verdict = await answered;
      if (verdict) return verdict;
      if (!isStillSending || this.#clock.now() >= deadline) break;
    }
    return this.#isClosed ? "lost" : "mute";
  }

  async #slotFreed(): Promise<void> {
    const tickMs = this.airtimeMs(tick(0));
    await this.#waitFor(tickMs + OVERDUE_MS, () => this.#isSlotBusy ? undefined : true);
    this.#isSlotBusy = false;
  }

  /** The first thing that `judge` makes of a message; undefined on timeout or loss of the link. */
  #waitFor<Verdict>(
    timeoutMs: number,
    judge: (message: GatewayMessage) => Verdict | undefined,
  ): Promise<Verdict | undefined> {
    if (this.#isClosed) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const finish = (verdict?: Verdict): void => {
        for (const cancel of waits) cancel();
        resolve(verdict);
      };
      const waits = [
        this.messages.on((message) => {
          const verdict = judge(message);
          if (verdict !== undefined) finish(verdict);
        }),
        this.#closed.on(() => finish()),
        this.#clock.after(timeoutMs, finish),
      ];
    });
  }

  #read(chunk: Uint8Array): void {
    this.#cancelFlush?.();
    this.#dispatch(this.#parser.push(chunk));
    if (this.#parser.pendingBytes === 0 || this.#isClosed) return;
    this.#cancelFlush = this.#clock.after(
      LINE_QUIET_MS,
      () => this.#dispatch(this.#parser.flush()),
    );
  }

  #dispatch(messages: readonly GatewayMessage[]): void {
    for (const message of messages) {
      this.#note(message);
      this.messages.emit(message);
      if (message.op === "RECEIVED") this.received.emit(message);
    }
  }

  #note(message: GatewayMessage): void {
    if (message.op === "EV_TX_DONE") this.#isSlotBusy = false;
    if (message.op === "EV_STATE_CHANGED") this.#isSlotBusy = message.state === GatewayState.TX;
    if (message.op === "EV_TX_REJECTED") this.#isSlotBusy ||= message.reason === RejectReason.BUSY;
    if (message.op === "EV_FEATURES") this.canHold = (message.features & GatewayFeature.HOLD) !== 0;
    if (message.op === "EV_HELD_DONE" && this.#held) this.#held.outcome = message;
    if (message.op === "EV_RF_CHANGED" && message.reason === RfReason.OK) {
      if (!invalidRfField(message.rf)) this.rf = message.rf;
    }
  }
}
