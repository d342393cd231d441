// Pit walls as a browser holds them open, on a thread of their own so that they delay no stopwatch.
// Real pages are on other machines, so this thread gets a core only when nothing else wants one.
const SCHED_IDLE = 5;
Deno.dlopen("libc.so.6", {
  sched_setscheduler: { parameters: ["i32", "i32", "buffer"], result: "i32" },
}).symbols.sched_setscheduler(0, SCHED_IDLE, new Int32Array(1));

self.onmessage = async ({ data: { url, regions, count } }) => {
  for (let page = 0; page < count; page++) {
    const socket = new WebSocket(url);
    await new Promise((resolve) => socket.onopen = resolve);
    socket.onmessage = () => socket.send("ok");
    socket.send(JSON.stringify(regions));
  }
  self.postMessage("open");
};
