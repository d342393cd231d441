import { frameAirtimeMs } from "../../protocol/airtime.ts";
import { fromHex, littleEndian, toHex } from "../../protocol/bytes.ts";
import {
  BROADCAST,
  GatewayFeature,
  GatewayState,
  HELD_PATIENCE_MS,
  MAX_STREAM_BYTES,
  Opcode,
  RejectReason,
  RfReason,
  STREAM_FRAGMENT_BYTES,
} from "../../protocol/constants.ts";
import { DEFAULT_RF, invalidRfField, type RfConfig } from "../../protocol/rf.ts";
import { streamFragments } from "../../protocol/stream.ts";
import {
  decodeHostContent,
  encodeForwarded,
  encodeGatewayMessage,
  type GatewayMessage,
} from "../../protocol/usb.ts";
import type { Cancel } from "../base/clock.ts";
import type { Air, AirPacket, Signal, Station } from "./air.ts";
import type { World } from "./conditions.ts";
import { Firmware, knowsOpcode } from "./firmware_versions.ts";
import { Timers } from "./timers.ts";
import { UsbPort } from "./usb_port.ts";

export interface GatewaySpec {
  readonly mac: string;
  readonly port: string;
  readonly rf?: RfConfig;
  /** What each transmission takes beyond its time on air. */
  readonly overheadMs?: number;
  readonly firmware?: number;
  /** Runs this project's firmware, which can hold a packet until its time. */
  readonly extended?: boolean;
  /** False stops the gateway's own clock tick, which no stock gateway can. */
  readonly autoSync?: boolean;
  /** A board with native USB drops its port when it reboots; one with a bridge chip keeps it. */
  readonly nativeUsb?: boolean;
  readonly uptimeMs?: number;
}

const START_UP_MS = 250;
const REBOOT_DELAY_MS = 100;
const AUTO_SYNC_MS = 30_000;
const BOOT_SYNC_BRIGHTNESS = 128;
const WINDOW_MS = { unicast: 1000, broadcast: 2000, afterFrame: 700 };
const MAX_FORWARDED_BYTES = 32;

/** The gateway checks a request's length and nothing else. */
const BODY_BYTES: Readonly<Record<number, readonly [min: number, max: number]>> = {
  [Opcode.DEVICES]: [2, 2],
  [Opcode.SET_GROUP]: [1, 1],
  [Opcode.STATUS]: [2, 2],
  [Opcode.PRESET]: [4, 4],
  [Opcode.CONFIG]: [5, 5],
  [Opcode.SYNC]: [4, 5],
  [Opcode.STREAM]: [0, Infinity],
  [Opcode.CONTROL]: [3, 21],
  [Opcode.OFFSET]: [2, 7],
  [Opcode.GET_CONFIG]: [1, 1],
  [Opcode.HEADLESS]: [2, 2],
  [Opcode.INDICATE]: [2, 2],
  [Opcode.RF_CONFIG]: [12, 12],
  [Opcode.GET_RF_CONFIG]: [1, 1],
};

/** A stock gateway, bugs included. It starts out running, having just sent a clock tick. */
export class SimulatedGateway implements Station {
  readonly mac: string;
  readonly port: UsbPort;
  readonly signal: Signal = { rssi: -70, snr: 7 };
  readonly loss = 0;
  readonly isExtended: boolean;
  overheadMs: number;
  /** This many of the next transmissions hang, and are dropped without an outcome event. */
  hangs = 0;
  /** False for a worn-out flash memory. */
  canStoreRf = true;
  rf: RfConfig;
  storedRf: RfConfig;
  listeningSince = -Infinity;
  readonly #firmware: number;
  readonly #timers: Timers<"boot" | "autoSync" | "window" | "watchdog" | "held">;
  #isRunning = true;
  #bootedAt: number;
  #state: { state: number; windowMs?: number } = { state: GatewayState.IDLE };
  /** Set while the single transmit slot is taken. */
  #abortSending: Cancel | undefined;
  #keptSyncFlags: number | undefined;
  #syncBrightness = BOOT_SYNC_BRIGHTNESS;
  #window: { lengthMs: number; endsEarly: boolean; deadline: number } | undefined;
  /** Frames that wait in the serial buffer while old firmware blocks on a transmission. */
  #unread: Uint8Array[] = [];
  #held: { content: Uint8Array; dueAt: number } | undefined;
  /** Set while a packet that was held is on air. */
  #heldLateMs: number | undefined;

