import { encodeRadioFrame, type ReplyFrame } from "../../protocol/air.ts";
import { DEFAULT_RF, type RfConfig } from "../../protocol/rf.ts";
import type { Cancel } from "../base/clock.ts";
import { between } from "../base/random.ts";
import { chipCanRun } from "../networks/radio_chips.ts";
import type { Air, AirPacket, Signal, Station } from "./air.ts";
import type { World } from "./conditions.ts";
import { Firmware } from "./firmware_versions.ts";
import type { SimulatedNode, Transceiver } from "./node.ts";

const BACK_OFF_MS = [100, 200] as const;
const GIVE_UP_MS = 5000;
const MOST_OWED = 4;
const FAILED_STARTS_BEFORE_RESET = 3;

/** A node's LoRa radio. On stock firmware it holds one reply, and is deaf until that has been sent. */
export class NodeRadio implements Station, Transceiver {
  readonly isRadio = true;
  listeningSince = Infinity;
  #cancelReply: Cancel | undefined;
  #failedStarts = 0;
  /** Our firmware listens while it waits to reply, so more replies can become due. */
  #owed: ReplyFrame[] = [];
  #cancelSlot: Cancel | undefined;

  constructor(
    private readonly node: SimulatedNode,
    private readonly world: World,
    private readonly air: Air,
  ) {
    air.addNode(this);
  }

  get mac(): string {
    return this.node.mac;
  }

  get rf(): RfConfig {
    return this.node.rf;
  }

  get signal(): Signal {
    return this.node.signalAtGateway;
  }

  get loss(): number {
    return this.node.loss;
  }

  get isExtended(): boolean {
    return this.node.extension !== undefined;
  }

  get isOverhearing(): boolean {
    return this.node.extension?.isWaiting ?? false;
  }

  start(): void {
    if (this.#failedStarts >= FAILED_STARTS_BEFORE_RESET) this.node.rf = DEFAULT_RF;
    const canRun = chipCanRun(this.node.type, this.rf);
    this.#failedStarts = canRun ? 0 : this.#failedStarts + 1;
    if (canRun) this.#listen();
  }

  stop(): void {
    this.#cancelReply?.();
    this.#cancelSlot?.();
    this.#owed = [];
    this.listeningSince = Infinity;
  }

  hear({ frame }: AirPacket): void {
    if (frame && "request" in frame) this.node.receive(frame);
  }

  send(frame: ReplyFrame): void {
    if (this.listeningSince === Infinity) return;
    const isOwed = frame.reply.op !== "ACK" &&
      this.#owed.some(({ reply }) => reply.op === frame.reply.op && !("option" in reply));
    if (isOwed || this.#owed.length === MOST_OWED) return;
    if (this.#owed.push(frame) === 1) this.#sendWhenFree(frame);
  }

  sendInSlot(frame: ReplyFrame): void {
    if (this.listeningSince === Infinity || this.#owed.length > 0 || this.air.isBusy(this.rf)) {
      return;
    }
    this.listeningSince = Infinity;
    const done = (): void => this.#listen();
    this.#cancelSlot = this.air.send(encodeRadioFrame(frame), { sender: this, leadMs: 0, done });
  }

  #sendWhenFree(frame: ReplyFrame): void {
    const { clock, conditions, random } = this.world;
    const hasLimit = this.node.firmware >= Firmware.RF_SETTINGS;
    const giveUpAt = hasLimit ? clock.now() + GIVE_UP_MS : Infinity;
    const check = (): void => {
      if (clock.now() >= giveUpAt) return this.#listen();
      const isBusy = this.air.isBusy(this.rf);
      if (!isBusy) this.listeningSince = Infinity;
      this.#cancelReply = isBusy
        ? clock.after(between(random, ...BACK_OFF_MS), check)
        : this.air.send(encodeRadioFrame(frame), {
          sender: this,
          leadMs: conditions.collisions ? conditions.collisionGapMs : 0,
          done: () => this.#listen(),
        });
    };
    if (!this.isExtended) this.listeningSince = Infinity;
    this.#cancelReply = clock.after(between(random, ...conditions.replyDelayMs), check);
  }

  #listen(): void {
    this.#cancelReply = undefined;
    this.listeningSince = this.world.clock.now();
    this.#owed.shift();
    if (this.#owed[0]) this.#sendWhenFree(this.#owed[0]);
  }
}
