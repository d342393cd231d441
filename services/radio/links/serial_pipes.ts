// Opens a port on Linux and macOS, and moves its bytes.
import { once } from "node:events";
import { closeSync, constants, openSync } from "node:fs";
import { open } from "node:fs/promises";
import { ReadStream } from "node:tty";
import { BAUD_RATE } from "../../../protocol/constants.ts";
import { loadModuleNow } from "../../base/first_use.ts";
import { type BytePipe, CHUNK_BYTES, type Reader, repeatedReader, UNPLUGGED } from "./byte_pipe.ts";
import { portBusy, portLeftAlone } from "./port_error.ts";
import type { PortUse } from "./port_holders.ts";
import { PosixPort } from "./posix_port.ts";

export interface PipeOptions {
  readonly os: typeof Deno.build.os;
  readonly use: PortUse;
  readonly mayBeStranger: boolean;
}

interface Addon {
  asyncOpen(path: string, settings: typeof LINE): Promise<number>;
  asyncClose(descriptor: number): Promise<void>;
}

const LINE = {
  ...{ baudRate: BAUD_RATE, dataBits: 8, stopBits: 1, parity: "none" },
  ...{ rtscts: false, xon: false, xoff: false, xany: false },
  ...{ lock: false, hupcl: false, vmin: 0, vtime: 1 },
};
/** The gateway's own, which a killed host leaves behind, and that of a new pseudo-terminal. */
const HARMLESS_SPEEDS = [BAUD_RATE, 38_400];
const { O_RDONLY, O_NOCTTY, O_NONBLOCK } = constants;

/** The addon sets the port up. Deno cannot use its descriptor, so the port is opened again. */
export async function openPipe(
  path: string,
  { os, use, mayBeStranger }: PipeOptions,
): Promise<BytePipe> {
  if (use.holder) throw portBusy(path, undefined, use.holder);
  await using opened = new AsyncDisposableStack();
  const owned = <Part extends { close(): Promise<unknown> }>(part: Part): Part =>
    opened.adopt(part, async () => void await part.close());
  const port = owned(await PosixPort.open(path));
  port.lock();
  const speed = port.speedSetBefore;
  if (mayBeStranger && !use.sawEveryProgram && speed && !HARMLESS_SPEEDS.includes(speed)) {
    throw portLeftAlone(path, `another program set it to ${speed} baud, and may still be using it`);
  }
  // The package's index also loads its port listing and polling, which takes three times as long.
  const addon = loadModuleNow<Addon>(
    new URL("load-bindings.js", import.meta.resolve("@serialport/bindings-cpp")).href,
  );
  const descriptor = await addon.asyncOpen(path, LINE).finally(() => port.noteOwnSettings());
  owned({ close: () => addon.asyncClose(descriptor) });
  // The event loop of macOS cannot watch every kind of device.
  const { listen } = owned(os === "linux" ? eventLoopReader(path) : await threadReader(path));
  const held = opened.move();
  return { listen, write: (bytes) => port.write(bytes), close: () => held.disposeAsync() };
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