  constructor(
    private readonly spec: GatewaySpec,
    private readonly world: World,
    private readonly air: Air,
  ) {
    this.mac = spec.mac;
    this.isExtended = spec.extended ?? false;
    this.rf = this.storedRf = spec.rf ?? DEFAULT_RF;
    this.overheadMs = spec.overheadMs ?? 10;
    this.#firmware = spec.firmware ?? Firmware.LATEST_GATEWAY;
    this.#bootedAt = world.clock.now() - (spec.uptimeMs ?? 0);
    this.#timers = new Timers(world.clock);
    this.port = new UsbPort(spec.port, world.clock);
    this.port.frames.on((content) => this.#take(content));
    this.#restartAutoSync();
  }

  get isPluggedIn(): boolean {
    return this.#isRunning || this.#timers.has("boot");
  }

  unplug(): void {
    this.#halt();
    this.port.disappear();
  }

  /** Plugs it in again, on another port if one is named. USB powers it, so it boots. */
  plugIn(port: string = this.port.name): void {
    if (this.isPluggedIn) return;
    this.port.name = port;
    this.port.isPresent = true;
    this.#timers.set("boot", START_UP_MS, () => this.#boot());
  }

  reboot(): void {
    this.#halt();
    if (this.spec.nativeUsb) this.port.disappear();
    this.#timers.set("boot", START_UP_MS, () => this.#boot());
  }

  hear({ bytes, signal }: AirPacket): void {
    const receiver = toHex(bytes.subarray(3, 6));
    if (receiver !== BROADCAST && !this.mac.endsWith(receiver)) return;
    this.port.send(encodeForwarded(bytes.slice(0, MAX_FORWARDED_BYTES), signal.rssi, signal.snr));
    if (!this.#window || this.#abortSending) return;
    const untilDeadlineMs = this.#window.deadline - this.world.clock.now();
    if (this.#window.endsEarly) this.#closeWindow();
    else this.#closeWindowIn(Math.max(untilDeadlineMs, WINDOW_MS.afterFrame));
  }

  #halt(): void {
    this.#timers.clearAll();
    this.#abortSending?.();
    this.#abortSending = this.#window = this.#keptSyncFlags = undefined;
    this.#held = this.#heldLateMs = undefined;
    this.#unread = [];
    this.#isRunning = false;
    this.listeningSince = Infinity;
  }

  #boot(): void {
    this.#isRunning = this.port.isPresent = true;
    this.#bootedAt = this.listeningSince = this.world.clock.now();
    this.#syncBrightness = BOOT_SYNC_BRIGHTNESS;
    this.rf = this.storedRf;
    this.#state = { state: GatewayState.IDLE };
    this.#write({ op: "EV_STATE_CHANGED", ...this.#state });
    this.#autoSyncIfDue();
  }

  #take(content: Uint8Array): void {
    if (!this.#isRunning) return;
    const hasRfCommands = this.#firmware >= Firmware.RF_SETTINGS;
    if (this.#abortSending && !hasRfCommands) return void this.#unread.push(content);
    const command = decodeHostContent(content);
    switch (command?.op) {
      case "GW_IDENTIFY":
        return this.#write({ op: "IDENTITY", mac: this.mac });
      case "GW_STATE_REQUEST":
        if (this.#firmware < Firmware.BASELINE) return;
        return this.#write({ op: "EV_STATE_REPORT", ...this.#state });
      case "GW_GET_RF_CONFIG":
        if (!hasRfCommands) return;
        return this.#write({ op: "EV_RF_CHANGED", reason: RfReason.OK, rf: this.rf });
      case "GW_SET_RF_CONFIG":
        if (!hasRfCommands) return;
        return this.#retune(command.rf, command.persist);
      case "GW_GET_FEATURES":
        if (this.isExtended) this.#write({ op: "EV_FEATURES", features: GatewayFeature.HOLD });
        return;
      case "GW_HOLD":
        if (!this.isExtended || command.request.op === "STREAM") return;
        this.#held = {
          content: content.subarray(3),
          dueAt: this.world.clock.now() + command.waitMs,
        };
        return this.#timers.set("held", command.waitMs, () => this.#sendHeld());
      case "GW_DROP_HELD":
        this.#held = undefined;
        return this.#timers.clear("held");
      default:
        return this.#takeRequest(content);
    }
  }

  #sendHeld(): void {
    const held = this.#held;
    if (!held || this.#timers.has("held") || this.#abortSending) return;
    this.#held = undefined;
    const lateMs = Math.max(Math.floor(this.world.clock.now() - held.dueAt), 0);
    if (lateMs > HELD_PATIENCE_MS) return this.#endHeld(false, 0);
    this.#heldLateMs = lateMs;
    this.#takeRequest(held.content);
  }

  #endHeld(wasSent: boolean, lateMs = this.#heldLateMs): void {
    this.#heldLateMs = undefined;
    if (lateMs !== undefined) this.#write({ op: "EV_HELD_DONE", wasSent, lateMs });
  }

  #retune(rf: RfConfig, persist: boolean): void {
    if (invalidRfField(rf)) {
      return this.#write({ op: "EV_RF_CHANGED", reason: RfReason.REJECTED_RANGE, rf: this.rf });
    }
    if (persist && !this.canStoreRf) {
      return this.#write({ op: "EV_RF_CHANGED", reason: RfReason.STORAGE_FAILED, rf: this.rf });
    }
    if (persist) {
      this.storedRf = rf;
      this.#timers.set("boot", REBOOT_DELAY_MS, () => this.reboot());
    } else {
      // The firmware forgets to listen again; only the end of a transmission does that.
      this.rf = rf;
      this.listeningSince = Infinity;
    }
    this.#write({ op: "EV_RF_CHANGED", reason: RfReason.OK, rf });
  }

