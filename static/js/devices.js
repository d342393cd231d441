// Search and selection in the device table. Both are this screen's own, so the host is not asked.
const byId = (id) => document.getElementById(id);
/** Kept apart from the boxes, because a row that moves far is made anew. */
const selected = new Set();
const rows = () => [...document.querySelectorAll(".fleet tbody tr")];
const tickOf = (row) => row.querySelector("input");
const isShown = (row) => !row.hasAttribute("data-ui-hidden");
/** "sud" finds "Süd", and "a0:b0" finds the address A0B0. */
const plain = (text) => text.normalize("NFD").replace(/[\p{M}:]/gu, "").toLowerCase();

function matches(row, phrase, group) {
  if (group !== "" && row.dataset.group !== group) return false;
  if (phrase === "") return true;
  const cells = [...row.cells].map((cell) => cell.textContent);
  return [...cells, tickOf(row).value].some((text) => plain(text).includes(phrase));
}

function setText(id, text) {
  // A screen reader would announce the same words again.
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function refresh() {
  const [phrase, group] = [plain(byId("search").value.trim()), byId("group-filter").value];
  const all = rows();
  for (const row of all) {
    row.toggleAttribute("data-ui-hidden", !matches(row, phrase, group));
    tickOf(row).checked = selected.has(tickOf(row).value);
  }
  const shown = all.filter(isShown);
  const ticked = all.filter((row) => tickOf(row).checked);
  const unseen = ticked.filter((row) => !isShown(row)).length;
  const noun = all.length === 1 ? "device" : "devices";
  setText(
    "shown",
    `${shown.length < all.length ? `${shown.length} of ` : ""}${all.length} ${noun}`,
  );
  setText("selected", `${ticked.length} selected${unseen > 0 ? `, ${unseen} not shown` : ""}`);
  byId("no-match").hidden = all.length === 0 || shown.length > 0;
  byId("selection").hidden = ticked.length === 0;
  const selectAll = byId("select-all");
  if (!selectAll) return;
  selectAll.checked = shown.length > 0 && ticked.length - unseen === shown.length;
  selectAll.indeterminate = !selectAll.checked && ticked.length > unseen;
}

document.addEventListener("input", ({ target }) => {
  const ticks = target.id === "select-all" ? rows().filter(isShown).map(tickOf) : [target];
  for (const { value } of ticks.filter(({ form }) => form === byId("selection"))) {
    selected[target.checked ? "add" : "delete"](value);
  }
  refresh();
});
document.addEventListener("htmx:after:swap", refresh);
// A suggested name is replaced by typing.
document.addEventListener("focusin", ({ target }) => target.autofocus && target.select?.());
document.addEventListener("selection-used", () => byId("selection").reset());
byId("selection").addEventListener("reset", () => {
  selected.clear();
  refresh();
});
refresh();
