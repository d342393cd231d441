import { ANY_GROUP, BROADCAST, Slot } from "../../../protocol/constants.ts";
import { NODES_PER_CALL } from "../../../protocol/extension.ts";
import { type Clock, sleep } from "../../base/clock.ts";
import { Emitter } from "../../base/emitter.ts";
import type { Radio } from "../../radio/radios.ts";
import type { Heard } from "../../radio/reply_waiter.ts";
import type { SendOptions } from "../../radio/scheduler.ts";
import { type Device, radioAddress } from "../../state/fleet_records.ts";
import type { Devices } from "../devices.ts";
import type { Intake } from "../intake.ts";
import type { NodeRequests } from "../node_requests.ts";
import type { Pairing } from "../pairing.ts";
import type { Telemetry } from "../telemetry.ts";
import { askInSlots, pollInSlots, type SlotHolder } from "./slotted_poll.ts";

export interface ExtendedNodesDeps {
  readonly clock: Clock;
  readonly devices: Devices;
  readonly telemetry: Telemetry;
  readonly intake: Intake;
  readonly requests: NodeRequests;
  readonly pairing: Pairing;
}

/**
 * `unasked` was heard, but not in answer to the question. `claimed` says that it has the extension,
 * as one flipped bit would too. `extended` has answered in its slot, and `silent` no longer does.
 */
type Standing = "unasked" | "stock" | "claimed" | "extended" | "silent";

interface Entry {
  readonly networkId: string;
  standing: Standing;
  since: number;
  slot?: number;
  calls: number;
}

const REVIEW_MS = 2000;
/** A node that has just booted is first paired and given its look. */
const ASK_AFTER_MS = 12_000;
const ASK_ATTEMPTS = 4;
const MOST_CALLS = 6;
/** A digest makes each reply a third longer, which a large roll call cannot afford. */
const MOST_DIGESTS = 50;

/** Finds out which nodes have the extension, and gives each a slot. Nothing of it is stored. */
export class ExtendedNodes {
  readonly changed: Emitter = new Emitter();
  readonly #entries = new Map<string, Entry>();

  constructor(private readonly deps: ExtendedNodesDeps) {}

  has(device: Pick<Device, "addr" | "networkId">): boolean {
    const standing = this.#entryOf(device)?.standing;
    return standing === "extended" || standing === "silent";
  }

