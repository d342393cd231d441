import { Flag } from "../../../protocol/constants.ts";
import { isTrigger, type Request } from "../../../protocol/requests.ts";
import { type Cancel, type Clock, sleep } from "../../base/clock.ts";
import type { StartBlocks } from "../../fleet/start_blocks.ts";
import type { Priority } from "../../radio/priority.ts";
import type { Radios } from "../../radio/radios.ts";
import type { CueOwner } from "../../radio/reservations.ts";
import type { Beat, PlannedPacket } from "../../scenes/plan.ts";
import type { Layer } from "../looks.ts";
import { type Delivered, type Delivery, isAddressed, type Stage } from "../stage.ts";
import type { TriggerLock } from "./trigger_lock.ts";
import type { Report } from "./report.ts";

export interface PlayerDeps {
  readonly clock: Clock;
  readonly radios: Radios;
  readonly stage: Stage;
  readonly startBlocks: StartBlocks;
  readonly lock: TriggerLock;
}

export interface PlayerOptions {
  readonly owner: CueOwner;
  readonly priority: Priority;
  readonly layer: Layer;
  readonly signal: AbortSignal;
  readonly armEarly?: AbortSignal;
  /** Whether a trigger now would fire nodes that the run does not name. */
  readonly hasForeignArms: () => boolean;
  /** Called before each try for the trigger lock. */
  readonly onClaim: () => void;
  readonly onLight: (endedAt: number) => void;
}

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

  constructor(readonly deps: PlayerDeps, readonly options: PlayerOptions) {}

  durationMs(request: Request): number {
    return this.deps.radios.durationMs(request);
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
    const radios = new Set(packets.flatMap(({ request }) => this.deps.stage.radiosFor(request)));
    const cancels = [...radios].map(({ scheduler }) =>
      scheduler.reserve({ ...span, priority, owner: this.options.owner })
    );
    return () => cancels.forEach((cancel) => cancel());
  }

  /** Waits, until `latest` at most, while a node that `packets` are for is deaf from a poll. */
  async untilHeard(packets: readonly PlannedPacket[], latest: number): Promise<void> {
    const { clock, stage } = this.deps;
    const polls = stage.polls().filter(({ deaf }) =>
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
    packet: PlannedPacket,
    report: Report,
    { endAt, next }: Timing = {},
  ): Promise<number | undefined> {
    const { stage, lock } = this.deps;
    const { owner, priority, layer, signal } = this.options;
    const { request, actions } = packet;
    if (request.op === "STREAM") return this.#stream({ ...packet, request }, report);
    if (needsLock(request) && !this.#tryLock()) await lock.acquire(owner, signal);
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
    const options = { owner, priority, layer, signal, endAt, onLagging };
    const sending = this.#standby?.packet === packet
      ? this.#standby.delivery.then((early) => early ?? stage.send(request, options))
      : stage.send(request, options);
    this.#standby = undefined;
    if (next) this.#standBy(request, next);
    const delivery = await sending;
    if (!delivery.ok) {
      if (delivery.reason !== "cancelled") report.noteFailure(actions, delivery.reason);
      return undefined;
    }
    note(delivery);
    if (isTrigger(request)) this.unfired.length = 0;
    return delivery.endedAt;
  }

  /** Lets other runs trigger, unless this one still has nodes armed. */
  yieldTrigger(): void {
    if (this.unfired.length === 0) this.deps.lock.release(this.options.owner);
  }

  /** Does the work for `packet` while `current` is on air. */
  #standBy(current: Request, packet: PlannedPacket): void {
    const next = packet.request;
    const keepsLock = this.unfired.length > 0 && !isTrigger(current);
    if (next.op === "STREAM" || (needsLock(next) && !keepsLock)) return;
    const { owner, priority, layer, signal } = this.options;
    const options = { owner, priority, layer, signal };
    const delivery = this.deps.stage.sendBehind({ current, next }, options);
    this.#standby = { packet, delivery };
    const noted = delivery.then((early) => {
      if (!early && this.#standby?.delivery === delivery) this.#standby = undefined;
      // A run that is stopped just as this starts must still wait for it, and take it back.
      if (early && isArm(next) && !this.unfired.includes(next)) this.unfired.push(next);
    });
    this.caughtUp = this.caughtUp.then(() => noted);
  }

  #tryLock(): boolean {
    if (!this.options.signal.aborted) this.options.onClaim();
    return this.deps.lock.tryAcquire(this.options.owner);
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
    if (signal.aborted) return undefined;
    if (failure) report.noteFailure(actions, failure);
    report.noteMissed(actions, missed);
    return failure ? undefined : this.deps.clock.now();
  }
}

function isArm(request: Request): boolean {
  return request.op === "CONTROL" && (request.flags & Flag.ARM_ON_SYNC) !== 0;
}

function needsLock(request: Request): boolean {
  return isArm(request) || isTrigger(request);
}
