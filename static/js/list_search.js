// Narrows a live list to the entries whose `data-name` holds what was typed.
const search = document.querySelector("[data-search]");

function filter() {
  const words = search.value.trim().toLowerCase();
  const entries = [...document.querySelectorAll("[data-name]")];
  const shown = entries.filter((entry) =>
    !entry.toggleAttribute("data-ui-hidden", !entry.dataset.name.toLowerCase().includes(words))
  );
  document.getElementById("no-match").toggleAttribute(
    "data-ui-hidden",
    shown.length > 0 || entries.length === 0,
  );
}

search.addEventListener("input", filter);
document.addEventListener("htmx:after:swap", filter);
