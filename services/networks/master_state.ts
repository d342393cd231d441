import { GatewayState, RejectReason } from "../../protocol/constants.ts";
import type { GatewayMessage } from "../../protocol/usb.ts";
import { Emitter } from "../base/emitter.ts";
import type { Clock } from "../base/clock.ts";

export interface StateReport {
  readonly state: string;
  readonly state_byte: number;
  readonly state_metadata_ms: number;
}

export interface MasterSnapshot extends StateReport {
  readonly last_event: string | null;
  readonly last_event_ts: number;
  readonly last_error: string | null;
}

export const UNKNOWN_STATE: StateReport = {
  state: "UNKNOWN",
  state_byte: 255,
  state_metadata_ms: 0,
};

const REJECT_NAMES: Readonly<Record<number, string>> = {
  [RejectReason.BUSY]: "txpending",
  [RejectReason.OVERSIZE]: "oversize",
  [RejectReason.EMPTY]: "zerolen",
};

const STATE_NAMES: ReadonlyMap<number, string> = new Map(
  Object.entries(GatewayState).map(([name, byte]) => [byte, name]),
);

export function stateReport(event: { state: number; windowMs?: number }): StateReport {
  return {
    state: STATE_NAMES.get(event.state) ?? UNKNOWN_STATE.state,
    state_byte: event.state,
    state_metadata_ms: event.windowMs ?? 0,
  };
}

export const IDLE_STATE: StateReport = stateReport({ state: GatewayState.IDLE });

export const NO_MASTER: MasterSnapshot = {
  ...UNKNOWN_STATE,
  last_event: null,
  last_event_ts: 0,
  last_error: null,
};

/** A gateway's state and latest event, as the JSON API's `master` shows them. */
export class MasterState {
  readonly changed: Emitter<MasterSnapshot> = new Emitter();
  #snapshot = NO_MASTER;

  constructor(private readonly clock: Clock) {}

  snapshot(): MasterSnapshot {
    return this.#snapshot;
  }

  /** Records an event, which may be the host's own, such as `TASK_DISCOVER_START`. */
  note(event: string, changes: Partial<MasterSnapshot> = {}): void {
    const last_event_ts = this.clock.wallTime() / 1000;
    this.#snapshot = { ...this.#snapshot, ...changes, last_event: event, last_event_ts };
    this.changed.emit(this.#snapshot);
  }

  noteLoss(reason: string): void {
    this.note("USB_ERROR", { ...UNKNOWN_STATE, last_error: reason });
  }

  noteMessage(message: GatewayMessage): void {
    switch (message.op) {
      case "EV_STATE_CHANGED":
        return this.note("STATE_CHANGED", { ...stateReport(message), last_error: null });
      case "EV_STATE_REPORT":
        return this.note("STATE_REPORT", { ...stateReport(message), last_error: null });
      case "EV_TX_DONE":
        return this.note("TX_DONE");
      case "EV_TX_REJECTED":
        return this.note(`TX_REJECTED (${REJECT_NAMES[message.reason] ?? "unknown"})`);
      case "EV_ERROR":
        return this.note("USB_ERROR", { last_error: new TextDecoder().decode(message.data) });
      case "RECEIVED":
        return "reply" in message.frame ? this.note(message.frame.reply.op) : undefined;
      case "IDENTITY":
      case "EV_RF_CHANGED":
      case "EV_FEATURES":
      case "EV_HELD_DONE":
        return;
    }
  }
}
