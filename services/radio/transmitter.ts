import type { RadioFrame } from "../../protocol/air.ts";
import type { Request } from "../../protocol/requests.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import type { Cancel } from "../base/clock.ts";
import type { Emitter } from "../base/emitter.ts";

export type FailureReason =
  | "no_gateway"
  | "link_lost"
  | "rejected"
  | "dropped"
  | "cancelled"
  | "expired"
  | "covered"
  | "queue_full";

export type Transmission =
  | {
    readonly ok: true;
    /** When the packet ended on air. */
    readonly endedAt: number;
    /** Devices (whole MACs) that it was meant for and is known not to have reached. */
    readonly missed?: readonly string[];
    /** More of those, where devices confirm a packet in their own time. */
    readonly missedLater?: Promise<readonly string[]>;
  }
  | { readonly ok: false; readonly reason: FailureReason };

export interface Received {
  readonly frame: RadioFrame;
  /** As the gateway measured them; 0 where there is no radio. */
  readonly rssi: number;
  readonly snr: number;
}

/** Carries one network's packets. Only that network's scheduler calls `transmit`. */
export interface Transmitter {
  /** True for LoRa: replies collide, and a node is deaf while it waits to send one. */
  readonly isSharedAir: boolean;
  /** The LoRa settings in force, if it has any. */
  readonly rf?: RfConfig | null;
  readonly received: Emitter<Received>;
  /** Called for one packet at a time. Always resolves. No retry follows `signal` or `expiresAt`. */
  transmit(request: Request, signal?: AbortSignal, expiresAt?: number): Promise<Transmission>;
  /** Warns of a packet that should end at `endAt`. It may yet be withdrawn. */
  expect?(request: Request, endAt: number): void;
  /** False until `askFeatures` has shown otherwise. */
  readonly canHold?: boolean;
  askFeatures?(): void;
  /**
   * Has the device itself send a packet to end at `endAt`, if it can. `transmit` of the same object
   * then only gives the outcome, and until then the result takes it back.
   */
  hold?(request: Request, endAt: number): Cancel | undefined;
  /** Whether the device has that packet, or has sent it. */
  holds?(request: Request): boolean;
  /** Waits for the device's word on that packet. False at once if it does not hold it. */
  hasSent?(request: Request): Promise<boolean>;
  /** False while `durationMs` rests on an assumed overhead. */
  readonly isTimed?: boolean;
  /** What the packet costs of the airtime budget. */
  airtimeMs(request: Request): number;
  /** The expected time from calling `transmit` to the end of the packet on air. */
  durationMs(request: Request): number;
}

export const FAILURE_TEXT: Readonly<Record<FailureReason, string>> = {
  no_gateway: "no gateway is connected",
  link_lost: "the gateway was lost while sending",
  rejected: "the gateway refused the packet",
  dropped: "the gateway did not confirm the packet",
  cancelled: "it was cancelled",
  expired: "it could not go out in time",
  covered: "blackout or a safety stop is held",
  queue_full: "too many packets are waiting",
};
