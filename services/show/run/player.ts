import { ANY_GROUP, BROADCAST } from "../../../protocol/constants.ts";
import { NO_OFFSET } from "../../../protocol/offsets.ts";
import { isTrigger, type Request } from "../../../protocol/requests.ts";
import { type Cancel, type Clock, sleep } from "../../base/clock.ts";
import type { StartBlocks } from "../../fleet/start_blocks.ts";
import type { Priority } from "../../radio/priority.ts";
import type { Radios } from "../../radio/radios.ts";
import type { CueOwner } from "../../radio/reservations.ts";
import { isArm, isLight } from "../../scenes/packets.ts";
import type { Beat, PlannedPacket } from "../../scenes/plan.ts";
import { noticeLeadMs } from "../extension/notice.ts";
import type { WithOthers } from "../extension/packer.ts";
import { isAddressed } from "../per_light.ts";
import type { Delivered, Delivery, LightOptions, Sender } from "../send/sender.ts";
import type { TriggerLock } from "../send/trigger_lock.ts";
import type { Author } from "../wanted/layers.ts";
import type { Report } from "./report.ts";
import type { Deadline } from "./run_types.ts";

export interface PlayerDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly sender: Sender;
  readonly startBlocks: StartBlocks;
  readonly lock: TriggerLock;
}

export interface PlayerOptions {
  readonly owner: CueOwner & Author;
  readonly priority: Priority;
  /** The scene's scope. Undefined for every network. */
  readonly networks?: ReadonlySet<string>;
  /** Until the first light is out. */
  readonly deadline: Deadline | undefined;
  /** It can wait for a poll's replies, so as to start on all nodes at once. */
  readonly isPatient: boolean;
  readonly signal: AbortSignal;
  readonly armEarly?: AbortSignal;
  /** The run is one look, which extended nodes may end by themselves after this long. */
  readonly flashMs?: number;
  readonly isUnderLatch: () => boolean;
  /** Whether a trigger now would fire nodes that the run does not name. */
  readonly hasForeignArms: () => boolean;
  readonly hasOwnArms: () => boolean;
  /** Whether its nodes are all still in offset mode, after a blackout say, and would drop this. */
  readonly isLockedOut: (request: Request) => boolean;
  readonly reword: LightOptions["reword"];
  /** Whether any light of the run is among those addressed, and not `missed`. */
  readonly reachesNamed: (requests: readonly Request[], missed: readonly string[]) => boolean;
  /** A packet that changes what is seen has ended on air, or with undefined, was not sent. */
  readonly onLight: (endedAt: number | undefined) => void;
  /** No packet follows at once. */
  readonly onRest: () => void;
}

/** A beat that something else has made this late is dropped. Its layer still gets its look. */
const EXPIRES_AFTER_MS = 1000;

const LEAVE_OFFSET_MODE: Request = {
  op: "OFFSET",
  receiver: BROADCAST,
  groupId: ANY_GROUP,
  offset: NO_OFFSET,
};

export interface Timing {
  /** When the packet should end on air. */
  readonly endAt?: number;
  /** The packet that will be sent at once if this one goes out. */
  readonly next?: PlannedPacket;
}

/** Sends one run's packets, under the rules that both playbacks share. */
export class Player {
  /** The arms sent since the last trigger: what a stop must take back. */
  readonly unfired: Request[] = [];
  /** Settles when every network that was left behind has sent its packets, or failed to. */
  caughtUp: Promise<unknown> = Promise.resolve();
  #standby: { packet: PlannedPacket; delivery: Promise<Delivery | undefined> } | undefined;

  /** A packet failed for want of a gateway. */
  lacksGateway = false;
  /** Until then the run was kept by its own packets, or by the trigger lock. */
  #busyUntil: number;

  constructor(readonly deps: PlayerDeps, readonly options: PlayerOptions) {
    this.#busyUntil = deps.clock.now();
  }

