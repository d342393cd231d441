import { type Address, ANY_GROUP, BROADCAST, Flag } from "../../protocol/constants.ts";
import type { Request } from "../../protocol/requests.ts";
import { Emitter } from "../base/emitter.ts";
import { type Clock, sleep } from "../base/clock.ts";
import type { Log } from "../base/log.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { Radio, Radios } from "../radio/radios.ts";
import type { FailureReason } from "../radio/transmitter.ts";
import { type Device, radioAddress } from "../state/fleet_records.ts";
import type { Stage } from "./stage.ts";

export interface BlackoutCheck {
  readonly isChecking: boolean;
  /** MACs that reported a brightness above 0. */
  readonly stillLit: readonly string[];
  /** MACs that did not answer, so that nothing is known of them. */
  readonly unconfirmed: readonly string[];
}

export interface BlackoutDeps {
  readonly clock: Clock;
  readonly log: Log;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly stage: Stage;
}

/** A node that waits to reply is deaf, so the pair is repeated after these pauses. */
const REPEAT_PAUSES_MS = [300, 500, 1400];
const DRY_SWEEPS = 3;
const CHECK_ROUNDS = 4;
const UNCHECKED: BlackoutCheck = { isChecking: false, stillLit: [], unconfirmed: [] };

/** Whatever its offset state, a node passes exactly one of the two, and that one darkens it. */
export function darkPair(receiver: Address): Request[] {
  return [0, Flag.OFFSET_MODE].map((offsetFlag) => ({
    op: "CONTROL",
    receiver,
    groupId: ANY_GROUP,
    flags: Flag.HAS_BRI | Flag.FORCE_TT0 | offsetFlag,
    fields: { brightness: 0 },
  }));
}

/** Darkens every node, and keeps at it until each has said that it is dark. */
export class Blackout {
  readonly changed: Emitter = new Emitter();
  readonly #deps: BlackoutDeps;
  #check = UNCHECKED;
  #controller: AbortController | undefined;
  #sending: Promise<FailureReason | undefined> | undefined;
  #checked: Promise<void> = Promise.resolve();

  constructor(deps: BlackoutDeps) {
    this.#deps = deps;
    deps.fleet.intake.heard.on(({ device, heard: { reply } }) => {
      if (!this.#controller || reply.op !== "STATUS_REPLY") return;
      const others = (addrs: readonly string[]): string[] =>
        addrs.filter((addr) => addr !== device.addr);
      const stillLit = [
        ...others(this.#check.stillLit),
        ...(reply.brightness > 0 ? [device.addr] : []),
      ];
      this.#update({ stillLit, unconfirmed: others(this.#check.unconfirmed) });
      if (reply.brightness > 0) this.darken(device);
    });
  }

  get check(): BlackoutCheck {
    return this.#check;
  }

  /** Resolves once the first pair is out on every network, with the reason if none took it. */
  engage(): Promise<FailureReason | undefined> {
    // Starting over at every press of a bouncing button would never get to the second packet.
    return this.#sending ?? this.restart();
  }

  /** Begins the sequence anew, as a network that has just come back needs. */
  restart(): Promise<FailureReason | undefined> {
    this.#controller?.abort();
    const { signal } = this.#controller = new AbortController();
    const sent: Promise<FailureReason | undefined> = this.#sending = this.#broadcast(signal)
      .finally(() => {
        if (this.#sending === sent) this.#sending = undefined;
      });
    this.#update({ ...UNCHECKED, isChecking: true });
    this.#checked = sent.then(() => this.#repeatAndCheck(signal))
      .catch((error) => this.#deps.log.error("The blackout check failed", error));
    return sent;
  }

  /** Resolves when the repeats and the check have ended. */
  checked(): Promise<void> {
    return this.#checked;
  }

  release(): void {
    this.#controller?.abort();
    this.#controller = this.#sending = undefined;
    this.#update(UNCHECKED);
  }

  /** For a node that has come back lit. Does nothing unless blackout is on. */
  async darken(device: Device): Promise<void> {
    const signal = this.#controller?.signal;
    if (!signal) return;
    const radio = this.#deps.radios.get(device.networkId);
    // While replies are awaited, the pair could find the node deaf or collide with one.
    await radio.replies.inQuiet(
      { priority: "blackout", signal },
      () => this.#sendPair(radio, radioAddress(device), signal),
    );
  }

  async #broadcast(signal: AbortSignal): Promise<FailureReason | undefined> {
    const failures = await Promise.all(
      this.#deps.radios.attached().map((radio) => this.#sendPair(radio, BROADCAST, signal)),
    );
    return failures.includes(undefined) ? undefined : failures[0] ?? "no_gateway";
  }

  /** Both are queued at once, so that nothing gets between them. */
  async #sendPair(
    radio: Radio,
    receiver: Address,
    signal: AbortSignal,
  ): Promise<FailureReason | undefined> {
    const options = { priority: "blackout", layer: "shown", radios: [radio], signal } as const;
    const deliveries = await Promise.all(
      darkPair(receiver).map((request) => this.#deps.stage.send(request, options)),
    );
    // Cancelled means that a newer blackout has taken over, or that it was released.
    return deliveries.flatMap((delivery) =>
      delivery.ok || delivery.reason === "cancelled" ? [] : [delivery.reason]
    )[0];
  }

  async #repeatAndCheck(signal: AbortSignal): Promise<void> {
    const { clock, fleet, radios, log } = this.#deps;
    for (const pauseMs of REPEAT_PAUSES_MS) {
      await sleep(clock, pauseMs, signal);
      if (signal.aborted) return;
      await this.#broadcast(signal);
    }
    const how = { priority: "command", signal } as const;
    // A rebooted node obeys nothing until it is paired; pairing it gets it darkened.
    await Promise.all(
      radios.attached().map(({ networkId }) => fleet.discovery.sweep(networkId, how, DRY_SWEEPS)),
    );
    let suspects = fleet.devices.list();
    for (let round = 0; round < CHECK_ROUNDS && suspects.length > 0; round++) {
      const { statuses } = await fleet.rollCall(suspects, how);
      if (signal.aborted) return;
      const silent = suspects.filter(({ addr }) =>
        !statuses.has(addr) && !this.#check.stillLit.includes(addr)
      );
      this.#update({
        unconfirmed: [...this.#check.unconfirmed, ...silent.map(({ addr }) => addr)],
      });
      suspects = fleet.devices.findAll(this.#check.stillLit);
    }
    if (signal.aborted) return;
    if (suspects.length > 0) {
      log.warn(`Still lit under blackout: ${suspects.map(({ name }) => name).join(", ")}`);
    }
    this.#update({ isChecking: false });
  }

  #update(changes: Partial<BlackoutCheck>): void {
    this.#check = { ...this.#check, ...changes };
    this.changed.emit();
  }
}
