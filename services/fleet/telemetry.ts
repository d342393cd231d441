import { AckStatus } from "../../protocol/constants.ts";
import type { ReplyOf } from "../../protocol/replies.ts";
import { Emitter } from "../base/emitter.ts";
import type { Clock } from "../base/clock.ts";
import type { Heard } from "../radio/reply_waiter.ts";
import { DeferredWrite, type DeferredWriteDeps } from "../state/deferred_write.ts";
import { type Device, DEVICES } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { defineTable, type Table } from "../state/tables.ts";
import { type Battery, BATTERY_THRESHOLDS, judgeBattery, peakOf } from "./battery.ts";

/** `unknown` is a node that has been neither heard nor given up on since the host started. */
export type Presence = "online" | "overdue" | "offline" | "unknown";

export interface Sample {
  /** Unix milliseconds. */
  readonly time: number;
  readonly voltageMv: number;
  readonly rssi: number;
}

/** The last preset sent to a node, or what it last reported. */
export interface LastLight {
  readonly flags: number;
  readonly presetId: number;
  readonly brightness: number;
}

export interface Reading extends LastLight {
  readonly effectId: number;
  readonly configByte: number;
  readonly voltageMv: number;
  readonly peakMv: number;
  readonly nodeRssi: number;
  readonly nodeSnr: number;
  readonly hostRssi: number;
  readonly hostSnr: number;
  /** Unix milliseconds; 0 for never. */
  readonly lastSeen: number;
  /** Monotonic time; undefined for never. */
  readonly heardAt?: number;
  /** Requests to this node alone that went unanswered since it was last heard. */
  readonly misses: number;
  /** Read from our own firmware on request; stock firmware has none. */
  readonly buildId?: number;
  readonly lastAck?: { readonly ok: boolean; readonly time: number } & ReplyOf<"ACK">;
  /** Oldest first. */
  readonly history: readonly Sample[];
}

export const LAST_LIGHTS: Table<LastLight & { readonly addr: string }> = defineTable(
  "host",
  "last_lights",
  ({ addr }) => addr,
);

export const OFFLINE_AFTER_MISSES = 5;
const OVERDUE_AFTER_MISSES = 2;
const OVERDUE_AFTER_MS = 30 * 60_000;
/** The background poll needs longer to get round a large fleet. */
const POLL_MS_PER_DEVICE = 60_000;
const HISTORY_LENGTH = 120;
const HISTORY_STEP_MS = 60_000;
const SAVE_DELAY_MS = 2000;

const NEVER_HEARD: Reading = {
  flags: 1,
  presetId: 1,
  brightness: 70,
  effectId: 0,
  configByte: 0,
  voltageMv: 0,
  peakMv: 0,
  nodeRssi: 0,
  nodeSnr: 0,
  hostRssi: 0,
  hostSnr: 0,
  lastSeen: 0,
  misses: 0,
  history: [],
};

/** What the nodes last said, and whether they are still there. */
export class Telemetry {
  /** The MAC of a device whose reading changed. */
  readonly changed: Emitter<string> = new Emitter();
  readonly wasReset: Emitter = new Emitter();
  readonly #clock: Clock;
  readonly #repository: Repository;
  readonly #readings = new Map<string, Reading>();
  readonly #unsaved = new Set<string>();
  readonly #save: DeferredWrite;

