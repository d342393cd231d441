// A pty with nothing between it and this process, so that the benchmark times the host and not a
// relay. Linux only.
import { constants, writeSync } from "node:fs";
import { open } from "node:fs/promises";
import { Emitter } from "../../services/base/emitter.ts";
import type { SimulatedGateway } from "../../services/simulator/gateway.ts";
import { toOwnTime } from "./monotonic.ts";

/** Unlocks the far end, switches echo and line editing off, and gives its path. */
function prepare(descriptor: number) {
  const libc = Deno.dlopen("libc.so.6", {
    unlockpt: { parameters: ["i32"], result: "i32" },
    ptsname: { parameters: ["i32"], result: "pointer" },
    tcgetattr: { parameters: ["i32", "buffer"], result: "i32" },
    cfmakeraw: { parameters: ["buffer"], result: "void" },
    tcsetattr: { parameters: ["i32", "i32", "buffer"], result: "i32" },
  });
  const { unlockpt, ptsname, tcgetattr, cfmakeraw, tcsetattr } = libc.symbols;
  const settings = new Uint8Array(256);
  unlockpt(descriptor);
  tcgetattr(descriptor, settings);
  cfmakeraw(settings);
  tcsetattr(descriptor, 0, settings);
  const path = Deno.UnsafePointerView.getCString(ptsname(descriptor)!);
  libc.close();
  return path;
}

export async function timedPty() {
  const near = await open("/dev/ptmx", constants.O_RDWR | constants.O_NOCTTY);
  const name = prepare(near.fd);
  // Held open, or reading would fail until the host has opened it.
  const far = await open(name, constants.O_RDONLY | constants.O_NOCTTY);
  const received = new Emitter<Uint8Array>();
  const reads: { at: number; sinceWriteMs: number }[] = [];
  let writtenAt = 0;
  const [ready, ended] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const stopwatch = new Worker(new URL("stopwatch_worker.ts", import.meta.url), { type: "module" });
  stopwatch.onmessage = ({ data }) => {
    if (data === "ready") return ready.resolve();
    if (data === "ended") return ended.resolve();
    const at = toOwnTime(data.at);
    reads.push({ at, sinceWriteMs: at - writtenAt });
    received.emit(data.bytes);
  };
  stopwatch.postMessage(near.fd);
  await ready.promise;
  return {
    name,
    received,
    /** When each chunk came from the far end, and how long after the last one that went there. */
    reads,
    write(bytes: Uint8Array) {
      writtenAt = performance.now();
      writeSync(near.fd, bytes);
    },
    /** Call after the program at the far end has ended. */
    async close() {
      await far.close();
      await ended.promise;
      await near.close();
    },
  };
}

export async function gatewayOnTimedPty(gateway: SimulatedGateway) {
  const pty = await timedPty();
  const link = gateway.port.open();
  const unsent: number[] = [];
  // A gateway says TX_DONE and IDLE in one breath.
  link.received.on((bytes) => {
    if (unsent.length === 0) queueMicrotask(() => pty.write(Uint8Array.from(unsent.splice(0))));
    unsent.push(...bytes);
  });
  pty.received.on((bytes) => link.write(bytes));
  return { ...pty, close: () => link.close().then(pty.close) };
}
