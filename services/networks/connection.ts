import { ANY_GROUP, RfReason } from "../../protocol/constants.ts";
import type { Request } from "../../protocol/requests.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import { Emitter } from "../base/emitter.ts";
import { type Cancel, type Clock, every } from "../base/clock.ts";
import { GatewayDriver } from "../radio/gateway_driver.ts";
import type { Link } from "../radio/link.ts";
import { PortError } from "../radio/links/port_error.ts";
import { isTcpPort } from "../radio/links/tcp_link.ts";
import type { Received, Transmission, Transmitter } from "../radio/transmitter.ts";

/** Opening the port may reset the board, which then needs a moment to start. */
const PROBE_ROUNDS = 9;
const PROBE_ROUND_MS = 250;
const HEARTBEAT_MS = 1000;
const HEARTBEATS_MISSED_WHEN_LOST = 3;

/** A gateway that has answered. It is its network's transmitter. */
export class Connection implements Transmitter {
  readonly isSharedAir = true;
  readonly received: Emitter<Received> = new Emitter();
  /** Fires once, with the reason. */
  readonly lost: Emitter<string> = new Emitter();
  readonly driver: GatewayDriver;
  /** Null only for a port given by name whose gateway does not say. */
  mac: string | null = null;
  /** Its settings when at home. Null for firmware before v0.1.5, which cannot be retuned. */
  rf: RfConfig | null = null;
  /** While it visits other channels, what it hears is kept from its network. */
  isAway = false;
  isOpen = true;
  #stopHeartbeat: Cancel | undefined;

  constructor(private readonly link: Link, private readonly clock: Clock) {
    this.driver = new GatewayDriver({ link, clock });
    this.driver.received.on((received) => this.isAway || this.received.emit(received));
    this.driver.messages.on((message) => {
      if (message.op === "IDENTITY") this.mac ??= message.mac;
      const isRetuned = message.op === "EV_RF_CHANGED" && message.reason === RfReason.OK;
      if (isRetuned && !this.isAway) this.rf = this.driver.rf;
    });
    this.driver.unresponsive.on(() => this.drop("it stopped answering"));
    link.lost.on((reason) => this.drop(reason));
  }

  get port(): string {
    return this.link.name;
  }

  /** A packet that has the gateway transmit, and nothing else: no node has the gateway's address. */
  get packetToNobody(): Request {
    return { op: "STATUS", receiver: this.mac?.slice(-6) ?? "000000", groupId: ANY_GROUP };
  }

  /** Throws a `PortError` unless a usable gateway answers. */
  async handshake({ needsIdentity }: { needsIdentity: boolean }): Promise<void> {
    let anonymousAnswers = 0;
    for (let round = 0; round < PROBE_ROUNDS && this.isOpen; round++) {
      const knewMac = this.mac !== null;
      // Answers come in order, so the state report shows that the other two are not coming.
      this.driver.ask({ op: "GW_IDENTIFY" }, "IDENTITY", PROBE_ROUND_MS);
      this.driver.ask({ op: "GW_GET_RF_CONFIG" }, "EV_RF_CHANGED", PROBE_ROUND_MS);
      const state = this.driver.ask({ op: "GW_STATE_REQUEST" }, "EV_STATE_REPORT", PROBE_ROUND_MS);
      if (await state) {
        if (this.mac || (!needsIdentity && anonymousAnswers++ > 0)) return this.#startHeartbeat();
      } else if (knewMac && this.isOpen && round >= 2) {
        throw new PortError(
          "old_firmware",
          `The gateway at ${this.port} has firmware older than v0.1.3. Flash a newer one.`,
        );
      }
    }
    throw new PortError(
      "silent",
      `Nothing at ${this.port} answers as a RaceLink gateway. Check the port. A Heltec V4 board ` +
        "needs gateway firmware v0.1.10 or later.",
    );
  }

  transmit(request: Request, signal?: AbortSignal, expiresAt?: number): Promise<Transmission> {
    return this.driver.transmit(request, signal, expiresAt);
  }

  get canHold(): boolean {
    return this.driver.canHold;
  }

  get isTimed(): boolean {
    return this.driver.isTimed;
  }

  askFeatures(): void {
    this.driver.askFeatures();
  }

  hold(request: Request, endAt: number): Cancel | undefined {
    return this.driver.hold(request, endAt);
  }

  holds(request: Request): boolean {
    return this.driver.holds(request);
  }

  hasSent(request: Request): Promise<boolean> {
    return this.driver.hasSent(request);
  }

  airtimeMs(request: Request): number {
    return this.driver.airtimeMs(request);
  }

  durationMs(request: Request): number {
    return this.driver.durationMs(request);
  }

  /** Gives the gateway up, so that its port is opened afresh. */
  drop(reason: string): void {
    if (!this.isOpen) return;
    this.close();
    this.lost.emit(reason);
  }

  close(): Promise<void> {
    this.isOpen = false;
    this.#stopHeartbeat?.();
    this.driver.close();
    return this.link.close();
  }

  /** A cut network cable closes no socket, so a remote gateway is asked whether it is there. */
  #startHeartbeat(): void {
    if (!isTcpPort(this.port) || !this.isOpen) return;
    let missed = 0;
    this.driver.messages.on(() => missed = 0);
    this.#stopHeartbeat = every(this.clock, HEARTBEAT_MS, () => {
      if (missed++ >= HEARTBEATS_MISSED_WHEN_LOST) return this.drop("it stopped answering");
      if (this.mac) this.driver.ask({ op: "GW_IDENTIFY" }, "IDENTITY");
      else this.driver.ask({ op: "GW_STATE_REQUEST" }, "EV_STATE_REPORT");
    });
  }
}
