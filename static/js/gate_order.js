// The dialog that orders the gates. A tap gives a gate the next number, and moves no tile.
import { dragToPlace } from "./drag_to_place.js";

let form, tapped;

const order = () => [...new Set([...tapped, ...form.querySelectorAll("[data-place]")])];

function draw() {
  for (const [index, tile] of order().entries()) {
    const isTapped = tapped.includes(tile);
    tile.querySelector("b").textContent = isTapped ? index + 1 : "";
    tile.firstElementChild.setAttribute("aria-pressed", isTapped);
  }
  form.elements.order.value = order().map(({ dataset }) => dataset.place).join();
}

function startOver() {
  tapped = [];
  draw();
}

document.addEventListener("htmx:after:settle", ({ target }) => {
  if (target.id !== "dialog" || !(form = target.querySelector("#gate-order"))) return;
  startOver();
  form.addEventListener("reset", startOver);
  form.addEventListener("click", ({ target }) => {
    const tile = target.closest(".stop")?.parentNode;
    if (!tile) return;
    tapped = tapped.includes(tile) ? tapped.filter((other) => other !== tile) : [...tapped, tile];
    draw();
  });
  form.closest("dialog").addEventListener(
    "close",
    () => htmx.ajax("POST", "/racelink/ui/gate-order/end", { source: target, swap: "none" }),
  );
});

dragToPlace(".stops .handle", (tile, target) => {
  const tiles = order();
  tapped = tiles.filter((other) => other !== tile);
  tapped.splice(tiles.indexOf(target), 0, tile);
  tile.parentNode.append(...tapped);
  draw();
});
