// Search, folds and selection in the device table. All are this screen's own, so the host is not asked.
import { searchable } from "./searchable.js";

const byId = (id) => document.getElementById(id);
/** Kept apart from the boxes, because a row that moves far is made anew. */
const selected = new Set();
const FOLDS = "racelink-folded-groups";
const folded = new Set(localStorage.getItem(FOLDS)?.split(" "));
const rows = () => [...document.querySelectorAll(".fleet [data-group]")];
const headings = () => [...document.querySelectorAll(".fleet .heading")];
const under = (
  { dataset },
) => [...document.querySelectorAll(`.fleet [data-group="${dataset.heads}"]`)];
const tickOf = (row) => row.querySelector("input");
const isShown = (row) => !row.hasAttribute("data-ui-hidden");

function matches(row, phrase, group) {
  if (group !== "" && row.dataset.group !== group) return false;
  if (phrase === "") return true;
  const cells = [...row.cells].map((cell) => cell.textContent);
  return [...cells, tickOf(row).value].some((text) => searchable(text).includes(phrase));
}

function setText(id, text) {
  // A screen reader would announce the same words again.
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function showTicks(box, rows) {
  const count = rows.filter((row) => tickOf(row).checked).length;
  box.checked = count > 0 && count === rows.length;
  box.indeterminate = count > 0 && !box.checked;
}

/** A search looks into folded groups too. */
function refreshHeadings(isSearching) {
  for (const heading of headings()) {
    const isFolded = !isSearching && folded.has(heading.dataset.uid);
    const members = under(heading);
    for (const row of members) row.toggleAttribute("data-ui-folded", isFolded);
    heading.toggleAttribute("data-ui-hidden", !members.some(isShown));
    heading.querySelector(".fold").setAttribute("aria-expanded", !isFolded);
    showTicks(tickOf(heading), members.filter(isShown));
  }
  byId("fold-all").hidden = headings().length === 0;
  setText("fold-all", isAllFolded() ? "Unfold all" : "Fold all");
}

const isAllFolded = () => headings().every(({ dataset }) => folded.has(dataset.uid));

function refresh() {
  const [phrase, group] = [searchable(byId("search").value.trim()), byId("group-filter").value];
  const all = rows();
  for (const row of all) {
    row.toggleAttribute("data-ui-hidden", !matches(row, phrase, group));
    row.removeAttribute("data-ui-folded");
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
  refreshHeadings(phrase !== "" || group !== "");
  if (byId("select-all")) showTicks(byId("select-all"), shown);
}

document.addEventListener("input", ({ target }) => {
  const heading = target.closest(".heading");
  const many = target.id === "select-all" ? rows() : heading && under(heading);
  const ticks = many?.filter(isShown).map(tickOf) ?? [target];
  for (const { value } of ticks.filter(({ form }) => form === byId("selection"))) {
    selected[target.checked ? "add" : "delete"](value);
  }
  refresh();
});
document.addEventListener("click", ({ target }) => {
  const one = target.closest(".fold")?.closest("tr");
  if (!one && target.id !== "fold-all") return;
  const unfolds = one ? folded.has(one.dataset.uid) : isAllFolded();
  for (const { dataset } of one ? [one] : headings()) {
    folded[unfolds ? "delete" : "add"](dataset.uid);
  }
  refresh();
  localStorage.setItem(FOLDS, [...folded].join(" "));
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
