import { AckStatus } from "../../protocol/constants.ts";
import type { Request } from "../../protocol/requests.ts";
import type { Radios } from "../radio/radios.ts";
import type { Answer, CollectOptions } from "../radio/reply_waiter.ts";
import type { SendOptions } from "../radio/scheduler.ts";
import type { Device } from "../state/fleet_records.ts";
import { OFFLINE_AFTER_MISSES, type Telemetry } from "./telemetry.ts";

export interface AskOptions extends SendOptions, Pick<CollectOptions, "cannotWait"> {
  /** By default as many as it takes to tell a lossy link from a dead node. */
  readonly attempts?: number;
  /** Silence is no sign of absence, as for an option that not every firmware has. */
  readonly mayStaySilent?: boolean;
}

const ATTEMPTS = OFFLINE_AFTER_MISSES + 3;
const ATTEMPTS_WHEN_OFFLINE = 3;

/** Asks single nodes, with retries, and counts their silences. */
export class NodeRequests {
  constructor(private readonly deps: { radios: Radios; telemetry: Telemetry }) {}

  attemptsFor(device: Device): number {
    return this.deps.telemetry.presence(device) === "offline" ? ATTEMPTS_WHEN_OFFLINE : ATTEMPTS;
  }

  ask(device: Device, request: Request, options: AskOptions): Promise<Answer> {
    const { radios, telemetry } = this.deps;
    return radios.get(device.networkId).replies.ask(request, {
      ...options,
      attempts: options.attempts ?? this.attemptsFor(device),
      onSilence: options.mayStaySilent ? undefined : () => telemetry.missed(device),
    });
  }

  /** Like `ask`, for a request that is answered with an ACK, which becomes the device's latest. */
  async acknowledged(device: Device, request: Request, options: AskOptions): Promise<Answer> {
    const answer = await this.ask(device, request, options);
    const ack = answer.ok && answer.reply.op === "ACK" ? answer.reply : undefined;
    this.deps.telemetry.acknowledged(device, ack);
    return ack && ack.status !== AckStatus.OK ? { ok: false, reason: "no_reply" } : answer;
  }
}
