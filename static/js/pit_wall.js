// Progress on running pads, and placing gates by dragging or with the arrow keys.
import { hostTime } from "./shell/live.js";

const ARROWS = { ArrowLeft: [-2, 0], ArrowRight: [2, 0], ArrowUp: [0, -2], ArrowDown: [0, 2] };
const track = document.getElementById("track");
const arrange = document.getElementById("arrange");
let frame;

function drawProgress() {
  cancelAnimationFrame(frame);
  const bars = document.querySelectorAll("progress[data-started]");
  for (const bar of bars) {
    const elapsedMs = Math.max((hostTime() ?? Date.now()) - bar.dataset.started, 0);
    bar.value = "repeats" in bar.dataset ? elapsedMs % bar.max : elapsedMs;
  }
  if (bars.length > 0) frame = requestAnimationFrame(drawProgress);
}
document.addEventListener("htmx:after:swap", drawProgress);
drawProgress();

function setArranging(isOn) {
  track.toggleAttribute("data-ui-arranging", isOn);
  arrange.setAttribute("aria-pressed", isOn);
  // Tabbing through the page need not visit every gate.
  for (const gate of track.querySelectorAll(".gate")) {
    if (isOn) gate.tabIndex = 0;
    else gate.removeAttribute("tabindex");
  }
}
arrange.addEventListener("click", () => setArranging(!track.matches("[data-ui-arranging]")));
document.addEventListener("racelink:lock", () => setArranging(false));
track.addEventListener("htmx:after:swap", () => setArranging(track.matches("[data-ui-arranging]")));

/** Shown through `left` and `top`, which the host's own `--x` and `--y` replace once it agrees. */
function moveTo(gate, x, y) {
  const inside = (percent) => Math.round(Math.min(Math.max(percent, 3), 97) * 10) / 10;
  gate.dataset.uiAt = `${inside(x)},${inside(y)}`;
  Object.assign(gate.style, { left: `${inside(x)}%`, top: `${inside(y)}%` });
}

async function save(gate) {
  const at = gate.dataset.uiAt;
  if (!at) return;
  const [x, y] = at.split(",");
  const values = { addr: gate.dataset.addr, x, y };
  await htmx.ajax("POST", "/racelink/ui/track/place", { source: arrange, swap: "none", values });
  setTimeout(() => {
    if (gate.dataset.uiAt !== at || gate.matches("[data-ui-dragging]")) return;
    delete gate.dataset.uiAt;
    gate.style.left = gate.style.top = "";
  }, 500);
}

const gateOf = ({ target }) => target.closest("[data-ui-arranging] .gate");

track.addEventListener("pointerdown", (event) => {
  const gate = gateOf(event);
  if (!gate) return;
  gate.setPointerCapture(event.pointerId);
  gate.dataset.uiDragging = "";
  gate.onpointermove = ({ clientX, clientY }) => {
    const { left, top, width, height } = gate.parentElement.getBoundingClientRect();
    moveTo(gate, (clientX - left) / width * 100, (clientY - top) / height * 100);
  };
  gate.onlostpointercapture = () => {
    gate.onpointermove = null;
    delete gate.dataset.uiDragging;
    save(gate);
  };
});

track.addEventListener("keydown", (event) => {
  const [gate, step] = [gateOf(event), ARROWS[event.key]];
  if (!gate || !step) return;
  event.preventDefault();
  const [x, y] = gate.dataset.uiAt?.split(",") ??
    ["--x", "--y"].map((name) => gate.style.getPropertyValue(name));
  moveTo(gate, Number(x) + step[0], Number(y) + step[1]);
  save(gate);
});

// The slider sends only when let go, since every step would cost airtime.
document.addEventListener("input", ({ target }) => {
  if (target.id === "brightness") target.nextElementSibling.textContent = `${target.value} %`;
});

document.addEventListener("change", ({ target }) => {
  if (target.id !== "quick-colour") return;
  const { form, value: colour } = target;
  htmx.ajax("POST", form.getAttribute("hx-post"), { source: form, values: { colour } });
});
