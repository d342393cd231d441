import { slotStartMs } from "../../protocol/extension.ts";

/** The replies that extended nodes send after a packet, one behind the other. */
export interface Slots {
  readonly count: number;
  readonly replyMs: number;
  readonly guardMs: number;
}

/** A packet must begin this soon after a reply, for the next node to hear it and hold back. */
const GAP_MS = 2;

export function slotsMs({ count, replyMs, guardMs }: Slots): number {
  return slotStartMs(count, replyMs, guardMs);
}

/**
 * Slots fill the air, and any packet of the master ends them. So an urgent packet need only wait
 * for the reply that is on air, and must not start in the middle of one.
 */
export class SlotRound {
  readonly endsAt: number;
  #promisedAt = Infinity;

  constructor(private readonly from: number, private readonly slots: Slots) {
    this.endsAt = from + slotsMs(slots);
  }

  /** When to write a packet that takes `leadMs` to get on air, from `wanted` on. */
  nextGap(wanted: number, { leadMs, now }: { leadMs: number; now: number }): number {
    // A busy host that overslept one gap could oversleep them all.
    if (wanted + leadMs >= this.endsAt || this.#promisedAt <= now) return wanted;
    const { replyMs, guardMs } = this.slots;
    const firstGap = this.from + slotStartMs(0, replyMs, guardMs) - guardMs - leadMs;
    const periodMs = Math.ceil(replyMs) + guardMs;
    const gap = firstGap + Math.ceil((wanted - GAP_MS - firstGap) / periodMs) * periodMs;
    const start = gap <= firstGap ? wanted : Math.max(gap, wanted);
    if (wanted <= now) this.#promisedAt = start;
    return start;
  }
}
