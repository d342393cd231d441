// What belongs to this browser: lock, theme and keyboard shortcuts. Cookies let the host render
// the next page that way from its first byte.
const root = document.documentElement;
const SHORTCUTS_OFF = "racelink-shortcuts-off";
const TAKES_TEXT =
  "textarea, select, [contenteditable], input:not([type=checkbox], [type=radio], [type=range], [type=color])";

function remember(name, value) {
  document.cookie = `racelink_${name}=${value}; path=/racelink; max-age=31536000; samesite=lax`;
}

document.getElementById("lock")?.addEventListener("click", ({ currentTarget }) => {
  const isLocked = root.toggleAttribute("data-locked");
  currentTarget.setAttribute("aria-pressed", isLocked);
  remember("lock", isLocked ? "on" : "off");
  document.dispatchEvent(new Event("racelink:lock"));
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-theme-choice]")) remember("theme", root.dataset.theme = target.value);
  if (target.id === "shortcuts") localStorage.setItem(SHORTCUTS_OFF, target.checked ? "" : "yes");
});
document.getElementById("shortcuts")?.toggleAttribute(
  "checked",
  !localStorage.getItem(SHORTCUTS_OFF),
);

document.addEventListener("keydown", (event) => {
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.closest(TAKES_TEXT) || localStorage.getItem(SHORTCUTS_OFF)) return;
  const button = [...document.querySelectorAll("[data-key]")]
    .find(({ dataset, offsetParent }) => dataset.key === event.key?.toLowerCase() && offsetParent);
  if (!button || button.closest("[inert]")) return;
  event.preventDefault();
  button.click();
});
