import { frameAirtimeMs, requestAirtimeMs } from "../../protocol/airtime.ts";
import type { Address } from "../../protocol/constants.ts";
import { withoutMark } from "../../protocol/replies.ts";
import type { Request } from "../../protocol/requests.ts";
import { DEFAULT_RF, type RfConfig } from "../../protocol/rf.ts";
import { Emitter } from "../base/emitter.ts";
import type { Cancel, Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import { createLog, type Log } from "../base/log.ts";
import { DeferredWrite } from "../state/deferred_write.ts";
import { DEFAULT_NETWORK_ID } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { defineSetting, type Setting } from "../state/tables.ts";
import { AirtimeBudget, type AirtimeHistory, type AirtimeUse } from "./airtime_budget.ts";
import { Hush } from "./hush.ts";
import type { Purpose } from "./purpose.ts";
import { type Heard, ReplyWaiter } from "./reply_waiter.ts";
import { Scheduler, type Sent } from "./scheduler.ts";
import { rulesFor } from "./sub_bands.ts";
import {
  FAILURE_TEXT,
  type FailureReason,
  type Received,
  type Transmitter,
} from "./transmitter.ts";

/** One network's share of the radio layer. It outlives the gateway that is plugged into it. */
export interface Radio {
  readonly networkId: string;
  readonly scheduler: Scheduler;
  readonly replies: ReplyWaiter;
  readonly budget: AirtimeBudget;
}

export type OnNetwork<Event> = Event & { readonly networkId: string };

const UNLIMITED_PERCENT = 100;
const TYPICAL_FRAME_BYTES = 16;
const UNATTACHED_OVERHEAD_MS = 12;
const AIRTIME_SAVE_MS = 30_000;
/** A commit can block for this long on an SD card. */
const BLOCKING_CLEARANCE_MS = 300;

const CHOSEN_LIMITS: Setting<Readonly<Record<string, number>>> = defineSetting(
  "host",
  "chosen_duty_limits",
  {},
);
const AIRTIME_HISTORY: Setting<Readonly<Record<string, AirtimeHistory>>> = defineSetting(
  "host",
  "airtime_history",
  {},
);

/** Every network's scheduler, reply waiter and airtime budget. */
export class Radios {
  readonly heard: Emitter<OnNetwork<Heard>> = new Emitter();
  /** A packet from another master on one of our channels. */
  readonly rivalHeard: Emitter<OnNetwork<{ sender: Address }>> = new Emitter();
  readonly sent: Emitter<OnNetwork<Sent>> = new Emitter();
  readonly attachmentChanged: Emitter<OnNetwork<{ isAttached: boolean }>> = new Emitter();
  readonly hush: Hush = new Hush();
  /** The channel that a network is stored with. The networks' service sets this. */
  storedRfOf: (networkId: string) => RfConfig | null = () => null;
  readonly #clock: Clock;
  readonly #repository: Repository;
  readonly #radios = new Map<string, Radio & { heard: Emitter<Heard>; unlisten?: Cancel }>();

  readonly #saveAirtime: DeferredWrite;

  constructor(deps: { clock: Clock; repository: Repository; log?: Log }) {
    const { clock, repository, log = createLog("warn") } = deps;
    this.#clock = clock;
    this.#repository = repository;
    const isBadMoment = (): boolean => this.isBadMomentToBlock();
    const saving = { clock, log, repository, isBadMoment };
    this.#saveAirtime = new DeferredWrite(saving, AIRTIME_SAVE_MS, () => {
      const histories = [...this.#radios].map(([id, { budget }]) => [id, budget.history()]);
      repository.put(AIRTIME_HISTORY, Object.fromEntries(histories));
    });
  }

  get(networkId: string): Radio {
    return this.#entry(networkId);
  }

  attached(): Radio[] {
    return [...this.#radios.values()].filter(({ scheduler }) => scheduler.transmitter);
  }

  attach(networkId: string, transmitter: Transmitter): void {
    const radio = this.#entry(networkId);
    radio.unlisten?.();
    radio.unlisten = transmitter.received.on((received) => this.#receive(networkId, received));
    radio.scheduler.use(transmitter);
    this.attachmentChanged.emit({ networkId, isAttached: true });
  }

  /** Fails the network's waiting packets, and later ones until it is attached again. */
  detach(networkId: string): void {
    const radio = this.#radios.get(networkId);
    if (!radio?.scheduler.transmitter) return;
    radio.unlisten?.();
    radio.scheduler.use(undefined);
    this.attachmentChanged.emit({ networkId, isAttached: false });
  }

  /** From starting to send a packet to its end on air, on the slowest network. */
  durationMs(request: Request): number {
    const durations = this.attached().map(({ scheduler }) =>
      scheduler.transmitter?.durationMs(request) ?? 0
    );
    return durations.length > 0
      ? Math.max(...durations)
      : requestAirtimeMs(request) + UNATTACHED_OVERHEAD_MS;
  }

  hasCueWithin(withinMs: number): boolean {
    return this.attached().some(({ scheduler }) => scheduler.hasCueWithin(withinMs));
  }

  /** How long ago a packet was last handed to any network. */
  sinceLastStartMs(): number {
    const starts = this.attached().map(({ scheduler }) => scheduler.startedAt);
    return this.#clock.now() - Math.max(...starts);
  }

  /** Whether blocking the event loop now could make a cue late, or with `mindsCopies` an urgent copy. */
  isBadMomentToBlock({ mindsCopies = true } = {}): boolean {
    return this.attached().some(({ scheduler }) =>
      (mindsCopies ? scheduler.isSendingCue : scheduler.isSendingRunsCue) ||
      scheduler.hasCueWithin(BLOCKING_CLEARANCE_MS)
    );
  }

  /** The settings of the LoRa network whose packets take longest. */
  slowestRf(): RfConfig | undefined {
    return this.attached().flatMap(({ scheduler }) => scheduler.transmitter?.rf ?? [])
      .sort((a, b) =>
        frameAirtimeMs(TYPICAL_FRAME_BYTES, b) - frameAirtimeMs(TYPICAL_FRAME_BYTES, a)
      )[0];
  }

  book(networkId: string, airtimeMs: number, purpose: Purpose): void {
    this.get(networkId).budget.add(airtimeMs, purpose);
    if (airtimeMs > 0) this.#saveAirtime.request();
  }

  /** What a network transmits with, or will once its gateway is back. */
  rfOf(networkId: string): RfConfig {
    return this.get(networkId).scheduler.transmitter?.rf ?? this.storedRfOf(networkId) ??
      DEFAULT_RF;
  }

  /** The limit that the operator set, if any. It stays whatever the channel. */
  chosenDutyLimit(networkId: string): number | undefined {
    const limits = this.#repository.setting(CHOSEN_LIMITS);
    return Object.hasOwn(limits, networkId) ? limits[networkId] : undefined;
  }

  /** While a gateway is not tuned as its network is stored, the stricter of the two limits. */
  dutyPercentOf(networkId: string): number {
    const tunings = [this.rfOf(networkId), this.storedRfOf(networkId)];
    return this.chosenDutyLimit(networkId) ??
      Math.min(...tunings.map((rf) => (rf && rulesFor(rf).dutyPercent) ?? UNLIMITED_PERCENT));
  }

  airtimeOf(networkId: string): OnNetwork<AirtimeUse> {
    return { networkId, ...this.get(networkId).budget.use(this.dutyPercentOf(networkId)) };
  }

  /** The use of every LoRa network, the fullest first. */
  airtime(): OnNetwork<AirtimeUse>[] {
    this.#entry(DEFAULT_NETWORK_ID);
    return [...this.#radios.values()]
      .map(({ networkId, scheduler }) => ({ use: this.airtimeOf(networkId), scheduler }))
      .filter(({ use, scheduler }) =>
        scheduler.transmitter?.isSharedAir ??
          (use.usedMs > 0 || use.networkId === DEFAULT_NETWORK_ID)
      )
      .map(({ use }) => use)
      .sort((a, b) => b.fraction - a.fraction);
  }

  /** Without a percentage, the channel's own limit applies again. */
  setDutyLimit(networkId: string, percent: number | undefined): void {
    const { [networkId]: _, ...others } = this.#repository.setting(CHOSEN_LIMITS);
    const limits = percent === undefined ? others : { ...others, [networkId]: percent };
    this.#repository.put(CHOSEN_LIMITS, limits);
  }

  close(): void {
    this.#saveAirtime.close();
  }

  #entry(networkId: string): Radio & { heard: Emitter<Heard>; unlisten?: Cancel } {
    const known = this.#radios.get(networkId);
    if (known) return known;
    const heard = new Emitter<Heard>();
    const scheduler = new Scheduler(this.#clock);
    const budget = new AirtimeBudget(
      this.#clock,
      this.#repository.setting(AIRTIME_HISTORY)[networkId],
      () => rulesFor(this.rfOf(networkId)).band,
    );
    scheduler.sent.on((sent) => {
      this.book(networkId, sent.airtimeMs, sent.purpose);
      this.sent.emit({ ...sent, networkId });
    });
    const replies = new ReplyWaiter(this.#clock, scheduler, heard, this.hush);
    const radio = { networkId, scheduler, budget, heard, replies };
    this.#radios.set(networkId, radio);
    return radio;
  }

  #receive(networkId: string, { frame, rssi, snr }: Received): void {
    if (!("reply" in frame)) return this.rivalHeard.emit({ networkId, sender: frame.sender });
    // Stock radios deliver frames that failed their CRC. This one can be told by its two addresses.
    if (frame.reply.op === "IDENTIFY_REPLY" && !frame.reply.mac.endsWith(frame.sender)) return;
    const heard = { ...frame, ...withoutMark(frame.reply), rssi, snr };
    this.heard.emit({ ...heard, networkId });
    this.#entry(networkId).heard.emit(heard);
  }
}

/** The error for a command whose packet did not go out or was not answered. */
export function sendFailure(reason: FailureReason | "no_reply"): RequestError {
  if (reason === "no_reply") {
    return new RequestError("timeout", "The node did not answer", {
      hint: "Check that it is switched on and in range.",
    });
  }
  return new RequestError("unavailable", `Not sent: ${FAILURE_TEXT[reason]}`, {
    hint: "Check the gateway in Settings, then try again.",
    extra: { reason },
  });
}
