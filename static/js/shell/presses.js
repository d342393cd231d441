// Every htmx request shows at once that it is under way, and then how it ended.
import { closeDialog } from "./dialogs.js";
import { hostTime, isOffline } from "./live.js";
import { dropToasts, toast, toastOnNextPage } from "./toast.js";

const PHONE_PX = 704;
const underWay = new Set();
const pressedButton = (ctx) => ctx.request.submitter ?? ctx.sourceElement;

function markField(form, name, message) {
  const field = form?.elements[name] ?? form?.elements[name.replace(/\.\d+$/, "")];
  if (!(field instanceof Element) || field.type === "hidden") return;
  const note = Object.assign(document.createElement("span"), {
    className: "field-error",
    textContent: message,
  });
  note.setAttribute("aria-hidden", "true");
  field.closest(".field")?.append(note);
  field.closest("details")?.setAttribute("open", "");
  field.dataset.uiInvalid = "";
  field.setAttribute("aria-invalid", "true");
  field.focus();
  form.addEventListener("htmx:before:request", () => {
    note.remove();
    delete field.dataset.uiInvalid;
    field.removeAttribute("aria-invalid");
  }, { once: true });
}

function fail({ sourceElement: source }, text, hint, cause) {
  toast({ tone: "bad", text, hint, cause, source });
  // A switch or slider must not go on showing a value that the host never took.
  if (source.type === "checkbox") source.checked = source.defaultChecked;
  if (source.type === "range") source.value = source.defaultValue;
}

function refusalOf({ text, response }) {
  const isJson = response.headers.get("content-type")?.includes("json");
  return isJson ? JSON.parse(text) : { error: `The host answered ${response.status}` };
}

document.addEventListener("htmx:before:request", (event) => {
  const { ctx } = event.detail;
  if (isOffline()) {
    event.preventDefault();
    return fail(
      ctx,
      "Not sent: no connection to RaceLink",
      "Press again once it is back.",
      "offline",
    );
  }
  // The host refuses a press that a stalled network delivers late.
  if (hostTime()) ctx.request.headers["RaceLink-Pressed-At"] = hostTime();
  pressedButton(ctx).dataset.uiBusy = "";
  underWay.add(ctx);
});

document.addEventListener("htmx:after:request", (event) => {
  const { ctx } = event.detail;
  const { status, headers } = ctx.response;
  if (status >= 400) {
    event.preventDefault();
    const { error, hint, field, reason, busy } = refusalOf(ctx);
    const text = error.charAt(0).toUpperCase() + error.slice(1);
    fail(ctx, text, hint, busy ? "task" : status === 503 ? "no_gateway" : reason);
    if (field) markField(ctx.request.form, field, text);
    return;
  }
  const message = headers.get("RaceLink-Toast");
  const show = ctx.hx.redirect || ctx.hx.refresh ? toastOnNextPage : toast;
  // A phone has neither Ctrl+Z nor room for the bar's Undo.
  const offersUndo = headers.has("RaceLink-Undoable") && innerWidth <= PHONE_PX &&
    !document.querySelector("[data-editor]");
  const undo = offersUndo ? "/racelink/ui/undo" : undefined;
  dropToasts(({ source }) => source === ctx.sourceElement);
  if (message) show({ undo, ...JSON.parse(decodeURIComponent(message)) });
  if (status !== 204) return;
  if (ctx.sourceElement.matches("form[data-reset]")) ctx.sourceElement.reset();
  const dialog = ctx.sourceElement.closest("dialog");
  if (dialog?.isConnected && !ctx.sourceElement.closest("[data-stay]")) closeDialog(dialog);
});

document.addEventListener("htmx:finally:request", ({ detail: { ctx } }) => {
  delete pressedButton(ctx).dataset.uiBusy;
  const { aborted, reason } = ctx.request.signal;
  const wasReplaced = aborted && reason !== "timeout" && !isOffline();
  if (underWay.delete(ctx) && !ctx.response && !wasReplaced) {
    fail(
      ctx,
      "No answer from RaceLink",
      "The press may not have arrived. It will not be repeated.",
    );
  }
});

document.addEventListener("racelink:offline", () => underWay.forEach((ctx) => ctx.request.abort()));
