// Pit walls as a browser holds them open, on a thread of their own so that they delay no stopwatch.
import { setThreadPolicy } from "./thread_policy.ts";

// Real pages are on other machines, so this thread gets a core only when nothing else wants one.
setThreadPolicy("idle");

self.onmessage = async ({ data: { url, regions, count } }) => {
  for (let page = 0; page < count; page++) {
    const socket = new WebSocket(url);
    await new Promise((resolve) => socket.onopen = resolve);
    socket.onmessage = () => socket.send("ok");
    socket.send(JSON.stringify(regions));
  }
  self.postMessage("open");
};