  durationMs(request: Request): number {
    return this.deps.radios.durationMs(request);
  }

  /** How long before its first light's packet the air is needed, to tell extended nodes of it. */
  noticeMs({ request }: PlannedPacket): number {
    return this.options.deadline && this.deps.sender.packer.reachesExtended(request)
      ? noticeLeadMs(this.durationMs(request))
      : 0;
  }

  /** Takes the trigger lock if it is free. Only a scene's own sync may fire what finished scenes armed. */
  claimTrigger({ isSync }: Pick<Beat, "isSync">): boolean {
    return (isSync || !this.options.hasForeignArms()) && this.#tryLock();
  }

  /** Keeps polls and lesser packets off the networks that `packets` need. */
  reserve(
    packets: readonly PlannedPacket[],
    span: { from: number; to: number },
    priority = this.options.priority,
  ): Cancel {
    const radios = new Set(
      packets.flatMap(({ request }) => this.deps.sender.radiosFor(request, this.options.networks)),
    );
    const cancels = [...radios].map(({ scheduler }) =>
      scheduler.reserve({ ...span, priority, owner: this.options.owner })
    );
    return () => cancels.forEach((cancel) => cancel());
  }

  /** Waits, until `latest` at most, while a node that `packets` are for is deaf from a poll. */
  async untilHeard(packets: readonly PlannedPacket[], latest: number): Promise<void> {
    const { clock, sender } = this.deps;
    const polls = sender.polls().filter(({ deaf }) =>
      deaf.some((device) => packets.some(({ request }) => isAddressed(request, device)))
    );
    if (polls.length === 0) return;
    const release = this.reserve(packets, { from: clock.now(), to: latest }, "cue");
    const ended = new AbortController();
    Promise.all(polls.map((poll) => poll.ended)).then(() => ended.abort());
    await sleep(clock, latest - clock.now(), AbortSignal.any([ended.signal, this.options.signal]));
    release();
  }

