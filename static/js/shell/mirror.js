// Carries attributes that the server wrote over to where the browser reads them.

/** The content security policy forbids `style` attributes, but not setting a style by script. */
function applyStyles(root) {
  for (const element of [root, ...root.querySelectorAll("[data-style]")]) {
    if (element.dataset.style !== undefined) element.style.cssText = element.dataset.style;
  }
}

/** htmx leaves a focused input alone, but a slider keeps the focus long after it is let go. */
function followValue(input) {
  if (input.matches("[data-live] [type=range]:not(:active, [data-ui-busy])")) {
    input.value = input.defaultValue;
  }
}

function mirror({ attributeName, addedNodes, target }) {
  if (attributeName === "data-style") target.style.cssText = target.dataset.style ?? "";
  else if (attributeName === "value") followValue(target);
  // A control that was once touched no longer follows its `checked` or `selected` attribute.
  else if (attributeName) target[attributeName] = target.hasAttribute(attributeName);
  for (const node of addedNodes) if (node instanceof Element) applyStyles(node);
}

applyStyles(document.body);
new MutationObserver((records) => records.forEach(mirror)).observe(document.body, {
  subtree: true,
  childList: true,
  attributeFilter: ["data-style", "value", "checked", "selected"],
});

const top = document.querySelector(".top");
new ResizeObserver(() =>
  document.documentElement.style.setProperty("--top", `${top.offsetHeight}px`)
)
  .observe(top);
