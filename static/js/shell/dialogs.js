// Dialogs cover the page but not the bar, so whatever stops the lights stays in reach.
const DOUBLE_TAP_MS = 350;
const openers = new WeakMap();
const topDialog = () => [...document.querySelectorAll("dialog[open]")].at(-1);

function shieldPage() {
  const top = topDialog();
  for (const part of document.querySelectorAll("main, .rail, dialog")) {
    part.inert = top !== undefined && part !== top;
  }
}

function open(dialog) {
  if (document.activeElement !== document.body) {
    openers.set(dialog.parentNode, document.activeElement);
  }
  dialog.setAttribute("open", "");
  // The second half of a double tap must not answer the question that the first one raised.
  dialog.dataset.uiFresh = "";
  setTimeout(() => delete dialog.dataset.uiFresh, DOUBLE_TAP_MS);
  shieldPage();
  (dialog.querySelector("[autofocus]") ?? dialog.firstElementChild).focus();
}

export function closeDialog(dialog) {
  const opener = openers.get(dialog.parentNode);
  dialog.dispatchEvent(new Event("close"));
  dialog.remove();
  shieldPage();
  opener?.focus({ preventScroll: true });
}

document.addEventListener("htmx:after:settle", ({ target }) => {
  if (target.id === "dialog" && target.firstElementChild) open(target.firstElementChild);
});

// A question leaves once events have answered it, as when someone else starts the race.
document.addEventListener("htmx:after:swap", () => {
  const asking = document.querySelector("dialog [data-until]");
  if (asking && document.querySelector(`#causes[data-causes~=${asking.dataset.until}]`)) {
    closeDialog(asking.closest("dialog"));
  }
});

/** The first sentence of `hx-confirm` is the heading, and the pressed button names the action. */
document.addEventListener("htmx:confirm", (event) => {
  event.preventDefault();
  const { ctx, issueRequest, dropRequest } = event.detail;
  const holder = document.getElementById("confirm");
  if (holder.firstElementChild) closeDialog(holder.firstElementChild);
  holder.append(
    document.getElementById("confirm-template").content.firstElementChild.cloneNode(true),
  );
  const dialog = holder.firstElementChild;
  const [, question, detail] = ctx.confirm.match(/^(.*?\?(?=\s|$)|.*)\s*(.*)$/s);
  const source = ctx.request.submitter ?? ctx.sourceElement;
  const button = dialog.querySelector("[data-confirm]");
  dialog.querySelector("h2").textContent = question;
  Object.assign(dialog.querySelector("p"), { textContent: detail, hidden: !detail });
  button.textContent = source.dataset.confirmLabel ||
    (source.matches("button") && source.textContent.trim()) || "Yes";
  button.classList.toggle("danger", source.matches(".danger"));
  button.onclick = () => {
    issueRequest();
    closeDialog(dialog);
  };
  dialog.onclose = dropRequest;
  open(dialog);
});

document.addEventListener("click", ({ target }) => {
  const dialog = target.closest("[data-close]")?.closest("dialog");
  if (dialog) closeDialog(dialog);
});

document.addEventListener("keydown", ({ key }) => {
  if (key === "Escape" && topDialog()) closeDialog(topDialog());
});
