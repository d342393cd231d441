// Drives the scene and preset editors. The host renders every state; this sends it the form one
// request at a time, and keeps unsaved work in the browser so that it outlives a reload.
import "./track_map.js";

const form = document.querySelector("form[data-editor]");
const EDIT_PAUSE_MS = 80;
const RETRY_MS = 700;
let queue = Promise.resolve();
let edits = 0, editsSent = 0, isPress = false, pause, storedAs;

const state = () => form.querySelector("[data-draft]").dataset;
const savedState = () => form.querySelector("[data-world]")?.dataset ?? {};
const isOffline = () => "offline" in document.documentElement.dataset;

const storageKey = () => `racelink:draft:${state().draft}`;

function withStorage(work) {
  try {
    return work(localStorage);
  } catch (error) {
    console.warn("Unsaved work will not survive a reload in this browser", error);
  }
}

/** Removes only what this page stored or took over: another tab may have work of its own. */
function remember(hasChanges) {
  withStorage((storage) => {
    if (storedAs) storage.removeItem(storedAs);
    storedAs = hasChanges ? storageKey() : undefined;
    if (storedAs) storage.setItem(storedAs, new URLSearchParams(new FormData(form)));
  });
}

function valuesOf(fields) {
  return Object.fromEntries([...fields.keys()].map((name) => [name, fields.getAll(name)]));
}

/** The form as it was before each edit, and before each undo. Saving hands over to the host's undo. */
const steps = { undo: [], redo: [] };
const savedVersion = () => JSON.stringify(JSON.parse(form.elements.draft.value).base);
let shown = new FormData(form), version = savedVersion(), editedField;

/** Typing or sliding in one field is one edit. */
function keepForUndo(field) {
  if ((!field || field !== editedField) && steps.undo.at(-1) !== shown) steps.undo.push(shown);
  steps.redo = [];
  editedField = field;
}

for (const [verb, opposite] of [["undo", "redo"], ["redo", "undo"]]) {
  document.addEventListener(`racelink:${verb}`, (event) => {
    const fields = steps[verb].pop();
    if (!fields) return;
    event.preventDefault();
    steps[opposite].push(shown);
    [shown, editedField] = [fields];
    // htmx leaves a focused field as it is.
    document.activeElement.blur();
    send("", { values: valuesOf(fields) });
  });
}

/** `route` is a sibling of the form's action. `values` replace the page's fields. */
export function send(press = "", { route = "edit", values, confirm } = {}) {
  clearTimeout(pause);
  return queue = queue.then(() => {
    editsSent = edits;
    isPress = press !== "" || route !== "edit" || values !== undefined;
    const options = { target: form, swap: "innerMorph", confirm, values: { ...values, press } };
    // Without a source inside the form, htmx adds none of its fields.
    const source = values ? form.parentNode : form;
    return htmx.ajax("POST", `${form.dataset.editor}/${route}`, { ...options, source });
  }).catch(console.error);
}

function sendSoon(delayMs) {
  clearTimeout(pause);
  pause = setTimeout(() => isOffline() ? sendSoon(RETRY_MS) : send(), delayMs);
}

form.addEventListener("input", ({ target }) => {
  if (!target.name) return;
  edits++;
  keepForUndo(target.matches("[type=checkbox], [type=radio], select") ? undefined : target.name);
  const percent = target.name === "brightness" &&
    `${Math.max(Math.round(target.value / 2.55), Math.sign(target.value))} %`;
  if (percent) target.setAttribute("aria-valuetext", percent);
  target.closest(".slider")?.querySelector(".level").replaceChildren(percent || target.value);
  remember(true);
  sendSoon(EDIT_PAUSE_MS);
});

form.addEventListener("click", ({ target }) => {
  const { press, route, ask } = target.closest("[data-press], [data-route]")?.dataset ?? {};
  if (press && !route && !press.startsWith("toggle")) keepForUndo();
  if (press ?? route) send(press, { route, confirm: ask });
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  send("", { route: "save" });
});

const isOurs = ({ detail }) => detail.ctx.target === form;

document.addEventListener("htmx:before:swap", (event) => {
  if (!isOurs(event) || isPress) return;
  // An answer must not undo what was typed since, or rewrite what is being typed.
  if (edits !== editsSent) return event.preventDefault();
  const field = document.activeElement;
  if (field.matches("input:not([type=checkbox], [type=radio])")) {
    field.setAttribute("hx-morph-skip", "");
  }
});

let seenWorld = savedState().world;
document.addEventListener("htmx:after:swap", (event) => {
  if (isOurs(event)) return afterAnswer();
  const { world, stale } = savedState();
  if (world === seenWorld) return;
  seenWorld = world;
  // With nothing to lose, follow what somebody else has saved.
  if (stale === "changed" && !state().unsaved && edits === editsSent) send("discard");
  else sendSoon(EDIT_PAUSE_MS);
});

function afterAnswer() {
  form.querySelector("input[hx-morph-skip]")?.removeAttribute("hx-morph-skip");
  const { unsaved, focus, url, title } = state();
  const { world, stale } = savedState();
  // It was just drawn for this world. Drawing it again after a save could overtake an undo.
  if (!stale && edits === editsSent) {
    seenWorld = world;
    clearTimeout(pause);
  }
  remember(unsaved);
  shown = new FormData(form);
  if (savedVersion() !== version) Object.assign(steps, { undo: [], redo: [] });
  version = savedVersion();
  history.replaceState(history.state, "", url);
  document.querySelector("h1").textContent = title;
  if (isPress && focus) document.getElementById(focus)?.focus();
  form.querySelectorAll(".effects").forEach(filterEffects);
}

function filterEffects(picker) {
  const words = picker.querySelector("[type=search]").value.trim().toLowerCase();
  const onlyInStep = picker.querySelector("[data-only-in-step]").checked;
  for (const choice of picker.querySelectorAll(".effect")) {
    const isShown = choice.textContent.toLowerCase().includes(words) &&
      (!onlyInStep || choice.querySelector(".badge"));
    choice.toggleAttribute("data-ui-hidden", !isShown);
  }
}

form.addEventListener("input", ({ target }) => {
  const picker = target.closest(".effects");
  if (picker && !target.name) filterEffects(picker);
});

// Enter in a field finishes that field. Only in the name does it save.
form.addEventListener("keydown", (event) => {
  const { key, target, ctrlKey, metaKey } = event;
  if (key === "Enter" && target.matches("input") && target.name !== "label") event.preventDefault();
  if (key !== "s" || !(ctrlKey || metaKey)) return;
  event.preventDefault();
  send("", { route: "save" });
});

function recall() {
  const kept = new URLSearchParams(withStorage((storage) => storage.getItem(storageKey())) ?? "");
  if (!kept.has("draft")) return;
  storedAs = storageKey();
  keepForUndo();
  // Work that the host cannot read is given up, or every later visit would fail too.
  form.parentNode.addEventListener("htmx:after:request", ({ detail }) => {
    if (detail.ctx.response.status === 400) remember(false);
  }, { once: true });
  send("", { values: valuesOf(kept) });
}

function showChosenEffect() {
  const chosen = form.querySelector(".effect :checked")?.parentNode;
  if (chosen) chosen.parentNode.scrollTop = chosen.offsetTop - 2 * chosen.offsetHeight;
}

form.addEventListener(
  "toggle",
  ({ target }) => target.id === "effect-choice" && showChosenEffect(),
  true,
);
showChosenEffect();
recall();
