import type { Emitter } from "../base/emitter.ts";

/** A byte pipe to one gateway: a serial port, a TCP connection or the simulator. */
export interface Link {
  /** The path or URL it was opened by. */
  readonly name: string;
  readonly received: Emitter<Uint8Array>;
  /** Fires once, with the reason, when the other end goes away. Not fired by `close`. */
  readonly lost: Emitter<string>;
  /** Writes one frame in one piece. A failure is reported through `lost`. */
  write(frame: Uint8Array): void;
  close(): Promise<void>;
}

/**
 * Why a port is opened: the user `named` it as a gateway, `asked` for it to be tried, or a search
 * `found` it. The weaker the grounds, the sooner a port is left alone.
 */
export type Grounds = "named" | "asked" | "found";

export interface PortFinder {
  /** Ports that might have a gateway behind them. */
  list(): Promise<string[]>;
  open(name: string, grounds?: Grounds): Promise<Link>;
}
