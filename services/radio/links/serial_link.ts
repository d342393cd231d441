import { setTimeout as delay } from "node:timers/promises";
import { BAUD_RATE } from "../../../protocol/constants.ts";
import { Emitter } from "../../base/emitter.ts";
import { errorMessage } from "../../base/errors.ts";
import type { Link } from "../link.ts";
import { serialOpenError } from "./serial_errors.ts";
import { type Binding, type BytePipe, openPipe } from "./serial_pipes.ts";

/** Some boards open but never take a byte. */
const MAX_WAITING_FRAMES = 64;
const FULL_PORT_RETRY_MS = 10;

export async function openSerialLink(
  path: string,
  os: typeof Deno.build.os = Deno.build.os,
): Promise<Link> {
  let binding: Binding | undefined;
  try {
    // Looking first spares loading the native addon while no gateway is plugged in.
    if (os !== "windows") await Deno.stat(path);
    const { SerialPort } = await import("serialport");
    const options = { path, baudRate: BAUD_RATE, lock: true, hupcl: false, vmin: 0, vtime: 1 };
    binding = await SerialPort.binding.open(options);
    return new SerialLink(path, binding, await openPipe(path, binding, os));
  } catch (cause) {
    await binding?.close();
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
    private readonly binding: Binding,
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
    await Promise.allSettled([this.pipe.close(), this.binding.close(), this.#reading]);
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
