import { envelope, type Request } from "../../../protocol/requests.ts";
import { type Cancel, type Clock, sleep } from "../../base/clock.ts";
import type { Priority } from "../../radio/priority.ts";
import type { Scheduler, SendOptions } from "../../radio/scheduler.ts";
import type { Believed } from "../believed/believed.ts";
import type { Light } from "../per_light.ts";

export interface NoticeOptions extends Pick<SendOptions, "owner" | "signal"> {
  readonly clock: Clock;
  readonly scheduler: Scheduler;
  readonly believed: Believed;
  /** The stock packet, which still goes out to end at the instant. */
  readonly cue: Request;
  readonly at: number;
  /** The extended nodes that it is for. */
  readonly lights: readonly Light[];
  /** Stock nodes share the network. No cancel then goes ahead of a look. */
  readonly isMixed: boolean;
  /** The packet that has them act in so many milliseconds, if there is one. */
  readonly packetFor: (ms: number) => Request | undefined;
  readonly isCovered: () => boolean;
  /** `NOTICE_COPIES` at most. It is the first ones that are left out. */
  readonly copies: number;
  readonly onOut: () => void;
  /** The instant has come, and the lights act on it whatever has become of the host's own packet. */
  readonly onKept: () => void;
}

/** With the stock packet that makes four chances: at 10 % loss, one gate in 10,000 misses all. */
export const NOTICE_COPIES = 3;
/** The last copy ends this long before the stock packet begins, so that two cancels still fit behind it. */
const CLEAR_MS = 45;
const BETWEEN_COPIES_MS = 5;
/** No node is told sooner, however slow the channel: it acts on it if it then hears no more. */
const LONGEST_NOTICE_MS = 400;
/** The reconciler takes up to this long to follow one packet with the next. */
const PAUSE_MS = 10;
/** A cancel is shorter than a look, so it may still be in time. The last two take turns with the copies. */
const CANCELS: readonly Priority[] = ["safety", "start", "cue", "cue"];

/** How long before the stock packet's start the first copy's is, if each takes `durationMs`. */
export function noticeLeadMs(durationMs: number): number {
  return Math.min(CLEAR_MS + NOTICE_COPIES * (durationMs + BETWEEN_COPIES_MS), LONGEST_NOTICE_MS);
}

/**
 * Tells one network's extended nodes of the green shortly before its instant, and hands the stock
 * packet to a gateway that can hold it. Whatever withholds the green before then takes both back.
 */
export class Notice {
  /** Resolves at the instant, or when it is withdrawn: whether the lights act on it. */
  readonly kept: Promise<boolean>;
  /** Once it is withdrawn: resolves when the last cancel is out, or too late. */
  cancelled: Promise<void> | undefined;
  readonly #options: NoticeOptions;
  readonly #over = new AbortController();
  readonly #holds: Cancel[] = [];
  readonly #decide: (isKept: boolean) => void;
  #copiesOnAir = 0;
  #takeBack: Cancel | undefined;

