// Presses that a slip of the finger must not make: those that are held, and those that count once.
import { toast } from "./toast.js";

const HOLD_MS = 1000;
const ONCE_MS = 700;
const PRESS_KEYS = [" ", "Enter"];
let held, frame, last, isSpent;

function letGo() {
  cancelAnimationFrame(frame);
  held?.removeAttribute("data-ui-held");
  held = undefined;
}

function hold({ target }) {
  letGo();
  isSpent = false;
  const button = held = target.closest(".hold");
  if (!button) return;
  const since = performance.now();
  button.dataset.uiHeld = "";
  const fill = () => {
    const share = (performance.now() - since) / HOLD_MS;
    button.style.setProperty("--held", `${share * 100}%`);
    if (share < 1) return frame = requestAnimationFrame(fill);
    letGo();
    isSpent = true;
    button.dispatchEvent(new Event("held"));
  };
  fill();
}

function endPress() {
  if (held) toast({ text: "Keep it pressed for a second", tone: "warn", source: held });
  letGo();
}

const on = (type, listener) => addEventListener(type, listener, true);
on("pointerdown", (event) => event.button === 0 && hold(event));
on("pointerup", endPress);
on("pointercancel", letGo);
on("blur", ({ target }) => (target === window || target === held) && letGo());
on("pointermove", ({ x, y }) => held && document.elementFromPoint(x, y) !== held && letGo());
on("contextmenu", (event) => event.target.closest(".hold") && event.preventDefault());
on("keydown", (event) => {
  if (!PRESS_KEYS.includes(event.key) || !event.target.matches(".hold")) return;
  event.preventDefault();
  if (!event.repeat) hold(event);
});
on("keyup", (event) => {
  if (event.target.matches(".hold")) event.preventDefault();
  endPress();
});

on("click", (event) => {
  // The finger that held a button lifts over whatever has taken its place.
  if (isSpent && event.detail > 0) {
    event.preventDefault();
    return event.stopImmediatePropagation();
  }
  const button = event.target.closest(".hold, [data-once]");
  if (button?.matches("[data-once]")) {
    const isRepeat = last?.id === button.id && event.timeStamp - last.at < ONCE_MS;
    if (isRepeat) event.stopImmediatePropagation();
    else last = { id: button.id, at: event.timeStamp };
  } else if (button && event.detail === 0) {
    // A screen reader or a switch cannot hold a button, so it is asked instead.
    const confirm = `${button.getAttribute("aria-label")}?`;
    htmx.ajax("POST", button.getAttribute("hx-post"), { source: button, confirm });
  }
});
