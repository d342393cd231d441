// Waits in read(2) on a thread of its own, so that no event loop stands between a byte and its time.
import { monotonicMs } from "./monotonic.ts";

const SCHED_FIFO = 1;
const { read, sched_setscheduler } = Deno.dlopen("libc.so.6", {
  sched_setscheduler: { parameters: ["i32", "i32", "buffer"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
}).symbols;
// A real gateway does not queue for the host's cores. This takes root; without, the tail is longer.
sched_setscheduler(0, SCHED_FIFO, Int32Array.of(1));

self.onmessage = ({ data: descriptor }) => {
  const buffer = new Uint8Array(4096);
  self.postMessage("ready");
  // It ends with an error once nobody holds the far end.
  for (let count; (count = Number(read(descriptor, buffer, 4096n))) > 0;) {
    const at = monotonicMs();
    self.postMessage({ at, bytes: buffer.slice(0, count) });
  }
  self.postMessage("ended");
  self.close();
};
