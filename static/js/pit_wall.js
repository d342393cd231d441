// Progress on running pads, and the quick looks.
import { hostTime } from "./shell/live.js";
import "./track_map.js";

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

// The slider sends only when let go, since every step would cost airtime.
document.addEventListener("input", ({ target }) => {
  if (target.id === "brightness") target.nextElementSibling.textContent = `${target.value} %`;
});

document.addEventListener("change", ({ target }) => {
  if (target.id !== "quick-colour") return;
  const { form, value: colour } = target;
  htmx.ajax("POST", form.getAttribute("hx-post"), { source: form, values: { colour } });
});
