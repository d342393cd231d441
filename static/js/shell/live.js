// The page's one socket: it keeps each [data-live] region current, and notices silence.
const SILENCE_MS = 2400;
const RETRY_MS = 500;
const root = document.documentElement;
let socket, watchdog, watched, clockOffset;

const regions = () => [...document.querySelectorAll("[data-live]")];
export const isOffline = () => "offline" in root.dataset;
/** The host's clock, or undefined before it was first heard. */
export const hostTime = () => clockOffset && Math.round(Date.now() + clockOffset.ms);

function watch() {
  const keys = JSON.stringify([...new Set(regions().map((region) => region.dataset.live))]);
  if (keys !== watched && socket?.readyState === WebSocket.OPEN) socket.send(watched = keys);
}

function receive({ data }) {
  const message = JSON.parse(data);
  clockOffset = { ms: message.time - Date.now() };
  root.dataset.connected = "";
  delete root.dataset.offline;
  expectMessage();
  for (const target of regions()) {
    const text = message.regions[target.dataset.live];
    if (text === undefined) continue;
    htmx.swap({ text, target, sourceElement: target, swap: "innerMorph ignoreTitle:true" });
  }
  socket.send("ok");
}

function expectMessage() {
  clearTimeout(watchdog);
  const dueAt = performance.now() + SILENCE_MS;
  watchdog = setTimeout(() => {
    // After a sleep or a long task, messages may be waiting behind this timer.
    watchdog = setTimeout(lose, performance.now() - dueAt > RETRY_MS ? RETRY_MS : 0);
  }, SILENCE_MS);
}

function lose() {
  hangUp();
  delete root.dataset.connected;
  root.dataset.offline = "";
  document.dispatchEvent(new Event("racelink:offline"));
  watchdog = setTimeout(reconnect, RETRY_MS);
}

function hangUp() {
  clearTimeout(watchdog);
  socket.onopen = socket.onmessage = socket.onclose = null;
  socket.close();
}

/** A refused socket does not say why, so ask over HTTP first. */
async function reconnect() {
  const answer = await fetch("/racelink/live", { signal: AbortSignal.timeout?.(SILENCE_MS) })
    .catch(() => undefined);
  if (answer?.status === 401) location.assign("/racelink/pair");
  else if (answer?.ok) connect();
  else watchdog = setTimeout(reconnect, RETRY_MS);
}

function connect() {
  watched = undefined;
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/racelink/live`);
  socket.onopen = watch;
  socket.onmessage = receive;
  socket.onclose = lose;
  expectMessage();
}

document.addEventListener("htmx:after:swap", watch);
addEventListener("pagehide", hangUp);
addEventListener("pageshow", ({ persisted }) => persisted && connect());
connect();
