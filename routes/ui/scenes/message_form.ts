// A message's fields in the editor.
import {
  MESSAGE_METHODS,
  MESSAGE_TIMEOUT_MS,
  type MessageAction,
  type OscArgument,
} from "../../../services/scenes/actions.ts";
import { destinationOf, PLACEHOLDERS } from "../../../services/scenes/messages/template.ts";
import type { FormFields } from "./form_fields.ts";

const NUMBER = /^-?\d+(\.\d+)?$/;

function textsOf({ headers = {}, body = "", args = [] }: MessageAction) {
  return {
    headers: Object.entries(headers).map(([name, value]) => value ? `${name}: ${value}` : name)
      .join("\n"),
    body,
    args: args.map(argumentText).join("\n"),
  };
}

export function messageView(action: MessageAction): object {
  return {
    ...textsOf(action),
    scheme: destinationOf(action.url).scheme.replace("https", "http"),
    methods: MESSAGE_METHODS,
    timeout: MESSAGE_TIMEOUT_MS,
    placeholders: PLACEHOLDERS.map((name) => `{${name}}`).join(" "),
  };
}

/** What was not retyped stays to the letter, since a changed message counts as confirmed. */
export function readMessage(form: FormFields, action: MessageAction): MessageAction {
  const shown = textsOf(action);
  const asInPage = (text: string): string =>
    text.replace(/\r\n?/g, "\n").replaceAll("\0", "\uFFFD");
  const retyped = <Value>(name: keyof typeof shown, kept: Value, read: (text: string) => Value) => {
    const typed = asInPage(form.text(name) ?? shown[name]);
    if (typed === asInPage(shown[name]).toWellFormed()) return kept;
    return typed.trim() ? read(typed) : undefined;
  };
  const lines = (text: string): string[] => text.split("\n").map((it) => it.trim()).filter(Boolean);
  const url = form.text("url")?.trim() ?? action.url;
  const { scheme } = destinationOf(url);
  const method = form.text("method") ?? action.method;
  // While the url is unreadable the other fields are kept, for when it is mended.
  const isDatagram = scheme === "osc" || scheme === "udp";
  const isHttp = scheme.startsWith("http");
  return {
    kind: "message",
    url,
    ...!isDatagram && {
      method: MESSAGE_METHODS.find((name) => name === method),
      headers: retyped(
        "headers",
        action.headers,
        (text) =>
          Object.fromEntries(
            lines(text).map((line) => {
              const [name = "", ...value] = line.split(":");
              return [name.trim(), value.join(":").trim()];
            }),
          ),
      ),
    },
    ...scheme !== "osc" && { body: retyped("body", action.body, String) },
    ...!isHttp && scheme !== "udp" &&
      { args: retyped("args", action.args, (text) => lines(text).map(argumentOf)) },
    timeout_ms: form.has("timeout_ms") ? form.number("timeout_ms") : action.timeout_ms,
  };
}

function argumentOf(line: string): OscArgument {
  if (line === "true" || line === "false") return line === "true";
  if (!NUMBER.test(line)) return line.replace(/^"(.*)"$/, "$1");
  const value = Number(line);
  return line.includes(".") && Number.isInteger(value) ? { float: value } : value;
}

function argumentText(arg: OscArgument): string {
  if (typeof arg === "object") {
    return Number.isInteger(arg.float) ? arg.float.toFixed(1) : String(arg.float);
  }
  const needsQuotes = typeof arg === "string" && (!arg || argumentOf(arg.trim()) !== arg);
  return needsQuotes ? `"${arg}"` : String(arg);
}