  #takeRequest(content: Uint8Array): void {
    const [type = 0] = content;
    const [min, max] = BODY_BYTES[type] ?? [Infinity, 0];
    const bodyBytes = content.length - 4;
    if (bodyBytes < min || bodyBytes > max || !knowsOpcode(this.#firmware, type)) return;
    const receiver = toHex(content.subarray(1, 4));
    const body = content.subarray(4);
    if (type === Opcode.SYNC || type === Opcode.PRESET) this.#syncBrightness = body[3] ?? 0;
    const reason = this.#refusal(type, body);
    if (reason !== undefined) {
      if (type === Opcode.SYNC) this.#keptSyncFlags = body[4] ?? 0;
      return this.#write({ op: "EV_TX_REJECTED", type, reason });
    }
    if (this.#window) this.#window.endsEarly = false;
    if (type === Opcode.SYNC) return this.#sendSync(body[4] ?? 0);
    if (type !== Opcode.STREAM) return this.#send(type, receiver, [body]);
    const endsEarly = receiver !== BROADCAST;
    const lengthMs = endsEarly ? WINDOW_MS.unicast : WINDOW_MS.broadcast;
    this.#window = { lengthMs, endsEarly, deadline: Infinity };
    this.#send(type, receiver, streamFragments(body));
  }

  #refusal(type: number, { length }: Uint8Array): number | undefined {
    if (type === Opcode.STREAM && length === 0) return RejectReason.EMPTY;
    if (this.#abortSending) return RejectReason.BUSY;
    const shortest = this.#firmware < Firmware.RF_SETTINGS ? STREAM_FRAGMENT_BYTES + 1 : 1;
    const isBadStream = type === Opcode.STREAM && (length < shortest || length > MAX_STREAM_BYTES);
    return isBadStream ? RejectReason.UNKNOWN : undefined;
  }

  #sendSync(flags: number): void {
    const ts24 = littleEndian(Math.floor(this.world.clock.now() - this.#bootedAt), 3);
    const body = Uint8Array.of(...ts24, this.#syncBrightness, ...(flags === 0 ? [] : [flags]));
    this.#keptSyncFlags = undefined;
    this.#restartAutoSync();
    this.#send(Opcode.SYNC, BROADCAST, [body]);
  }

  #send(type: number, receiver: string, [body, ...rest]: readonly Uint8Array[]): void {
    if (!body) return this.#freeSlot();
    this.#timers.clear("window");
    this.#enter({ state: GatewayState.TX });
    if (this.hangs > 0) return this.#hang();
    const bytes = Uint8Array.of(...fromHex(this.mac.slice(-6) + receiver), type, ...body);
    this.#abortSending = this.air.send(bytes, {
      sender: this,
      leadMs: this.overheadMs,
      done: () => {
        this.listeningSince = Math.min(this.listeningSince, this.world.clock.now());
        this.#write({ op: "EV_TX_DONE" });
        this.#endHeld(true);
        this.#send(type, receiver, rest);
      },
    });
  }

  #hang(): void {
    this.hangs--;
    this.#window = undefined;
    this.#abortSending = () => this.#timers.clear("watchdog");
    this.#timers.set("watchdog", frameAirtimeMs(64, this.rf) + 100, () => this.#freeSlot());
  }

  #freeSlot(): void {
    this.#abortSending = undefined;
    this.#endHeld(false);
    this.#sendHeld();
    if (this.#abortSending) return;
    if (this.#keptSyncFlags !== undefined) return this.#sendSync(this.#keptSyncFlags);
    if (this.#window) {
      this.#window.deadline = this.world.clock.now() + this.#window.lengthMs;
      this.#enter({ state: GatewayState.RX_WINDOW, windowMs: this.#window.lengthMs });
      this.#closeWindowIn(this.#window.lengthMs);
    } else {
      this.#enter({ state: GatewayState.IDLE });
    }
    for (const content of this.#unread.splice(0)) this.#take(content);
    this.#autoSyncIfDue();
  }

  #closeWindowIn(delayMs: number): void {
    this.#timers.set("window", delayMs, () => this.#closeWindow());
  }

  #closeWindow(): void {
    this.#timers.clear("window");
    this.#window = undefined;
    this.#freeSlot();
  }

  #restartAutoSync(): void {
    if (this.spec.autoSync === false) return;
    this.#timers.set("autoSync", AUTO_SYNC_MS, () => this.#autoSyncIfDue());
  }

  #autoSyncIfDue(): void {
    const isDue = this.spec.autoSync !== false && !this.#timers.has("autoSync");
    if (isDue && !this.#abortSending && !this.#window && !this.#held) this.#sendSync(0);
  }

  #enter(next: { state: number; windowMs?: number }): void {
    if (next.state === this.#state.state && next.windowMs === this.#state.windowMs) return;
    this.#state = next;
    this.#write({ op: "EV_STATE_CHANGED", ...next });
  }

  #write(message: GatewayMessage): void {
    this.port.send(encodeGatewayMessage(message));
  }
}
