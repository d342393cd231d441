// A worker's timer keeps its pace while the tab is hidden, as it is behind a shared window.
const FRAME_MS = 25;
setInterval(() => postMessage(null), FRAME_MS);
