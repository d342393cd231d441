import { AckStatus, type Address, RfReason } from "../../protocol/constants.ts";
import type { Reply } from "../../protocol/replies.ts";
import type { Request } from "../../protocol/requests.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import { Emitter } from "../base/emitter.ts";
import { type Cancel, type Clock, sleep } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import { type Radios, sendFailure } from "../radio/radios.ts";
import { type Heard, ReplyWaiter } from "../radio/reply_waiter.ts";
import { type Lease, Scheduler, type SendOptions } from "../radio/scheduler.ts";
import type { FailureReason } from "../radio/transmitter.ts";
import type { Repository } from "../state/repository.ts";
import type { Connection } from "./connection.ts";
import type { Gateways } from "./gateways.ts";
import { isSameRf } from "./rf_json.ts";
import { AWAY_GATEWAYS } from "./unfinished_work.ts";

export { AWAY_GATEWAYS };

export interface BorrowingDependencies {
  readonly clock: Clock;
  readonly repository: Repository;
  readonly radios: Radios;
  readonly gateways: Gateways;
  /** Aborts when the host stops. */
  readonly closing: AbortSignal;
}

const LEASE_WAIT_MS = 20_000;
const LEASE_POLL_MS = 250;
const MAX_INTERRUPTIONS = 60;
/** Light commands come in bursts, as when a blackout is repeated and verified. */
const PAUSE_AFTER_INTERRUPTION_MS = 1500;
const GATEWAY_REBOOT_MS = 1500;

/** The lights need the gateway at home. */
export class Interrupted extends Error {}

/**
 * Takes a gateway away from its network for `work`, and brings it home afterwards. Light commands
 * win: `work` is broken off for them and called again, so it must be safe to repeat.
 */
export function withBorrowedGateway<Result>(
  deps: BorrowingDependencies,
  connection: Connection,
  work: (borrowed: BorrowedGateway) => Promise<Result>,
): Promise<Result> {
  return despiteInterruptions(deps, async () => {
    await using borrowed = await BorrowedGateway.borrow(deps, connection);
    return await work(borrowed);
  });
}

/** Calls `attempt` until it is not broken off, and `meanwhile` each time that it is. */
export async function despiteInterruptions<Result>(
  deps: BorrowingDependencies,
  attempt: () => Promise<Result>,
  meanwhile?: () => Promise<void>,
): Promise<Result> {
  for (let interruptions = 0; interruptions < MAX_INTERRUPTIONS; interruptions++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
    }
    await meanwhile?.();
    await sleep(deps.clock, PAUSE_AFTER_INTERRUPTION_MS, deps.closing);
  }
  throw radioInUse();
}

export function radioInUse(): RequestError {
  return new RequestError("conflict", "The radio is in use for the lights", {
    hint: "Stop the running scene and try again between heats.",
  });
}

/** The gateway's settings at home. Throws for firmware that cannot be retuned. */
export function requireTunable({ rf, port }: Connection): RfConfig {
  if (rf) return rf;
  throw new RequestError("invalid", `The gateway at ${port} has fixed radio settings`, {
    hint: "Flash gateway firmware v0.1.5 or later.",
  });
}

/** Sole use of one gateway, on any channel. What it hears meanwhile stays out of the fleet. */
export class BorrowedGateway {
  /** Other masters that were heard. */
  readonly rivals: Set<Address> = new Set();
  readonly #signal: AbortSignal;
  readonly #scheduler: Scheduler;
  readonly #replies: ReplyWaiter;
  readonly #options: SendOptions;
  readonly #stopListening: Cancel;
  #isDeaf = false;

