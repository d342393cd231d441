// The scene editor's preview, and reordering by drag or arrow keys.
import { send } from "./editor.js";
import { playOnMap } from "./light/preview.js";

const form = document.querySelector("form[data-editor]");
/** Long enough to see how the last look moves. */
const HOLD_LAST_FRAME_MS = 4000;
/** A drag this near the top or bottom of the window, where the bars are, scrolls the page. */
const SCROLL_EDGE_PX = 140;
const SCROLL_STEP_PX = 10;
let endPreview;

function preview(button) {
  if (endPreview) return endPreview();
  const map = form.querySelector(".track-map");
  const timeline = form.querySelector(".timeline");
  if (!map || !timeline) return;
  const plan = JSON.parse(timeline.dataset.preview);
  let hold;
  map.scrollIntoView({ block: "nearest", behavior: "smooth" });
  button.dataset.uiPlaying = timeline.dataset.uiPlaying = "";
  const stop = playOnMap(map, {
    ...plan,
    onTime: (ms) => timeline.style.setProperty("--at", ms / plan.durationMs),
    onEnd: () => hold = setTimeout(() => endPreview(), HOLD_LAST_FRAME_MS),
  });
  endPreview = () => {
    stop();
    clearTimeout(hold);
    delete button.dataset.uiPlaying;
    delete timeline.dataset.uiPlaying;
    endPreview = undefined;
  };
}

form.addEventListener("click", ({ target }) => {
  const button = target.closest("#preview");
  if (button) preview(button);
  else if (target.closest("[data-route=run]")) endPreview?.();
});

const rowsBeside = (grip) => [...grip.closest("ol").children];

form.addEventListener("keydown", (event) => {
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  const grip = event.target.closest(".handle");
  if (!step || !grip) return;
  event.preventDefault();
  const rows = rowsBeside(grip);
  const to = rows.indexOf(grip.closest("li")) + step;
  if (rows[to]) send(`move ${grip.dataset.path} ${to}`);
});

form.addEventListener("pointerdown", (down) => {
  const grip = down.target.closest(".handle");
  if (!grip) return;
  const row = grip.closest("li");
  const rows = rowsBeside(grip);
  const from = rows.indexOf(row);
  const boxes = rows.map((each) => each.getBoundingClientRect());
  const middles = boxes.map(({ top, height }) => scrollY + top + height / 2);
  const drag = new AbortController();
  let to = from;
  const place = (movedBy) =>
    rows.forEach((each, index) => {
      const makesWay = (index > from && index <= to ? -1 : 0) +
        (index < from && index >= to ? 1 : 0);
      const shift = each === row ? movedBy : makesWay * boxes[from].height;
      each.style.transform = shift ? `translateY(${shift}px)` : "";
    });
  const end = async ({ type }) => {
    drag.abort();
    if (type === "pointerup" && to !== from) await send(`move ${grip.dataset.path} ${to}`);
    to = from;
    place(0);
    delete row.dataset.uiDragging;
  };
  const listen = (type, listener) => grip.addEventListener(type, listener, { signal: drag.signal });
  grip.setPointerCapture(down.pointerId);
  row.dataset.uiDragging = "";
  const startY = scrollY + down.clientY;
  let pointerY = down.clientY;
  const follow = () => {
    const y = scrollY + pointerY;
    to = middles.filter((middle, index) => index !== from && middle < y).length;
    place(y - startY);
  };
  const scrollAtEdges = () => {
    if (drag.signal.aborted) return;
    const goesUp = pointerY < Math.min(down.clientY, SCROLL_EDGE_PX) && to > 0;
    const goesDown = pointerY > Math.max(down.clientY, innerHeight - SCROLL_EDGE_PX) &&
      to < rows.length - 1;
    if (goesUp || goesDown) {
      scrollBy({ top: goesUp ? -SCROLL_STEP_PX : SCROLL_STEP_PX, behavior: "instant" });
      follow();
    }
    requestAnimationFrame(scrollAtEdges);
  };
  scrollAtEdges();
  listen("pointermove", ({ clientY }) => {
    pointerY = clientY;
    follow();
  });
  listen("pointerup", end);
  listen("pointercancel", end);
});
