// The pads' pages, and ordering the pads by dragging or with the arrow keys.
import { dragToPlace } from "./drag_to_place.js";

const STEPS = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -3, ArrowDown: 3 };
const KEPT = "racelink-pad-page";
const section = document.getElementById("pads");
const all = (selector) => [...section.querySelectorAll(selector)];
const isOrdering = () => section.hasAttribute("data-ui-ordering");
let page = sessionStorage.getItem(KEPT) ?? "1";

function draw() {
  if (!section.querySelector(`[data-on-page="${page}"]`)) page = "1";
  section.dataset.uiPaged = "";
  for (const pad of all(".pad")) pad.toggleAttribute("data-ui-hidden", pad.dataset.onPage !== page);
  for (const tab of all(".page")) tab.setAttribute("aria-pressed", tab.dataset.page === page);
  section.querySelector("#order-pads")?.setAttribute("aria-pressed", isOrdering());
}

function setOrdering(isOn) {
  section.toggleAttribute("data-ui-ordering", isOn);
  draw();
}

function place(pad, position) {
  const url = `/racelink/ui/pads/${
    encodeURIComponent(pad.dataset.scene)
  }/place?position=${position}`;
  htmx.ajax("POST", url, { source: "#order-pads", swap: "none" });
}

section.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button?.id === "order-pads") setOrdering(!isOrdering());
  else if (button?.matches(".pad") && isOrdering()) event.stopPropagation();
  else if (button?.dataset.page) {
    sessionStorage.setItem(KEPT, page = button.dataset.page);
    draw();
  }
}, true);

section.addEventListener("keydown", (event) => {
  const { target: pad, key } = event;
  if (!isOrdering() || !pad.matches(".pad") || !STEPS[key]) return;
  event.preventDefault();
  const position = Number(pad.dataset.place) + STEPS[key];
  if (all(".pad")[position]) place(pad, position);
});

dragToPlace("[data-ui-ordering] .pad", (pad, target) => place(pad, target.dataset.place));
document.addEventListener("racelink:lock", () => setOrdering(false));
document.addEventListener("htmx:after:settle", () => {
  // Pads that cannot be pressed are no use in a heat.
  if (document.querySelector("#race-false-start.primary, #race-stop.primary")) setOrdering(false);
  else draw();
});
draw();
