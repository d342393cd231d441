// Ctrl+Z. An editor with unsaved work takes it by cancelling the event; otherwise the host does.
const button = document.getElementById("undo");

function step(verb) {
  if (!document.dispatchEvent(new Event(`racelink:${verb}`, { cancelable: true }))) return;
  // A restore is undone by its snapshot, which only its toast knows.
  const snapshot = verb === "undo" && document.querySelector(".toast [hx-post*=snapshots]");
  if (snapshot) return snapshot.click();
  htmx.ajax("POST", `/racelink/ui/${verb}`, { source: button, swap: "none" });
}

button.addEventListener("click", () => step("undo"));
document.addEventListener("keydown", (event) => {
  const { key, ctrlKey, metaKey, shiftKey, repeat, target } = event;
  if (key?.toLowerCase() !== "z" || !(ctrlKey || metaKey)) return;
  const isTyping = target.selectionStart != null && target.value !== target.defaultValue &&
    !(target.name && target.closest("[data-editor]"));
  if (isTyping || document.querySelector("dialog form")) return;
  event.preventDefault();
  if (!repeat) step(shiftKey ? "redo" : "undo");
});
