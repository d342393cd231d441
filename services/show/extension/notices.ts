import type { Request } from "../../../protocol/requests.ts";
import type { Clock } from "../../base/clock.ts";
import type { Devices } from "../../fleet/devices.ts";
import type { ExtendedNodes } from "../../fleet/extension/extended_nodes.ts";
import type { Radio } from "../../radio/radios.ts";
import type { SendOptions } from "../../radio/scheduler.ts";
import type { Believed } from "../believed/believed.ts";
import { Notice } from "./notice.ts";
import { meant } from "./packer.ts";
import { asNotice, keepingNotice } from "./packing.ts";

export interface NoticesDeps {
  readonly clock: Clock;
  readonly devices: Devices;
  readonly extended: ExtendedNodes;
  readonly believed: Believed;
}

export interface NoticeTerms {
  /** How many copies a network can spare the airtime for. Asked before the first is due. */
  readonly noticeCopies: (networkId: string) => number;
  /** Told when lights or a gateway have word of it, and will show it without the host. */
  readonly onNotice: () => void;
}

export interface Announced extends Omit<SendOptions, "priority"> {
  /** What goes on air at the instant, and the requests in it. */
  readonly packet: Request;
  readonly carried: readonly Request[];
  /** What it fires, if it is a trigger. */
  readonly arms: readonly Request[];
  readonly terms: NoticeTerms;
  readonly onKept: () => void;
}

/** The notices that stand. */
export class Notices {
  readonly #standing = new Map<Notice, Radio>();
  #cancelled: Promise<void> = Promise.resolve();

  constructor(private readonly deps: NoticesDeps) {}

  /** `kept` gives how the light came about without the host's packet, or undefined if it did not. */
  give(
    radio: Radio,
    { packet, carried, arms, terms, endAt, isCovered = () => false, ...options }: Announced,
  ): { kept: Promise<{ endedAt: number; missed: string[] } | undefined> } | undefined {
    const { clock, devices, extended, believed } = this.deps;
    const { scheduler, networkId } = radio;
    if (endAt === undefined || endAt <= clock.now()) return undefined;
    const addressed = meant(devices.onNetwork(networkId), arms.length > 0 ? arms : carried);
    const lights = addressed.filter((device) => extended.has(device));
    if (lights.length === 0 && !scheduler.transmitter?.canHold) return undefined;
    const notice = new Notice({
      ...options,
      clock,
      scheduler,
      believed,
      lights,
      isMixed: devices.onNetwork(networkId).some((device) => !extended.has(device)),
      isCovered,
      copies: terms.noticeCopies(networkId),
      onOut: terms.onNotice,
      cue: packet,
      at: endAt,
      packetFor: (ms) => asNotice(carried, { arms, ms }),
    });
    this.#standing.set(notice, radio);
    const kept = notice.kept.then((isKept) => {
      this.#standing.delete(notice);
      this.#cancelled = this.#cancelled.then(() => notice.cancelled);
      const missed = scheduler.transmitter?.holds?.(packet)
        ? []
        : addressed.filter((device) => !lights.includes(device));
      return isKept ? { endedAt: endAt, missed: missed.map(({ addr }) => addr) } : undefined;
    });
    return { kept };
  }

  /** Resolves when those withdrawn so far have been taken back on air. */
  settled(): Promise<void> {
    return this.#cancelled;
  }

  /** Any look takes a notice back. One that goes out while the green stands must say that it does not. */
  sparedBy(packet: Request, radio: Radio): Request {
    for (const [notice, own] of this.#standing) {
      if (own === radio && notice.isWithNodes) return keepingNotice(packet);
    }
    return packet;
  }
}
