// When a pressed control leaves, as with its dialog or its page, the second half of a double tap
// would press whatever has taken its place. A patch over the spot takes that tap instead.
const DOUBLE_TAP_MS = 600;
const KEPT = "racelink-tap";
const patch = document.getElementById("tap-patch");
const watcher = new MutationObserver(() => hasLeft() && cover());
const jobOf = (control) => ["hx-post", "hx-vals"].map((name) => control.getAttribute(name)).join();
let tap, hasLeft, timer;

function cover() {
  watcher.disconnect();
  patch.style.translate = `${tap.x}px ${tap.y}px`;
  patch.hidden = false;
}

function endIn(ms) {
  clearTimeout(timer);
  timer = setTimeout(() => {
    watcher.disconnect();
    patch.hidden = true;
  }, ms);
}

addEventListener("click", ({ target, detail, x, y }) => {
  const control = target.closest("button, a, .banner > p");
  // The top and the rail never move, and nothing may cover what stops the lights.
  if (!control || detail === 0 || control.closest(".rail")) return;
  if (y < document.querySelector(".top").offsetHeight) return;
  const job = jobOf(control);
  tap = { x, y, at: Date.now() };
  hasLeft = () => !control.contains(document.elementFromPoint(x, y)) || jobOf(control) !== job;
  patch.hidden = true;
  watcher.observe(document.body, { subtree: true, childList: true, attributes: true });
  endIn(DOUBLE_TAP_MS);
}, true);

addEventListener("pagehide", () => sessionStorage.setItem(KEPT, JSON.stringify(tap ?? null)));
tap = JSON.parse(sessionStorage.getItem(KEPT));
const ageMs = Date.now() - tap?.at;
if (ageMs >= 0 && ageMs < DOUBLE_TAP_MS) {
  cover();
  endIn(DOUBLE_TAP_MS - ageMs);
}
