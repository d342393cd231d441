// Pit walls as a browser holds them open, on a thread of their own so that they delay no stopwatch.
self.onmessage = async ({ data: { url, regions, count } }) => {
  for (let page = 0; page < count; page++) {
    const socket = new WebSocket(url);
    await new Promise((resolve) => socket.onopen = resolve);
    socket.onmessage = () => socket.send("ok");
    socket.send(JSON.stringify(regions));
  }
  self.postMessage("open");
};
