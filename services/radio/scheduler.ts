import type { Request } from "../../protocol/requests.ts";
import { Emitter } from "../base/emitter.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import { enqueue, type Priority, urgency } from "./priority.ts";
import { type Purpose, purposeOf } from "./purpose.ts";
import { type CueOwner, earliestStart, type Reservation } from "./reservations.ts";
import { SlotRound, type Slots, slotsMs } from "./slots.ts";
import type { FailureReason, Transmission, Transmitter } from "./transmitter.ts";

export interface SendOptions {
  readonly priority: Priority;
  /** What its airtime is booked to, where the packet does not tell. */
  readonly purpose?: Purpose;
  /** When the packet should end on air. Without it, as soon as possible. */
  readonly endAt?: number;
  /** With `endAt`: rather late than early, where the transmitter has yet to be timed. */
  readonly isNeverEarly?: boolean;
  /** It is dropped if it can no longer end by then. */
  readonly expiresAt?: number;
  /** Asked at the last moment. True drops it. */
  readonly isCovered?: () => boolean;
  /** Told when it has been handed to the transmitter, with the time at which it should end. */
  readonly onStart?: (endsAt: number) => void;
  /** Gives the packet as it goes on air, for one that depends on the moment. Its length must stay. */
  readonly finalize?: () => Request;
  /** Until then nobody is told that it was sent, not even by the airtime. */
  readonly secretUntil?: number;
  /** How long its replies need the air clear of cues, if less than any such packet's may. */
  readonly repliesMs?: number;
  /** The replies that follow it in slots. */
  readonly slots?: Slots;
  readonly owner?: CueOwner;
  readonly lease?: Lease;
  /** Withdraws the packet, unless it is already on air. */
  readonly signal?: AbortSignal;
}

/** Sole use of the gateway, for work that takes it off its channel. */
export interface Lease {
  /** Aborts when a light command is waiting: tune back and release. */
  readonly signal: AbortSignal;
  release(): void;
}

export interface Sent {
  readonly request: Request;
  readonly outcome: Transmission;
  readonly airtimeMs: number;
  readonly priority: Priority;
  readonly purpose: Purpose;
  /** When it was meant to end on air. */
  readonly endAt?: number;
}

interface Job extends SendOptions {
  readonly request: Request;
  readonly queuedAt: number;
  finish(outcome: Transmission): void;
}

const QUEUE_LIMIT = 512;
/** A packet kept waiting this long by a repeating scene goes ahead of it. */
const STARVED_AFTER_MS = 1500;
/** How far past its expected end a packet may be before other networks stop waiting for this one. */
const STALLED_AFTER_MS = 20;