  /** How many slots a round of all the network's nodes takes. */
  slotCount(networkId: string): number {
    const holders = this.#holders(
      this.deps.devices.onNetwork(networkId).filter((d) => this.has(d)),
    );
    return Math.max(0, ...holders.map(({ slot }) => slot + 1));
  }

  /** Asks the extended ones among `targets` for their status, which `Intake` then tells of. */
  async poll(radio: Radio, targets: readonly Device[], options: SendOptions): Promise<void> {
    const asked = targets.filter((device) => this.has(device));
    const missing = await pollInSlots(radio, this.#holders(asked), {
      ...options,
      wantsDigest: asked.length <= MOST_DIGESTS,
    });
    if (options.signal?.aborted) return;
    for (const device of asked) {
      const isMissing = missing.some(({ address }) => address === radioAddress(device));
      if (isMissing && this.has(device)) this.#set(device, "silent");
    }
  }

  /** Until `signal`. The question rides on requests that go out anyway, so a stock track pays nothing. */
  async keepFinding(radio: Radio, signal: AbortSignal): Promise<void> {
    const { clock, intake, pairing } = this.deps;
    if (!radio.scheduler.transmitter?.isSharedAir) return;
    radio.replies.asksExtension = true;
    radio.scheduler.transmitter.askFeatures?.();
    const isOwn = (device: Device): boolean => device.networkId === radio.networkId;
    const subscriptions = [
      intake.heard.on(({ device, heard }) => isOwn(device) && this.#hear(device, heard)),
      pairing.paired.on(({ device, hadRebooted }) => {
        if (hadRebooted && isOwn(device) && this.has(device)) this.#set(device, "claimed");
      }),
    ];
    try {
      while (!signal.aborted) {
        // A call goes ahead of a long roll call, and makes the next one short.
        const calling = this.#call(radio, { priority: "task", signal });
        await Promise.all([calling, this.#ask(radio, { priority: "upkeep", signal })]);
        await sleep(clock, REVIEW_MS, signal);
      }
    } finally {
      for (const cancel of subscriptions) cancel();
    }
  }

  #hear(device: Device, { reply, receiver, isMarked }: Heard): void {
    const standing = this.#entryOf(device)?.standing;
    const isAnswer = receiver !== BROADCAST &&
      (reply.op === "STATUS_REPLY" || reply.op === "IDENTIFY_REPLY");
    if (isAnswer && !isMarked) this.#set(device, "stock");
    else if (isAnswer) {
      if (standing !== "extended" && standing !== "claimed") this.#set(device, "claimed");
    } else if (receiver === BROADCAST) {
      // It has booted, perhaps into other firmware.
      this.#set(device, this.has(device) || standing === "claimed" ? "claimed" : "unasked");
    } else if (!standing) this.#set(device, "unasked");
  }

  async #ask(radio: Radio, options: SendOptions): Promise<void> {
    const { clock, requests } = this.deps;
    const due = this.#having(radio, "unasked")
      .filter(({ entry }) => entry.since + ASK_AFTER_MS <= clock.now());
    await Promise.all(due.map(async ({ device, entry }) => {
      const status = { op: "STATUS", receiver: radioAddress(device), groupId: ANY_GROUP } as const;
      const how = { ...options, attempts: ASK_ATTEMPTS, mayStaySilent: true };
      const answer = await requests.ask(device, status, how);
      const isSilence = !answer.ok && answer.reason === "no_reply";
      if (isSilence && entry.standing === "unasked") this.#entries.delete(device.addr);
    }));
  }

  async #call(radio: Radio, options: SendOptions): Promise<void> {
    const claimed = this.#having(radio, "claimed").filter(({ entry }) => this.#seat(entry));
    for (let from = 0; from < claimed.length; from += NODES_PER_CALL) {
      const batch = claimed.slice(from, from + NODES_PER_CALL);
      const nodes = this.#holders(batch.map(({ device }) => device));
      if (nodes.length === 0) continue;
      const isRetry = batch.some(({ entry }) => entry.calls > 0);
      const guardMs = isRetry ? Slot.WIDE_GUARD_MS : Slot.GUARD_MS;
      const heard = await askInSlots(radio, { kind: "call", guardMs, nodes }, {
        ...options,
        nodes,
      });
      if (!heard.ok) return;
      for (const { device, entry } of batch) {
        if (entry.standing !== "claimed") continue;
        if (heard.replies.has(radioAddress(device))) this.#set(device, "extended");
        else if (++entry.calls >= MOST_CALLS) this.#entries.delete(device.addr);
      }
    }
  }

  /** False if every slot of its network is taken. It is then treated as a stock node. */
  #seat(entry: Entry): boolean {
    if (entry.slot !== undefined) return true;
    const others = this.#holders(this.deps.devices.onNetwork(entry.networkId));
    const taken = new Set(others.map(({ slot }) => slot));
    let slot = 0;
    while (taken.has(slot)) slot++;
    if (slot < Slot.COUNT) entry.slot = slot;
    else entry.standing = "stock";
    return entry.slot !== undefined;
  }

  #having({ networkId }: Radio, standing: Standing): { device: Device; entry: Entry }[] {
    for (const addr of this.#entries.keys()) {
      if (!this.deps.devices.find(addr)) this.#entries.delete(addr);
    }
    return this.deps.devices.onNetwork(networkId).flatMap((device) => {
      const entry = this.#entryOf(device);
      return entry?.standing === standing ? [{ device, entry }] : [];
    });
  }

  #holders(devices: readonly Device[]): SlotHolder[] {
    return devices.flatMap((device) => {
      const slot = this.#entryOf(device)?.slot;
      return slot === undefined ? [] : [{ address: radioAddress(device), slot }];
    });
  }

  #entryOf({ addr, networkId }: Pick<Device, "addr" | "networkId">): Entry | undefined {
    const entry = this.#entries.get(addr);
    return entry?.networkId === networkId ? entry : undefined;
  }

  #set(device: Device, standing: Standing): void {
    const had = this.has(device);
    const fresh = { standing, since: this.deps.clock.now(), calls: 0 };
    const entry: Entry = Object.assign(
      this.#entryOf(device) ?? { networkId: device.networkId },
      fresh,
    );
    this.#entries.set(device.addr, entry);
    if (standing === "stock") entry.slot = undefined;
    if (this.has(device) === had) return;
    // Whoever shows the device looks again when its reading changes.
    this.deps.telemetry.update(device, {});
    this.changed.emit();
  }
}