  private constructor(
    private readonly deps: BorrowingDependencies,
    private readonly connection: Connection,
    private readonly held: { networkId?: string; lease?: Lease; yields: boolean },
  ) {
    const heard = new Emitter<Heard>();
    const needs = held.lease && held.yields ? [held.lease.signal] : [];
    this.#signal = AbortSignal.any([deps.closing, ...needs]);
    this.#options = { priority: "task", signal: this.#signal };
    this.#scheduler = new Scheduler(deps.clock);
    this.#scheduler.use(connection.driver);
    this.#scheduler.sent.on(({ airtimeMs, outcome }) => {
      this.#isDeaf &&= !outcome.ok;
      if (held.networkId) deps.radios.book(held.networkId, airtimeMs, "setup");
    });
    this.#replies = new ReplyWaiter(deps.clock, this.#scheduler, heard);
    this.#stopListening = connection.driver.received.on(({ frame, rssi, snr }) => {
      if ("reply" in frame) heard.emit({ ...frame, rssi, snr });
      else this.rivals.add(frame.sender);
    });
    connection.isAway = true;
  }

  /** With `yields` off, light commands wait until the gateway is given back. */
  static async borrow(
    deps: BorrowingDependencies,
    connection: Connection,
    { yields = true }: { yields?: boolean } = {},
  ): Promise<BorrowedGateway> {
    requireTunable(connection);
    const giveUpAt = deps.clock.now() + LEASE_WAIT_MS;
    while (deps.clock.now() < giveUpAt) {
      if (deps.closing.aborted) throw sendFailure("cancelled");
      if (!connection.isOpen) throw sendFailure("link_lost");
      const networkId = deps.gateways.bindings.networkIdOf(connection);
      const lease = networkId ? await deps.radios.get(networkId).scheduler.lease() : undefined;
      const isFree = !connection.isAway && (lease || !networkId);
      if (isFree) return new BorrowedGateway(deps, connection, { networkId, lease, yields });
      lease?.release();
      await sleep(deps.clock, LEASE_POLL_MS, deps.closing);
    }
    throw radioInUse();
  }

  /** Retunes until the gateway is given back. */
  async tune(rf: RfConfig): Promise<void> {
    this.#checkInterrupted();
    const { mac, driver } = this.connection;
    if (isSameRf(rf, driver.rf)) return;
    if (mac && !this.deps.repository.get(AWAY_GATEWAYS, mac)) {
      this.deps.repository.put(AWAY_GATEWAYS, { mac, home: requireTunable(this.connection) });
    }
    await this.#setRf(rf, false);
  }

  /** Makes `rf` the gateway's home. To persist it, the gateway stores it and reboots. */
  async moveHome(rf: RfConfig, { persist }: { persist: boolean }): Promise<void> {
    this.#checkInterrupted();
    await this.#setRf(rf, persist);
    this.connection.rf = rf;
    if (!persist) return;
    this.#isDeaf = false;
    this.#clearAwayMark();
    const rebooted = new AbortController();
    const waits = [
      this.connection.lost.on(() => rebooted.abort()),
      this.connection.driver.messages.on(({ op }) => op === "EV_TX_DONE" && rebooted.abort()),
    ];
    // Its first act after booting is a clock tick. Anything written before that would be lost.
    await sleep(this.deps.clock, GATEWAY_REBOOT_MS, rebooted.signal);
    for (const cancel of waits) cancel();
  }

  async send(request: Request): Promise<void> {
    const outcome = await this.#scheduler.send(request, this.#options);
    if (!outcome.ok) this.#fail(outcome.reason);
  }

  /** Undefined if the node stays silent. */
  async ask(request: Request, attempts: number): Promise<Reply | undefined> {
    for (let attempt = 0; attempt < attempts; attempt++) {
      const answer = await this.#replies.ask(request, this.#options);
      if (answer.ok) return answer.reply;
      if (answer.reason !== "no_reply") this.#fail(answer.reason);
    }
    return undefined;
  }

  async isAcknowledged(request: Request, attempts: number): Promise<boolean> {
    const reply = await this.ask(request, attempts);
    return reply?.op === "ACK" && reply.status === AckStatus.OK;
  }

  async collect(request: Request): Promise<ReadonlyMap<Address, Reply>> {
    const collection = await this.#replies.collect(request, this.#options);
    if (!collection.ok) this.#fail(collection.reason);
    this.#checkInterrupted();
    return collection.replies;
  }

  async pause(ms: number): Promise<void> {
    await sleep(this.deps.clock, ms, this.#signal);
    this.#checkInterrupted();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const { connection } = this;
    try {
      if (connection.isOpen) await this.#goHome();
    } catch {
      // The away mark stays, so the gateway is tuned home when it has been opened again.
      connection.drop("it could not be tuned back to its channel");
    }
    this.#scheduler.use(undefined);
    this.#stopListening();
    connection.isAway = false;
    this.held.lease?.release();
    if (connection.isOpen) this.deps.gateways.bindings.update();
  }

  async #goHome(): Promise<void> {
    const home = requireTunable(this.connection);
    await this.#drain();
    if (!isSameRf(home, this.connection.driver.rf)) await this.#setRf(home, false);
    // A retuned stock gateway listens again only after it has transmitted.
    if (this.#isDeaf && !this.held.lease?.signal.aborted) {
      await this.#scheduler.send(this.connection.packetToNobody, { priority: "task" });
    }
    this.#clearAwayMark();
  }

  /** Drops what still waits, and lets what is on air finish. */
  async #drain(): Promise<void> {
    this.#scheduler.use(undefined);
    (await this.#scheduler.lease())?.release();
    this.#scheduler.use(this.connection.driver);
  }

  async #setRf(rf: RfConfig, persist: boolean): Promise<void> {
    const command = { op: "GW_SET_RF_CONFIG", persist, rf } as const;
    const answer = await this.connection.driver.ask(command, "EV_RF_CHANGED");
    if (!answer) throw new RequestError("timeout", "The gateway did not confirm its new settings");
    if (answer.reason !== RfReason.OK) {
      const cause = answer.reason === RfReason.STORAGE_FAILED ? "could not store" : "refused";
      throw new RequestError("invalid", `The gateway ${cause} the radio settings`);
    }
    this.#isDeaf = true;
  }

  #clearAwayMark(): void {
    const { repository } = this.deps;
    const mark = repository.get(AWAY_GATEWAYS, this.connection.mac ?? "");
    if (mark) repository.transact((transaction) => transaction.delete(AWAY_GATEWAYS, mark.mac));
  }

  #fail(reason: FailureReason): never {
    this.#checkInterrupted();
    throw sendFailure(reason);
  }

  #checkInterrupted(): void {
    if (this.deps.closing.aborted) throw sendFailure("cancelled");
    if (this.#signal.aborted) throw new Interrupted();
  }
}
