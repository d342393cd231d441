import { searchable } from "./searchable.js";

const byId = (id) => document.getElementById(id);
const chips = () => [...document.querySelectorAll("#update-fitting .chip")];
const isShown = (chip) => !chip.hasAttribute("data-ui-hidden");

function refresh() {
  if (!byId("update-search")) return;
  const phrase = searchable(byId("update-search").value.trim());
  for (const chip of chips()) {
    chip.toggleAttribute("data-ui-hidden", !searchable(chip.dataset.words).includes(phrase));
  }
  const ticked = chips().filter(({ control }) => control.checked);
  const unseen = ticked.filter((chip) => !isShown(chip)).length;
  byId("update-ticked").textContent = `${ticked.length} of ${chips().length} ticked` +
    (unseen > 0 ? `, ${unseen} not shown` : "");
}

/** Ticks them all, or none if they all were. */
function tick(chosen) {
  const shouldTick = chosen.some(({ control }) => !control.checked);
  for (const { control } of chosen) control.checked = shouldTick;
  refresh();
  refreshPreview();
}

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-tick-all]")) tick(chips().filter(isShown));
});
document.addEventListener("input", ({ target }) => {
  if (target.id !== "update-group") return refresh();
  tick(chips().filter(({ dataset }) => dataset.group === target.value));
  target.value = "";
});
// Enter in a field would start the update.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.id === "update-search") event.preventDefault();
});
document.addEventListener("htmx:after:swap", refresh);
refresh();

const plan = document.querySelector("#update-plan");
const refreshPreview = () => plan.dispatchEvent(new Event("change"));
// Choosing a file draws the form anew, with an empty preview.
plan.addEventListener("htmx:after:settle", ({ target }) => target === plan && refreshPreview());

// The progress list is at the top of the page.
document.addEventListener("update-started", () => scrollTo({ top: 0 }));

// Otherwise choosing a refused file again, once mended, would be no change and do nothing.
const fileInput = document.querySelector(".drop input");
fileInput.addEventListener("click", () => fileInput.value = "");

// A file fetched from a device must turn up in the picker as well.
document.querySelector("#preset-files").addEventListener("htmx:after:swap", () => {
  document.querySelector("#choose-presetsName select").dispatchEvent(new Event("change"));
});