  /** Gives the time at which the packet ended on air; undefined if it did not go out. */
  async send(
    packet: WithOthers<PlannedPacket>,
    report: Report,
    { endAt, next }: Timing = {},
  ): Promise<number | undefined> {
    const { clock, sender, lock } = this.deps;
    const { owner, signal, deadline, isUnderLatch, isLockedOut } = this.options;
    const { request, actions } = packet;
    if (request.op === "STREAM") return this.#stream({ ...packet, request }, report);
    if (needsLock(request) && !this.#tryLock()) {
      await lock.acquire(owner, signal, this.options.networks);
      this.#busyUntil = clock.now();
    }
    if (isArm(request) && !signal.aborted) this.unfired.push(request);
    const note = ({ missed, missedLater }: Delivered): void => {
      report.noteMissed(actions, missed);
      for (const later of missedLater) {
        report.awaitNote(later.then((addrs) => report.noteMissed(actions, addrs)));
      }
    };
    const onLagging = (lagging: Promise<Delivered>): void => {
      const noted = lagging.then((delivery) => {
        note(delivery);
        if (endAt !== undefined) report.noteLate(actions, delivery.endedAt - endAt);
      });
      report.awaitNote(noted);
      this.caughtUp = this.caughtUp.then(() => noted);
    };
    const expiresAt = deadline?.by ??
      (endAt && Math.max(endAt, this.#busyUntil + this.durationMs(request)) + EXPIRES_AFTER_MS);
    const notice = deadline && isLight(packet)
      ? { terms: deadline, arms: [...this.unfired], onKept: () => this.options.onLight(endAt) }
      : undefined;
    const { along } = packet;
    // A latch may take the arms back while their trigger waits, which would then pass for a light.
    const firesOwn = isTrigger(request) && this.unfired.length > 0;
    const isCovered = deadline &&
      (() =>
        deadline.isStale() || isLockedOut(request) || (firesOwn && !this.options.hasOwnArms()));
    const options = {
      ...this.#sendOptions(),
      isCovered,
      endAt,
      expiresAt,
      onLagging,
      along,
      notice,
    };
    const sending = this.#standby?.packet === packet
      ? this.#standby.delivery.then((early) => early ?? sender.send(request, options))
      : sender.send(request, options);
    this.#standby = undefined;
    if (next) this.#standBy(request, next);
    const first = await sending;
    const triesAgain = deadline && !first.ok && !isUnderLatch() && isLockedOut(request);
    if (triesAgain) {
      await sender.send(LEAVE_OFFSET_MODE, { ...this.#sendOptions(), author: undefined });
    }
    const delivery = triesAgain
      ? await sender.send(request, { ...options, notice: undefined })
      : first;
    // Another network's taking the packet does not make it a start.
    const hasLit = delivery.ok &&
      (!deadline ||
        this.options.reachesNamed([request, ...along ?? []], delivery.missed));
    if (isLight(packet)) this.options.onLight(hasLit ? delivery.endedAt : undefined);
    if (!next || next.request.op === "STREAM") this.options.onRest();
    if (isTrigger(request) && (delivery.ok || !signal.aborted)) this.unfired.length = 0;
    if (delivery.ok) {
      note(delivery);
      this.#busyUntil = clock.now();
      return delivery.endedAt;
    }
    const { reason } = delivery;
    this.lacksGateway ||= reason === "no_gateway" || reason === "link_lost";
    if (reason === "expired" || (reason === "covered" && isUnderLatch())) {
      report.noteDropped(actions, reason);
    } else if (reason !== "cancelled" && reason !== "covered") report.noteFailure(actions, reason);
    return undefined;
  }

  /** Lets other runs trigger, unless this one still has nodes armed. */
  yieldTrigger(): void {
    if (this.unfired.length === 0) this.releaseTrigger();
  }

  releaseTrigger(): void {
    this.deps.lock.release(this.options.owner);
  }

  #sendOptions(): LightOptions {
    const { owner, priority, signal, reword, deadline, networks, flashMs } = this.options;
    return {
      owner,
      author: owner,
      priority,
      signal,
      reword,
      isCovered: deadline?.isStale,
      networks,
      flashMs,
      expiresAt: deadline?.by,
      isNeverEarly: deadline !== undefined,
    };
  }

  /** Does the work for `packet` while `current` is on air. */
  #standBy(current: Request, packet: WithOthers<PlannedPacket>): void {
    const next = packet.request;
    const keepsLock = this.unfired.length > 0 && !isTrigger(current);
    if (next.op === "STREAM" || packet.along || (needsLock(next) && !keepsLock)) return;
    const delivery = this.deps.sender.sendBehind({ current, next }, this.#sendOptions());
    this.#standby = { packet, delivery };
    const noted = delivery.then((early) => {
      if (!early && this.#standby?.delivery === delivery) this.#standby = undefined;
      // A run that is stopped just as this starts must still wait for it, and take it back.
      if (early && isArm(next) && !this.unfired.includes(next)) this.unfired.push(next);
    });
    this.caughtUp = this.caughtUp.then(() => noted);
  }

  #tryLock(): boolean {
    const { signal, owner, networks } = this.options;
    return !signal.aborted && this.deps.lock.tryAcquire(owner, networks);
  }

  async #stream(
    { request, actions, acknowledgers = [] }: PlannedPacket & { request: { op: "STREAM" } },
    report: Report,
  ): Promise<number | undefined> {
    const { priority, signal, owner } = this.options;
    const { missed, failure } = await this.deps.startBlocks.stream(request, acknowledgers, {
      priority,
      signal,
      owner,
    });
    this.#busyUntil = this.deps.clock.now();
    if (signal.aborted) return undefined;
    if (failure) report.noteFailure(actions, failure);
    report.noteMissed(actions, missed);
    return failure ? undefined : this.deps.clock.now();
  }
}

function needsLock(request: Request): boolean {
  return isArm(request) || isTrigger(request);
}