/** Decides which packet goes next on one network. Nothing else writes to its transmitter. */
export class Scheduler {
  readonly sent: Emitter<Sent> = new Emitter();
  readonly #clock: Clock;
  readonly #reservations = new Set<Reservation>();
  #queue: Job[] = [];
  #transmitter: Transmitter | undefined;
  #inFlight: { job: Job; ended: Promise<void> } | undefined;
  #standby: { job: Job; decline(): void } | undefined;
  /** When the packet in flight should end. */
  #dueAt: number | undefined;
  readonly #started = new Emitter();
  #startedAt = -Infinity;
  #isSendingCue = false;
  #lease: { lease: Lease; controller: AbortController } | undefined;
  #cancelWake: Cancel | undefined;
  #round: SlotRound | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get transmitter(): Transmitter | undefined {
    return this.#transmitter;
  }

  /** A cue's end on air is timed by its TX_DONE, which a blocked event loop would see late. */
  get isSendingCue(): boolean {
    return this.#isSendingCue;
  }

  /** The same, but not for the reconciler's copies, which have no instant to keep. */
  get isSendingRunsCue(): boolean {
    return this.#isSendingCue && this.#inFlight?.job.owner !== undefined;
  }

  /** Until then extended nodes reply in slots, unless a packet ends that. */
  get slotsEndAt(): number {
    return this.#round?.endsAt ?? -Infinity;
  }

  /** When the latest packet was handed to the transmitter. */
  get startedAt(): number {
    return this.#startedAt;
  }

  /** Without a transmitter every packet fails at once, so that nothing stale is sent later. */
  use(transmitter: Transmitter | undefined): void {
    this.#transmitter = transmitter;
    if (!transmitter) { for (const job of this.#queue) this.#fail(job, "no_gateway"); }
    this.#dispatch();
  }

  send(request: Request, options: SendOptions): Promise<Transmission> {
    return new Promise((resolve) => {
      const withdraw = (): void => {
        if (!this.#queue.includes(job)) return;
        this.#fail(job, "cancelled");
        this.#dispatchSoon();
      };
      const job: Job = {
        ...options,
        request,
        queuedAt: this.#clock.now(),
        finish(outcome) {
          options.signal?.removeEventListener("abort", withdraw);
          resolve(outcome);
        },
      };
      if (options.signal?.aborted) return this.#fail(job, "cancelled");
      if (!this.#transmitter) return this.#fail(job, "no_gateway");
      options.signal?.addEventListener("abort", withdraw);
      enqueue(this.#queue, job);
      if (job.endAt !== undefined) this.#transmitter.expect?.(request, job.endAt);
      const leastUrgent = this.#queue[QUEUE_LIMIT];
      if (leastUrgent) this.#fail(leastUrgent, "queue_full");
      if (!job.lease && isLightCommand(job)) this.#lease?.controller.abort();
      this.#dispatch();
    });
  }

  /**
   * Readies a packet to start the moment that its owner's packet in flight has ended well, before
   * anyone hears of that. Undefined if it was not sent, because anything else might come first.
   */
  sendBehind(request: Request, options: SendOptions): Promise<Transmission | undefined> {
    const isOwn = options.owner !== undefined && this.#inFlight?.job.owner === options.owner;
    if (!isOwn || this.#standby || this.#queue.length > 0) return Promise.resolve(undefined);
    // A gateway's driver encodes it for this, and so need not once the air is free.
    this.#transmitter?.airtimeMs(request);
    return new Promise((finish) => {
      const job = { ...options, request, queuedAt: this.#clock.now(), finish };
      this.#standby = { job, decline: () => finish(undefined) };
    });
  }

  /** Lets a gateway that can time a queued packet do so. Call the result if it is withdrawn. */
  entrust(request: Request, endAt: number): Cancel | undefined {
    return this.#lease ? undefined : this.#transmitter?.hold?.(request, endAt);
  }

  /** The soonest that `request` could end on air, behind the packet that is on air now. */
  soonestEnd(request: Request): number {
    const freeAt = Math.max(this.#clock.now(), this.#dueAt ?? -Infinity);
    return freeAt + (this.#transmitter?.durationMs(request) ?? 0);
  }

  /** What `sending` gives, or undefined as soon as the packet in flight is overdue. */
  async unlessStalled<Outcome>(sending: Promise<Outcome>): Promise<Outcome | undefined> {
    const stalled = Promise.withResolvers<undefined>();
    let cancelTimer: Cancel | undefined;
    const watch = (): void => {
      cancelTimer?.();
      if (this.#dueAt === undefined) return;
      cancelTimer = this.#clock.after(this.#dueAt + STALLED_AFTER_MS - this.#clock.now(), () => {
        if (this.#dueAt !== undefined) stalled.resolve(undefined);
      });
    };
    const stopWatching = this.#started.on(watch);
    watch();
    try {
      return await Promise.race([sending, stalled.promise]);
    } finally {
      stopWatching();
      cancelTimer?.();
    }
  }

  reserve(reservation: Reservation): Cancel {
    this.#reservations.add(reservation);
    if (urgency(reservation.priority) <= urgency("cue")) this.#lease?.controller.abort();
    return () => {
      if (this.#reservations.delete(reservation)) this.#dispatchSoon();
    };
  }

  /** Whether a cue needs the radio at some time in the next `withinMs`. */
  hasCueWithin(withinMs: number): boolean {
    const now = this.#clock.now();
    return [...this.#reservations].some(({ from, to }) => from < now + withinMs && to > now);
  }

  /** Resolves once the air is clear. Undefined if cues are due or someone else holds a lease. */
  async lease(): Promise<Lease | undefined> {
    if (this.#lease || this.hasCueWithin(Infinity) || this.#queue.some(isLightCommand)) return;
    const controller = new AbortController();
    const lease: Lease = {
      signal: controller.signal,
      release: () => {
        if (this.#lease?.lease === lease) this.#lease = undefined;
        this.#dispatch();
      },
    };
    this.#lease = { lease, controller };
    await this.#inFlight?.ended;
    return lease;
  }

  #dispatch(): void {
    this.#cancelWake?.();
    const transmitter = this.#transmitter;
    if (this.#inFlight || !transmitter) return;
    const now = this.#clock.now();
    let next: Job | undefined;
    let wakeAt = Infinity;
    for (const job of this.#queue) {
      if (job.lease !== this.#lease?.lease) continue;
      const starvesAt = job.queuedAt + STARVED_AFTER_MS;
      const isStarved = job.endAt === undefined && starvesAt <= now;
      if (next && !isStarved) continue;
      const startAt = this.#startTime(job, { transmitter, now, isStarved });
      if (startAt <= now) next = job;
      else wakeAt = Math.min(wakeAt, startAt, starvesAt > now ? starvesAt : Infinity);
      if (next && !next.owner?.repeats) break;
    }
    if (next) this.#start(next, transmitter);
    else if (wakeAt < Infinity) {
      this.#cancelWake = this.#clock.exactlyAt(wakeAt, () => this.#dispatch());
    }
  }

  /** Whoever just got an outcome may queue a more urgent packet first. */
  #dispatchSoon(): void {
    this.#cancelWake?.();
    if (this.#queue.length === 0) return;
    this.#cancelWake = this.#clock.exactlyAt(this.#clock.now(), () => this.#dispatch());
  }

  #startTime(
    job: Job,
    { transmitter, now, isStarved }: { transmitter: Transmitter; now: number; isStarved: boolean },
  ): number {
    if (job.endAt === undefined && this.#reservations.size === 0 && !this.#round) return now;
    const durationMs = transmitter.durationMs(job.request);
    const isGuess = job.isNeverEarly && transmitter.isTimed === false;
    const leadMs = isGuess ? transmitter.airtimeMs(job.request) : durationMs;
    const wanted = Math.max(now, (job.endAt ?? -Infinity) - leadMs);
    const needsMs = durationMs + (job.slots ? slotsMs(job.slots) : 0);
    const clear = earliestStart({ ...job, durationMs: needsMs, isStarved }, wanted, {
      reservations: this.#reservations,
      isSharedAir: transmitter.isSharedAir,
    });
    if (!this.#round) return clear;
    return this.#round.nextGap(clear, {
      leadMs: durationMs - transmitter.airtimeMs(job.request),
      now,
    });
  }

  #start(job: Job, transmitter: Transmitter): void {
    const isLate = job.expiresAt !== undefined &&
      this.#clock.now() + transmitter.durationMs(job.request) > job.expiresAt;
    if (isLate || job.isCovered?.()) {
      this.#fail(job, isLate ? "expired" : "covered");
      return this.#dispatchSoon();
    }
    this.#remove(job);
    const ended = this.#transmit(job, transmitter);
    this.#inFlight = { job, ended };
    job.onStart?.(this.#dueAt ?? this.#clock.now());
  }

  #handOver(outcome: Transmission, transmitter: Transmitter): void {
    const standby = this.#standby;
    this.#standby = undefined;
    const isClear = outcome.ok && this.#queue.length === 0 && !this.#lease &&
      transmitter === this.#transmitter;
    if (standby && isClear && this.#isDue(standby.job, transmitter)) {
      this.#start(standby.job, transmitter);
    } else standby?.decline();
    // Nothing can go ahead of a blackout, so it need not wait for what others make of the outcome.
    if (outcome.ok && this.#queue[0]?.priority === "blackout") this.#dispatch();
  }

  #isDue(job: Job, transmitter: Transmitter): boolean {
    if (job.signal?.aborted) return false;
    const now = this.#clock.now();
    return this.#reservations.size === 0 ||
      this.#startTime(job, { transmitter, now, isStarved: false }) <= now;
  }

  async #transmit(job: Job, transmitter: Transmitter): Promise<void> {
    const { priority, endAt } = job;
    const request = job.finalize?.() ?? job.request;
    this.#isSendingCue = urgency(priority) <= urgency("cue");
    const transmission = transmitter.transmit(request, job.signal, job.expiresAt);
    this.#startedAt = this.#clock.now();
    this.#dueAt = this.#startedAt + transmitter.durationMs(request);
    this.#started.emit();
    const outcome = await transmission;
    this.#dueAt = undefined;
    this.#isSendingCue = false;
    this.#inFlight = undefined;
    this.#round = outcome.ok && job.slots ? new SlotRound(outcome.endedAt, job.slots) : undefined;
    this.#handOver(outcome, transmitter);
    // An unconfirmed packet may well have been on air.
    const usedAir = outcome.ok || outcome.reason === "dropped";
    this.#tell(job, {
      request,
      outcome,
      priority,
      purpose: purposeOf(request, priority, job.purpose),
      // A packet that is made to fit its moment is never late.
      endAt: job.secretUntil === undefined ? endAt : undefined,
      airtimeMs: usedAir ? transmitter.airtimeMs(request) : 0,
    });
    job.finish(outcome);
    this.#dispatchSoon();
  }

  #fail(job: Job, reason: FailureReason): void {
    this.#remove(job);
    const outcome = { ok: false, reason } as const;
    const { request, priority } = job;
    const purpose = purposeOf(request, priority, job.purpose);
    this.#tell(job, { request, outcome, priority, purpose, airtimeMs: 0 });
    job.finish(outcome);
  }

  #tell({ secretUntil = -Infinity }: Job, sent: Sent): void {
    const waitMs = secretUntil - this.#clock.now();
    if (waitMs > 0) this.#clock.after(waitMs, () => this.sent.emit(sent));
    else this.sent.emit(sent);
  }

  #remove(job: Job): void {
    this.#queue = this.#queue.filter((other) => other !== job);
  }
}

function isLightCommand({ priority }: Job): boolean {
  return urgency(priority) <= urgency("command");
}