  constructor(deps: DeferredWriteDeps) {
    this.#clock = deps.clock;
    this.#repository = deps.repository;
    this.#save = new DeferredWrite(deps, SAVE_DELAY_MS, () => this.#store());
    // What a reading means has changed, so whoever shows one must look again.
    deps.repository.watch([BATTERY_THRESHOLDS], () => {
      for (const addr of this.#readings.keys()) this.update({ addr }, {});
    });
    deps.repository.watch([DEVICES], () => {
      for (const addr of this.#readings.keys()) {
        if (!deps.repository.get(DEVICES, addr)) this.#readings.delete(addr);
      }
    });
  }

  /** The same object until something changes. */
  of({ addr }: Pick<Device, "addr">): Reading {
    let reading = this.#readings.get(addr);
    if (!reading) {
      this.#readings.set(
        addr,
        reading = { ...NEVER_HEARD, ...this.#repository.get(LAST_LIGHTS, addr) },
      );
    }
    return reading;
  }

  presence(device: Pick<Device, "addr">): Presence {
    const { heardAt, misses } = this.of(device);
    if (misses >= OFFLINE_AFTER_MISSES) return "offline";
    if (heardAt === undefined) return "unknown";
    const pollCycleMs = this.#repository.list(DEVICES).length * POLL_MS_PER_DEVICE;
    const isOld = this.#clock.now() - heardAt > Math.max(OVERDUE_AFTER_MS, pollCycleMs);
    return isOld || misses >= OVERDUE_AFTER_MISSES ? "overdue" : "online";
  }

  isOnline(device: Pick<Device, "addr">): boolean {
    const presence = this.presence(device);
    return presence === "online" || presence === "overdue";
  }

  battery(device: Device): Battery | undefined {
    const thresholds = this.#repository.setting(BATTERY_THRESHOLDS);
    return judgeBattery(this.of(device), device.specials.battery_cells, thresholds);
  }

  update(device: Pick<Device, "addr">, changes: Partial<Reading>): void {
    this.#readings.set(device.addr, { ...this.of(device), ...changes });
    if (changes.brightness !== undefined) {
      this.#unsaved.add(device.addr);
      this.#save.request();
    }
    this.changed.emit(device.addr);
  }

  heard(device: Device, { reply, rssi, snr }: Heard): void {
    this.update(device, {
      hostRssi: rssi,
      hostSnr: snr,
      lastSeen: this.#clock.wallTime(),
      heardAt: this.#clock.now(),
      misses: 0,
      ...(reply.op === "STATUS_REPLY" ? this.#fromStatus(this.of(device), reply, rssi) : {}),
    });
  }

  missed(device: Device): void {
    this.update(device, { misses: this.of(device).misses + 1 });
  }

  acknowledged(device: Device, ack: ReplyOf<"ACK"> | undefined): void {
    const lastAck = ack &&
      { ...ack, ok: ack.status === AckStatus.OK, time: this.#clock.wallTime() };
    this.update(device, { lastAck });
  }

  /** Forgets everything that a restart would. */
  reset(): void {
    for (const [addr, { flags, presetId, brightness }] of this.#readings) {
      this.#readings.set(addr, { ...NEVER_HEARD, flags, presetId, brightness });
      this.changed.emit(addr);
    }
    this.wasReset.emit();
  }

  close(): void {
    this.#save.close();
  }

  #fromStatus(before: Reading, status: ReplyOf<"STATUS_REPLY">, rssi: number): Partial<Reading> {
    const { flags, brightness, effectId, configByte, vbatMv: voltageMv } = status;
    const sample = { time: this.#clock.wallTime(), voltageMv, rssi };
    // A burst of polls replaces the newest sample instead of pushing the old ones out.
    const isBurst = sample.time - (before.history.at(-2)?.time ?? 0) < HISTORY_STEP_MS;
    const kept = isBurst ? before.history.slice(0, -1) : before.history.slice(1 - HISTORY_LENGTH);
    return {
      flags,
      brightness,
      effectId,
      configByte,
      voltageMv,
      peakMv: peakOf(before.peakMv, voltageMv),
      // The node cuts its RSSI to eight bits.
      nodeRssi: status.rssi > 0 ? status.rssi - 256 : status.rssi,
      nodeSnr: status.snr,
      history: [...kept, sample],
    };
  }

  #store(): void {
    this.#repository.transact((transaction) => {
      for (const addr of this.#unsaved) {
        const reading = this.#readings.get(addr);
        if (!reading) continue;
        const { flags, presetId, brightness } = reading;
        transaction.put(LAST_LIGHTS, { addr, flags, presetId, brightness });
      }
    });
    this.#unsaved.clear();
  }
}
