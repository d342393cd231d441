const SHOWN_MS = { ok: 2500, warn: 7000, bad: 9000, undo: 12000 };
const ICONS = { ok: "check", warn: "triangle-alert", bad: "octagon-alert" };
const MAX_TOASTS = 3;
const KEPT = "racelink-toast";
const list = document.getElementById("toasts");

function add(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

/**
 * Shows the result of a press. `tone` is "ok", "warn" or "bad"; `undo` is a URL to post to. An
 * error leaves early when its `cause` has, or when its `source` is pressed with success.
 */
export function toast({ text, hint, tone = "ok", undo, undoLabel = "Undo", cause, source }) {
  for (const old of [...list.children]) {
    const isSuperseded = old.matches(".ok") || old.dataset.text === text;
    if (isSuperseded && !old.querySelector("[hx-post$=restore]")) old.remove();
  }
  if (list.children.length >= MAX_TOASTS) list.firstElementChild.remove();
  const element = add(list, "div", {
    className: `toast ${tone}`,
    innerHTML: `<svg class="icon" aria-hidden="true"><use href="/racelink/static/icons.svg#${
      ICONS[tone]
    }"/></svg>`,
  });
  element.dataset.text = text;
  Object.assign(element, { cause, source });
  const words = add(element, "p", { textContent: text });
  if (hint) add(words, "small", { textContent: hint });
  if (undo) {
    const button = add(element, "button", { className: "btn", textContent: undoLabel });
    button.setAttribute("hx-post", undo);
    button.addEventListener("htmx:finally:request", () => element.remove());
    htmx.process(button);
  }
  setTimeout(() => element.remove(), SHOWN_MS[undo ? "undo" : tone]);
}

export function dropToasts(isOutdated) {
  for (const element of [...list.children].filter(isOutdated)) element.remove();
}

function causesNow() {
  const causes = document.getElementById("causes")?.dataset.causes.split(" ") ?? [];
  return [...causes, ...Object.keys(document.documentElement.dataset)];
}

let causes = causesNow();
for (const type of ["htmx:after:swap", "racelink:lock", "racelink:offline"]) {
  document.addEventListener(type, () => {
    const before = causes;
    causes = causesNow();
    dropToasts(({ cause }) => before.includes(cause) && !causes.includes(cause));
  });
}

export function toastOnNextPage(message) {
  sessionStorage.setItem(KEPT, JSON.stringify(message));
}

const kept = sessionStorage.getItem(KEPT);
sessionStorage.removeItem(KEPT);
if (kept) toast(JSON.parse(kept));
