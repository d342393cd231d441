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
const FAILED_STARTS_BEFORE_RESET = 3;

/** A node's LoRa radio. It holds one reply, and is deaf until that has been sent. */
export class NodeRadio implements Station, Transceiver {
  readonly isRadio = true;
  listeningSince = Infinity;
  #cancelReply: Cancel | undefined;
  #failedStarts = 0;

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

  start(): void {
    if (this.#failedStarts >= FAILED_STARTS_BEFORE_RESET) this.node.rf = DEFAULT_RF;
    const canRun = chipCanRun(this.node.type, this.rf);
    this.#failedStarts = canRun ? 0 : this.#failedStarts + 1;
    if (canRun) this.#listen();
  }

  stop(): void {
    this.#cancelReply?.();
    this.listeningSince = Infinity;
  }

  hear({ frame }: AirPacket): void {
    if (frame && "request" in frame) this.node.receive(frame);
  }

  send(frame: ReplyFrame): void {
    if (this.listeningSince === Infinity) return;
    const { clock, conditions, random } = this.world;
    const hasLimit = this.node.firmware >= Firmware.RF_SETTINGS;
    const giveUpAt = hasLimit ? clock.now() + GIVE_UP_MS : Infinity;
    const check = (): void => {
      if (clock.now() >= giveUpAt) return this.#listen();
      this.#cancelReply = this.air.isBusy(this.rf)
        ? clock.after(between(random, ...BACK_OFF_MS), check)
        : this.air.send(encodeRadioFrame(frame), {
          sender: this,
          leadMs: conditions.collisions ? conditions.collisionGapMs : 0,
          done: () => this.#listen(),
        });
    };
    this.listeningSince = Infinity;
    this.#cancelReply = clock.after(between(random, ...conditions.replyDelayMs), check);
  }

  #listen(): void {
    this.#cancelReply = undefined;
    this.listeningSince = this.world.clock.now();
  }
}
