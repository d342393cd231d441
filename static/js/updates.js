document.addEventListener("click", ({ target }) => {
  if (!target.closest("[data-tick-all]")) return;
  const boxes = [...document.querySelectorAll("#update-fitting input")];
  const shouldTick = boxes.some((box) => !box.checked);
  for (const box of boxes) box.checked = shouldTick;
  refreshPreview();
});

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
