import type { Protocol } from "./settings.ts";

/** One universe from one desk, by either protocol. */
export interface Frame {
  readonly protocol: Protocol;
  /** Tells this stream from the others. */
  readonly id: string;
  readonly name: string;
  readonly address: string;
  readonly priority: number;
  /** Undefined if the desk does not count its frames. */
  readonly sequence: number | undefined;
  /** The desk is signing off, and its channels mean nothing. */
  readonly isLast: boolean;
  /** From channel 1. There may be fewer than 512. */
  readonly channels: Uint8Array;
}

/** sACN's default. Art-Net has no priorities, and counts as this. */
export const USUAL_PRIORITY = 100;
