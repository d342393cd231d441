// Moves the bytes of a port that the `serialport` addon has set up and locked.
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { closeSync, constants, openSync, writeSync } from "node:fs";
import { open } from "node:fs/promises";
import { setImmediate as nextTurn } from "node:timers/promises";
import { ReadStream } from "node:tty";
import type { SerialPort } from "serialport";
import { errorMessage } from "../../base/errors.ts";

export type Binding = Awaited<ReturnType<typeof SerialPort.binding.open>>;

interface Reader {
  /** Passes on what comes. Rejects when the port is lost, and resolves once it is closed. */
  listen(onBytes: (bytes: Uint8Array) => void): Promise<void>;
  close(): Promise<unknown>;
}

export interface BytePipe extends Reader {
  /** 0 when the port has no room. */
  write(bytes: Uint8Array): number | Promise<number>;
}

const CHUNK_BYTES = 4096;
const UNPLUGGED = "the device was unplugged";
/** A silent port gives an empty read after 100 ms. A removed one gives it at once, for ever. */
const INSTANT_READ_MS = 20;
const INSTANT_READS_WHEN_REMOVED = 20;
/** Without O_NOCTTY the port becomes a service's controlling terminal, and unplugging kills it. */
const { O_RDONLY, O_WRONLY, O_NOCTTY, O_NONBLOCK } = constants;

/** Deno cannot use the addon's descriptor, so the port is opened again. Windows refuses that. */
export async function openPipe(
  path: string,
  binding: Binding,
  os: typeof Deno.build.os,
): Promise<BytePipe> {
  if (os === "windows") return bindingPipe(binding);
  // The event loop of macOS cannot watch every kind of device.
  const reader = os === "linux" ? eventLoopReader(path) : await threadReader(path);
  try {
    const writer = await open(path, O_WRONLY | O_NOCTTY | O_NONBLOCK);
    return {
      listen: reader.listen,
      write: (bytes) => writeAtOnce(writer.fd, bytes),
      close: () => Promise.all([reader.close(), writer.close()]),
    };
  } catch (error) {
    await reader.close();
    throw error;
  }
}

/** No second thread has to wake up before a TX_DONE is seen, and the next packet sent. */
function eventLoopReader(path: string): Reader {
  const descriptor = openSync(path, O_RDONLY | O_NOCTTY | O_NONBLOCK);
  const buffer = new Uint8Array(CHUNK_BYTES);
  let deliver: (bytes: Uint8Array) => void;
  const callback = (count: number): boolean => {
    deliver(buffer.slice(0, count));
    return true;
  };
  let stream: ReadStream;
  try {
    stream = new ReadStream(descriptor, { onread: { buffer, callback } });
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
  const closed = once(stream, "close");
  return {
    async listen(onBytes) {
      deliver = onBytes;
      stream.on("end", () => stream.destroy(new Error(UNPLUGGED))).resume();
      await closed;
    },
    async close() {
      stream.destroy();
      await Promise.allSettled([closed]);
      // The stream has closed only its own copy.
      closeSync(descriptor);
    },
  };
}

async function threadReader(path: string): Promise<Reader> {
  const file = await open(path, O_RDONLY | O_NOCTTY);
  return repeatedReader(
    async (buffer) => (await file.read(buffer, 0, buffer.length, null)).bytesRead,
    () => file.close(),
  );
}

function bindingPipe(binding: Binding): BytePipe {
  return {
    ...repeatedReader(async (buffer) => (await binding.read(buffer, 0, buffer.length)).bytesRead),
    write: (bytes) => binding.write(Buffer.from(bytes)).then(() => bytes.length),
  };
}

/** `read` gives 0 when nothing came. */
function repeatedReader(
  read: (buffer: Buffer) => Promise<number>,
  release?: () => Promise<unknown>,
): Reader {
  let isClosed = false;
  return {
    async listen(onBytes) {
      const buffer = Buffer.alloc(CHUNK_BYTES);
      let instantReads = 0;
      while (!isClosed) {
        const startedAt = performance.now();
        const count = await read(buffer);
        if (count) onBytes(Uint8Array.from(buffer.subarray(0, count)));
        const wasInstant = !count && performance.now() - startedAt < INSTANT_READ_MS;
        instantReads = wasInstant ? instantReads + 1 : 0;
        if (instantReads >= INSTANT_READS_WHEN_REMOVED) throw new Error(UNPLUGGED);
        // Starting a read wakes a thread, which the frame that answers these bytes need not wait for.
        if (count) await nextTurn();
      }
    },
    async close() {
      isClosed = true;
      await release?.();
    },
  };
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