  constructor(options: NoticeOptions) {
    const { clock, scheduler, believed, cue, at, signal } = this.#options = options;
    ({ promise: this.kept, resolve: this.#decide } = Promise.withResolvers<boolean>());
    const withdraw = (): void => this.#withdraw();
    const leadMs = this.#durationMs(cue) + noticeLeadMs(this.#durationMs(cue));
    signal?.addEventListener("abort", withdraw);
    this.#holds.push(
      () => signal?.removeEventListener("abort", withdraw),
      // A latch casts doubt on every light as it is set.
      believed.changed.on(() => this.stands()),
      clock.after(at - leadMs - clock.now(), () => {
        if (this.stands()) this.#takeBack = scheduler.entrust(cue, at);
        if (this.#takeBack) options.onOut();
      }),
      clock.after(at - clock.now(), () => this.stands() ? this.#conclude() : withdraw()),
    );
    if (signal?.aborted) withdraw();
    else if (options.lights.length > 0) void this.#sendCopies();
  }

  /** Whether nodes may be waiting to act on it. */
  get isWithNodes(): boolean {
    return this.#copiesOnAir > 0 && this.stands();
  }

  /** Withdraws it if it is out and the green may not be given. Before that, a latch may yet be released. */
  stands(): boolean {
    if (this.#over.signal.aborted) return false;
    if (!this.#options.isCovered()) return true;
    if (this.#isOut) this.#withdraw();
    return false;
  }

  get #isOut(): boolean {
    const { scheduler, cue } = this.#options;
    return this.#copiesOnAir > 0 || (scheduler.transmitter?.holds?.(cue) ?? false);
  }

  async #sendCopies(): Promise<void> {
    const { clock, scheduler, cue, at, packetFor, owner, copies } = this.#options;
    const packet = packetFor(0);
    if (!packet) return;
    const cueFrom = at - this.#durationMs(cue);
    const stepMs = this.#durationMs(packet) + BETWEEN_COPIES_MS;
    for (let left = copies - 1; left >= 0; left--) {
      const endAt = cueFrom - CLEAR_MS - left * stepMs;
      if (endAt < at - LONGEST_NOTICE_MS) continue;
      let hasStarted = false;
      // Below the start's own priority, so that no red step waits for it and so tells of the start.
      const outcome = await scheduler.send(packet, {
        priority: "cue",
        owner,
        purpose: "extension",
        endAt,
        expiresAt: cueFrom - BETWEEN_COPIES_MS,
        secretUntil: at,
        signal: this.#over.signal,
        isCovered: () => !this.stands(),
        finalize: () =>
          packetFor(Math.round(at - clock.now() - this.#durationMs(packet))) ?? packet,
        onStart: () => {
          hasStarted = true;
          this.#copiesOnAir++;
          this.#options.onOut();
        },
      });
      if (hasStarted && !outcome.ok && clock.now() < at) this.#copiesOnAir--;
    }
  }

  #withdraw(): void {
    if (this.#over.signal.aborted) return;
    const { believed, lights } = this.#options;
    this.#end();
    this.#decide(false);
    this.#takeBack?.();
    if (this.#copiesOnAir === 0) return;
    this.cancelled = this.#sendCancels();
    // One that hears nothing in time turns green, so what follows must carry the whole look.
    believed.doubt(lights, { offset: Infinity });
  }

  async #sendCancels(): Promise<void> {
    const { clock, scheduler, cue, at, owner, isMixed } = this.#options;
    const cancel = envelope({ kind: "cancel" });
    const cancelMs = this.#durationMs(cancel);
    const freeAt = (): number => scheduler.soonestEnd(cancel) - cancelMs;
    // Any look takes a notice back too, so it goes first while two cancels still fit behind it.
    const yields = (): boolean =>
      clock.now() < at && (isMixed || at - freeAt() >= this.#durationMs(cue) + 2 * cancelMs);
    for (const priority of CANCELS) {
      let latest: number | undefined;
      while (latest !== scheduler.startedAt && yields()) {
        latest = scheduler.startedAt;
        await sleep(clock, freeAt() + PAUSE_MS - clock.now());
      }
      const how = { priority, purpose: "extension", expiresAt: at, owner } as const;
      if (!(await scheduler.send(cancel, how)).ok) return;
    }
  }

  /** A gateway that has restarted or lost its power has forgotten its packet, so only its word counts. */
  async #conclude(): Promise<void> {
    const { scheduler, cue } = this.#options;
    this.#end();
    const isKept = this.#copiesOnAir > 0 || (await scheduler.transmitter?.hasSent?.(cue) ?? false);
    if (isKept) this.#keep();
    this.#decide(isKept);
  }

  #end(): void {
    this.#over.abort();
    for (const release of this.#holds.splice(0)) release();
  }

  #keep(): void {
    const { believed, lights, packetFor, onKept } = this.#options;
    const packet = packetFor(0);
    // A notice of a trigger is worth nothing to a node that missed its arm.
    const holdsLook = packet?.op === "EXTENSION" && packet.message.kind === "at";
    if (holdsLook) believed.foretold(lights, this.#copiesOnAir);
    onKept();
  }

  #durationMs(request: Request): number {
    return this.#options.scheduler.transmitter?.durationMs(request) ?? 0;
  }
}
