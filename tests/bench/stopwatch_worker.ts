// Waits in read(2) on a thread of its own, so that no event loop stands between a byte and its time.
import { monotonicMs } from "./monotonic.ts";
import { setThreadPolicy } from "./thread_policy.ts";

const { read } = Deno.dlopen("libc.so.6", {
  read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
}).symbols;
// A real gateway does not queue for the host's cores.
setThreadPolicy("realTime");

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
