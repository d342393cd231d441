// Dragging one `[data-place]` element onto another, by mouse or finger.

/** `onDrop` gets the dragged element and the one that it was let go on. */
export function dragToPlace(gripSelector, onDrop) {
  document.addEventListener("pointerdown", (down) => {
    const item = down.target.closest(gripSelector)?.closest("[data-place]");
    if (!item || down.button !== 0) return;
    down.preventDefault();
    const drag = new AbortController();
    const on = (type, listener) => addEventListener(type, listener, { signal: drag.signal });
    let target;
    const aimAt = (next) => {
      target?.removeAttribute("data-ui-target");
      (target = next)?.setAttribute("data-ui-target", "");
    };
    const end = ({ type }) => {
      drag.abort();
      item.style.translate = "";
      delete item.dataset.uiLifted;
      if (type === "pointerup" && target) onDrop(item, target);
      aimAt();
    };
    on("pointermove", ({ x, y }) => {
      item.dataset.uiLifted = "";
      item.style.translate = `${x - down.x}px ${y - down.y}px`;
      aimAt(document.elementFromPoint(x, y)?.closest("[data-place]"));
    });
    on("pointerup", end);
    on("pointercancel", end);
  });
}
