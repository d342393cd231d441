import type { RequestFrame } from "../../protocol/air.ts";
import { slotReplyMs } from "../../protocol/airtime.ts";
import {
  type Address,
  BROADCAST,
  ExtensionFlag,
  Slot,
  SyncFlag,
} from "../../protocol/constants.ts";
import {
  againAfterOf,
  controlFor,
  type ExtensionMessage,
  type OtherCue,
  slotStartMs,
} from "../../protocol/extension.ts";
import { lookDigest } from "../../protocol/look_digest.ts";
import { isInOffsetMode, type NodeLights } from "../../protocol/node_lights.ts";
import { addresses, type Request, type RequestOf, trigger } from "../../protocol/requests.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import type { Cancel, Clock } from "../base/clock.ts";

export const EXTENDED_BUILD_ID = 0x0e87e4d1;

interface Node {
  readonly address: Address;
  readonly group: number;
  readonly master: Address | undefined;
  readonly rf: RfConfig;
  readonly lights: NodeLights;
}

interface NodeHands {
  /** As if the request had just been heard. */
  act(request: Request): void;
  flash(request: RequestOf<"CONTROL">, forMs: number): void;
  sendStatus(receiver: Address, digest: number[] | undefined): void;
}

/** What this project's firmware does beyond stock. A test holds it to the C++ core's behaviour. */
export class NodeExtension {
  #slot: number | undefined;
  /** Until it is paired it stays out of polls, so that its silence betrays its reboot. */
  #isPaired: boolean;
  #cancelSlot: Cancel | undefined;
  #cancelTimed: Cancel | undefined;

  constructor(
    private readonly node: Node,
    private readonly clock: Clock,
    private readonly hands: NodeHands,
  ) {
    this.#isPaired = node.master !== undefined;
  }

  /** A packet for another node would change what it is about to do. */
  get isWaiting(): boolean {
    return this.#cancelSlot !== undefined || this.#cancelTimed !== undefined;
  }

  reset(): void {
    this.#giveUpSlot();
    this.#forgetNotice();
    this.#slot = undefined;
    this.#isPaired = false;
  }

  /** Takes every frame that passes the node's master filter, whoever it is for. */
  hear({ sender, request }: RequestFrame): void {
    this.#giveUpSlot();
    if (request.op === "EXTENSION") return this.#take(request.message, sender);
    this.#overrule(request);
    if (!this.#isMeant(request)) return;
    if (request.op === "SET_GROUP") {
      if (sender !== this.node.master) this.#slot = undefined;
      this.#isPaired = true;
    }
    if (request.op === "SYNC" && request.flags & SyncFlag.CHECK_LOOKS) {
      const asked = { guardMs: Slot.GUARD_MS, wantsDigest: true };
      this.#answer(sender, this.#slot ?? -1, asked, againAfterOf(request.flags));
    }
  }

  #take(message: ExtensionMessage, sender: Address): void {
    switch (message.kind) {
      case "poll":
        return this.#answer(sender, message.slots.indexOf(this.#slot ?? -1), message);
      case "call": {
        const place = message.nodes.findIndex(({ address }) => address === this.node.address);
        if (message.nodes.some(({ slot }) => slot === this.#slot)) this.#slot = undefined;
        if (place < 0 || !this.#isPaired) return;
        this.#slot = message.nodes[place]?.slot;
        return this.#answer(sender, place, { ...message, wantsDigest: false });
      }
      case "cancel":
        return this.#forgetNotice();
      case "other_at":
        return this.#actIn(message.ms, asRequest(message.cue));
    }
    if (message.kind !== "at") message.controls.forEach((each) => this.#overrule(each));
    const control = controlFor(message.controls, this.node.group);
    if (!control) return;
    if (message.kind === "at") return this.#actIn(message.ms, control);
    if (message.kind === "flash") this.hands.flash(control, message.ms);
    else this.hands.act(control);
  }

  #isMeant(request: Request): boolean {
    return addresses(request, { address: this.node.address, groupId: this.node.group });
  }

  /** A newer look takes a timed one back, whoever it is for and whether or not it passes the gate. */
  #overrule(request: Request): void {
    const isLook = request.op === "CONTROL" || request.op === "PRESET"
      ? !(request.flags & ExtensionFlag.KEEPS_TIMED)
      : request.op === "HEADLESS";
    if (isLook) this.#forgetNotice();
  }

  #actIn(ms: number, request: Request | OtherTrigger): void {
    if (request.op !== "TRIGGER" && !this.#isMeant(request)) return;
    this.#forgetNotice();
    this.#cancelTimed = this.clock.exactlyAt(this.clock.now() + ms, () => {
      this.#cancelTimed = undefined;
      this.hands.act(request.op === "TRIGGER" ? this.#ownTrigger(request) : request);
    });
  }

  #forgetNotice(): void {
    this.#cancelTimed?.();
    this.#cancelTimed = undefined;
  }

  /** Stamped with the node's own time, so that it fires the arm and leaves the clock alone. */
  #ownTrigger({ brightness }: OtherTrigger): Request {
    const { skewMs, phaseMs } = this.node.lights.clock;
    return { ...trigger(brightness), ts24: (this.clock.now() + skewMs + phaseMs) & 0xffffff };
  }

  #answer(
    receiver: Address,
    place: number,
    { guardMs, wantsDigest }: { guardMs: number; wantsDigest: boolean },
    againAfter = 0,
    askedAt = this.clock.now(),
  ): void {
    if (place < 0) return;
    const waitMs = slotStartMs(place, slotReplyMs(wantsDigest, this.node.rf), guardMs);
    this.#cancelSlot = this.clock.exactlyAt(askedAt + waitMs, () => {
      this.#cancelSlot = undefined;
      if (againAfter > 0) {
        this.#answer(receiver, place + againAfter, { guardMs, wantsDigest }, 0, askedAt);
      }
      const { lights } = this.node;
      const facts = { isInOffsetMode: isInOffsetMode(lights), isArmed: lights.armed !== null };
      this.hands.sendStatus(
        receiver,
        wantsDigest ? lookDigest({ ...lights, ...facts }) : undefined,
      );
    });
  }

  #giveUpSlot(): void {
    this.#cancelSlot?.();
    this.#cancelSlot = undefined;
  }
}

type OtherTrigger = Extract<OtherCue, { op: "TRIGGER" }>;

function asRequest(cue: OtherCue): Request | OtherTrigger {
  return cue.op === "PRESET" ? { ...cue, receiver: BROADCAST } : cue;
}
