// Fills the rename dialog's fields from a pattern, so that every name is seen before it is saved.
document.addEventListener("input", ({ target }) => {
  if (!target.matches("#pattern, #first-number")) return;
  const { pattern: { value: pattern }, "first-number": first } = target.form.elements;
  const counts = new Map();
  for (const field of target.form.querySelectorAll("[data-group-id]")) {
    const { groupId, groupName } = field.dataset;
    const counter = pattern.includes("{group}") ? groupId : "";
    const number = counts.get(counter) ?? Number(first.value || 1);
    counts.set(counter, number + 1);
    const words = { "{group}": groupName, "{name}": field.defaultValue };
    const filled = (token) => words[token] ?? String(number).padStart(token.length, "0");
    field.value = pattern.replace(/#+|\{(group|name)\}/g, filled).trim() || field.defaultValue;
  }
});
