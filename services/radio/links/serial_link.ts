import { setTimeout as delay } from "node:timers/promises";
import { Emitter } from "../../base/emitter.ts";
import { errorMessage } from "../../base/errors.ts";
import type { Link } from "../link.ts";
import type { BytePipe } from "./byte_pipe.ts";
import { PortHolders } from "./port_holders.ts";
import { serialOpenError } from "./serial_errors.ts";
import { openPipe } from "./serial_pipes.ts";

/** Some boards open but never take a byte. */
const MAX_WAITING_FRAMES = 64;
const FULL_PORT_RETRY_MS = 10;

export interface SerialOptions {
  readonly holders?: Pick<PortHolders, "useOf">;
  /** The user has not said that this port is a gateway. */
  readonly mayBeStranger?: boolean;
}

/** Leaves a port alone that another program has open. Closing the link puts its settings back. */
export async function openSerialLink(
  path: string,
  os: typeof Deno.build.os = Deno.build.os,
  { holders = new PortHolders(), mayBeStranger = false }: SerialOptions = {},
): Promise<Link> {
  try {
    if (os === "windows") {
      return new SerialLink(path, await (await import("./windows_port.ts")).openWindowsPort(path));
    }
    // This fails first while no gateway is plugged in, which spares loading the addon.
    const use = await holders.useOf(path);
    return new SerialLink(path, await openPipe(path, { os, use, mayBeStranger }));
  } catch (cause) {
    throw await serialOpenError(path, cause);
  }
}

class SerialLink implements Link {
  readonly received: Emitter<Uint8Array> = new Emitter();
  readonly lost: Emitter<string> = new Emitter();
  readonly #waiting: Uint8Array[] = [];
  readonly #reading: Promise<void>;
  #closing: Promise<void> | undefined;

  constructor(
    readonly name: string,
    private readonly pipe: BytePipe,
  ) {
    this.#reading = pipe.listen((bytes) => this.#closing || this.received.emit(bytes))
      .catch((error) => this.#lose(error));
  }

  write(frame: Uint8Array): void {
    if (this.#closing) return;
    const count = this.#waiting.push(frame);
    if (count === 1) this.#drain().catch((error) => this.#lose(error));
    if (count > MAX_WAITING_FRAMES) this.#lose("the port takes no more bytes");
  }

  close(): Promise<void> {
    return this.#closing ??= this.#release();
  }

  async #release(): Promise<void> {
    // Closing a port that has gone can fail, and there is nothing left to do about it.
    await Promise.allSettled([this.pipe.close(), this.#reading]);
  }

  async #drain(): Promise<void> {
    for (let frame = this.#waiting[0]; frame && !this.#closing; frame = this.#waiting[0]) {
      const written = await this.pipe.write(frame);
      if (written < frame.length) this.#waiting[0] = frame.subarray(written);
      else this.#waiting.shift();
      if (written === 0) await delay(FULL_PORT_RETRY_MS);
    }
  }

  #lose(cause: unknown): void {
    if (this.#closing) return;
    this.close();
    this.lost.emit(errorMessage(cause));
  }
}
