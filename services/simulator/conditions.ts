import type { RadioFrame } from "../../protocol/air.ts";
import type { Clock } from "../base/clock.ts";
import type { Random } from "../base/random.ts";

/** How kind the air is. All of it may be changed while the track runs. */
export interface Conditions {
  /** The chance, 0 to 1, that one listener misses one packet. */
  loss: number;
  /** The chance that a packet arrives with one bit flipped: stock firmware ignores the CRC. */
  corruption: number;
  /** Whether packets that overlap destroy each other. */
  collisions: boolean;
  /** From a node finding the channel free until others can hear it. Replies collide in this gap. */
  collisionGapMs: number;
  /** False makes every packet take no time on air. */
  airtime: boolean;
  /** The range a node draws its wait from before it replies. */
  replyDelayMs: readonly [min: number, max: number];
  /** Loses chosen packets. `listener` is the MAC of the node or gateway that would hear it. */
  drop: (frame: RadioFrame, listener: string) => boolean;
}

export const STOCK_CONDITIONS: Readonly<Conditions> = {
  loss: 0,
  corruption: 0,
  collisions: true,
  collisionGapMs: 5,
  airtime: true,
  replyDelayMs: [50, 300],
  drop: () => false,
};

/** What all the simulated hardware on one track shares. */
export interface World {
  readonly clock: Clock;
  readonly random: Random;
  readonly conditions: Conditions;
}
