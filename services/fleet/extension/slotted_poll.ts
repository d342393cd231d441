import { slotReplyMs } from "../../../protocol/airtime.ts";
import { type Address, Slot } from "../../../protocol/constants.ts";
import { type ExtensionMessage, WIDEST_SPARSE_POLL } from "../../../protocol/extension.ts";
import { envelope } from "../../../protocol/requests.ts";
import type { Radio } from "../../radio/radios.ts";
import type { Collection } from "../../radio/reply_waiter.ts";
import type { SendOptions } from "../../radio/scheduler.ts";
import type { Slots } from "../../radio/slots.ts";

export interface SlotHolder {
  readonly address: Address;
  readonly slot: number;
}

/** No other node can be asked anything meanwhile, not even to pair. */
const LONGEST_BLOCK = 70;
/** A node whose loop is too slow for the usual guard gets a wider one in the end. */
const GUARDS_MS: readonly number[] = [
  Slot.GUARD_MS,
  Slot.GUARD_MS,
  Slot.WIDE_GUARD_MS,
  Slot.WIDE_GUARD_MS,
];

export function slotsOn(
  { scheduler }: Radio,
  { count, wantsDigest, guardMs }: { count: number; wantsDigest: boolean; guardMs: number },
): Slots {
  const replyMs = slotReplyMs(wantsDigest, scheduler.transmitter?.rf ?? undefined);
  return { count, replyMs, guardMs };
}

/** Sends a poll or a call, and listens to its slots. */
export function askInSlots(
  radio: Radio,
  message: Extract<ExtensionMessage, { guardMs: number }>,
  { nodes, ...options }: SendOptions & { nodes: readonly SlotHolder[] },
): Promise<Collection> {
  const wantsDigest = message.kind === "poll" && message.wantsDigest;
  return radio.replies.collect(envelope(message), {
    ...options,
    expected: nodes.map(({ address }) => address),
    slots: slotsOn(radio, { count: nodes.length, wantsDigest, guardMs: message.guardMs }),
  });
}

/** Asks all, then again those that were not heard. Gives those that never were. */
export async function pollInSlots(
  radio: Radio,
  nodes: readonly SlotHolder[],
  { wantsDigest, ...options }: SendOptions & { wantsDigest: boolean },
): Promise<SlotHolder[]> {
  let missing = nodes.toSorted((a, b) => a.slot - b.slot);
  for (const guardMs of GUARDS_MS) {
    for (const block of blocksOf(missing)) {
      const slots = block.map(({ slot }) => slot);
      const poll = { kind: "poll", guardMs, wantsDigest, slots } as const;
      const heard = await askInSlots(radio, poll, { ...options, nodes: block });
      if (!heard.ok) return missing;
      missing = missing.filter(({ address }) => !heard.replies.has(address));
    }
  }
  return missing;
}

function blocksOf(nodes: readonly SlotHolder[]): SlotHolder[][] {
  const blocks: SlotHolder[][] = [];
  for (const node of nodes) {
    const block = blocks.at(-1) ?? [];
    const isNear = node.slot - (block[0]?.slot ?? -Infinity) < WIDEST_SPARSE_POLL;
    if (isNear && block.length < LONGEST_BLOCK) block.push(node);
    else blocks.push([node]);
  }
  return blocks;
}
