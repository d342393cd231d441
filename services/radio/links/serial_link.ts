import { Buffer } from "node:buffer";
import { constants, writeSync } from "node:fs";
import { open } from "node:fs/promises";
import { setImmediate as nextTurn, setTimeout as delay } from "node:timers/promises";
import type { SerialPort } from "serialport";
import { BAUD_RATE } from "../../../protocol/constants.ts";
import { Channel } from "../../base/channel.ts";
import { errorMessage } from "../../base/errors.ts";
import type { Link } from "../link.ts";
import { serialOpenError } from "./serial_errors.ts";

type Binding = Awaited<ReturnType<typeof SerialPort.binding.open>>;

interface BytePipe {
  /** 0 when nothing came. */
  read(buffer: Uint8Array): Promise<number>;
  /** 0 when the port has no room. */
  write(bytes: Uint8Array): number | Promise<number>;
  close(): Promise<unknown>;
}

/** A silent port gives an empty read after 100 ms. A removed one gives it at once, for ever. */
const INSTANT_READ_MS = 20;
const INSTANT_READS_WHEN_REMOVED = 20;
/** Some boards open but never take a byte. */
const MAX_WAITING_FRAMES = 64;
const FULL_PORT_RETRY_MS = 10;

export async function openSerialLink(path: string): Promise<Link> {
  let binding: Binding | undefined;
  try {
    // Looking first spares loading the native addon while no gateway is plugged in.
    if (Deno.build.os !== "windows") await Deno.stat(path);
    const { SerialPort } = await import("serialport");
    const options = { path, baudRate: BAUD_RATE, lock: true, hupcl: false, vmin: 0, vtime: 1 };
    binding = await SerialPort.binding.open(options);
    const pipe = Deno.build.os === "windows" ? bindingPipe(binding) : await filePipe(path);
    return new SerialLink(path, binding, pipe);
  } catch (cause) {
    await binding?.close();
    throw await serialOpenError(path, cause);
  }
}

/**
 * Deno cannot read from the descriptor that the addon opened, so the addon only sets up the line
 * and holds the lock. Reading and writing need a handle each, or a write would wait for a read.
 */
async function filePipe(path: string): Promise<BytePipe> {
  // Without O_NOCTTY the port becomes a service's controlling terminal, and unplugging kills it.
  const reader = await open(path, constants.O_RDONLY | constants.O_NOCTTY);
  try {
    const writer = await open(path, constants.O_WRONLY | constants.O_NOCTTY | constants.O_NONBLOCK);
    return {
      read: async (buffer) => (await reader.read(buffer, 0, buffer.length, null)).bytesRead,
      write: (bytes) => writeAtOnce(writer.fd, bytes),
      close: () => Promise.all([reader.close(), writer.close()]),
    };
  } catch (error) {
    await reader.close();
    throw error;
  }
}

/** On this thread, because a hop to the thread pool would delay every packet. */
function writeAtOnce(descriptor: number, bytes: Uint8Array): number {
  try {
    return writeSync(descriptor, bytes);
  } catch (error) {
    if (/EAGAIN|os error (11|35)\b/.test(errorMessage(error))) return 0;
    throw error;
  }
}

/** Windows refuses a second open of a COM port. */
function bindingPipe(binding: Binding): BytePipe {
  return {
    async read(buffer) {
      const view = Buffer.from(buffer.buffer, buffer.byteOffset, buffer.length);
      return (await binding.read(view, 0, view.length)).bytesRead;
    },
    write: (bytes) => binding.write(Buffer.from(bytes)).then(() => bytes.length),
    close: () => Promise.resolve(),
  };
}

class SerialLink implements Link {
  readonly received: Channel<Uint8Array> = new Channel();
  readonly lost: Channel<string> = new Channel();
  readonly #waiting: Uint8Array[] = [];
  readonly #reading: Promise<void>;
  #closing: Promise<void> | undefined;

  constructor(
    readonly name: string,
    private readonly binding: Binding,
    private readonly pipe: BytePipe,
  ) {
    this.#reading = this.#read().catch((error) => this.#lose(error));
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

  async #read(): Promise<void> {
    const buffer = new Uint8Array(4096);
    let instantReads = 0;
    while (!this.#closing) {
      const startedAt = performance.now();
      const count = await this.pipe.read(buffer);
      if (count && !this.#closing) this.received.emit(buffer.slice(0, count));
      const wasInstant = !count && performance.now() - startedAt < INSTANT_READ_MS;
      instantReads = wasInstant ? instantReads + 1 : 0;
      if (instantReads >= INSTANT_READS_WHEN_REMOVED) throw new Error("the device was unplugged");
      // Starting a read wakes a thread, which the frame that answers these bytes need not wait for.
      if (count) await nextTurn();
    }
  }

  #lose(cause: unknown): void {
    if (this.#closing) return;
    this.close();
    this.lost.emit(errorMessage(cause));
  }
}
