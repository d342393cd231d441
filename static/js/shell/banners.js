// The status line shows one banner. The others, and the rest of a long one, drop down on request.
import { isOffline } from "./live.js";

const list = document.querySelector(".banners");
const more = document.getElementById("more-banners");
let count = 0;

function setOpen(isOpen) {
  more.setAttribute("aria-expanded", list.toggleAttribute("data-ui-open", isOpen));
}

function recount() {
  const now = list.querySelectorAll("[data-live] > .banner").length + isOffline();
  if (now === count) return;
  count = now;
  more.hidden = count < 2;
  more.textContent = `+${count - 1}`;
  more.setAttribute("aria-label", `+${count - 1} more: show all banners`);
  list.scrollTop = 0;
  setOpen(false);
}

document.addEventListener("click", ({ target }) => {
  if (target.closest("#more-banners, .banner > p")) setOpen();
  else if (!list.contains(target)) setOpen(false);
});
for (const type of ["htmx:after:swap", "racelink:offline"]) {
  document.addEventListener(type, recount);
}
recount();
