import { integer } from "../../base/lenient.ts";
import {
  ACTION_LIMITS,
  MESSAGE_METHODS,
  MESSAGE_TIMEOUT_MS,
  type MessageAction,
  type OscArgument,
} from "../actions.ts";
import { contentTypeOf, destinationOf } from "../messages/template.ts";
import { type Fields, isFields, type Place } from "./place.ts";

const URL_HINT = "Write http://HOST/PATH, osc://HOST:PORT/ADDRESS or udp://HOST:PORT.";
const HTTP_MEMBERS = ["method", "headers", "body"];
const MEMBERS: ReadonlyMap<string, readonly string[]> = new Map([
  ["http", HTTP_MEMBERS],
  ["https", HTTP_MEMBERS],
  ["osc", ["args"]],
  ["udp", ["body"]],
]);
const OWN_HEADERS = /^(host|content-length|transfer-encoding|connection|upgrade|expect)$/i;
const INT32 = 2 ** 31;

/** An empty `url` is a message that the editor has just added. It is never sent. */
export function parseMessage(action: Fields, place: Place): MessageAction {
  const url = parseUrl(action.url, place.at("url"));
  const { scheme } = destinationOf(url);
  const has = (name: string): boolean => (action[name] ?? "") !== "";
  const stray = [...HTTP_MEMBERS, "args"]
    .find((name) => has(name) && !MEMBERS.get(scheme)?.includes(name));
  if (stray) {
    const message = `a message ${url ? `by ${scheme}` : "without a url"} takes no ${stray}`;
    throw place.at(stray).refusal(message, "Leave it out.");
  }
  const message: MessageAction = {
    kind: "message",
    url,
    ...has("method") && { method: parseMethod(action.method, place.at("method")) },
    ...has("headers") && { headers: parseHeaders(action.headers, place.at("headers")) },
    ...has("body") &&
      { body: typeof action.body === "string" ? action.body : JSON.stringify(action.body) },
    ...has("args") && { args: parseArgs(action.args, place.at("args")) },
    ...has("timeout_ms") && {
      timeout_ms: place.at("timeout_ms").parse(
        integer("timeout_ms", MESSAGE_TIMEOUT_MS),
        action.timeout_ms,
        "Give whole milliseconds.",
      ),
    },
  };
  if (JSON.stringify(message).length > ACTION_LIMITS.paramsBytes) {
    const limit = `a message must be at most ${ACTION_LIMITS.paramsBytes} characters of JSON`;
    throw place.refusal(limit, "Shorten its body.");
  }
  requireUsableBody(message, place.at("body"));
  return message;
}

function parseUrl(input: unknown, place: Place): string {
  if (typeof input !== "string") throw place.refusal("a message needs a url", URL_HINT);
  const url = input.trim();
  if (url === "") return url;
  const { scheme, authority, rest } = destinationOf(url);
  if (/[{}]/.test(authority)) {
    throw place.refusal("the host of a message cannot be filled in", "Write the host out.");
  }
  const parsed = MEMBERS.has(scheme) ? URL.parse(`${scheme}://${authority}`) : null;
  if (!parsed?.hostname || parsed.port === "0" || /[\p{Cc}\p{Cs}\\]/u.test(url)) {
    throw place.refusal("the url of this message cannot be read", URL_HINT);
  }
  if (scheme.startsWith("http")) {
    if (rest.includes("#")) throw place.refusal("a # would cut the url short", "Write it as %23.");
    return url;
  }
  if (!parsed.port || authority.includes("@")) {
    throw place.refusal(`a message by ${scheme} needs a host and a port`, URL_HINT);
  }
  if (scheme === "osc" && !/^\/[!-~]*$/.test(rest)) {
    throw place.refusal("an OSC address starts with / and is ASCII without spaces", URL_HINT);
  }
  if (scheme === "udp" && rest.length > 1) {
    throw place.refusal("a message by udp has no path", "Put its text in the body.");
  }
  return url;
}

function parseMethod(input: unknown, place: Place): MessageAction["method"] {
  const method = MESSAGE_METHODS.find((name) => name === String(input).toUpperCase());
  if (method) return method;
  throw place.refusal(
    `method must be one of ${MESSAGE_METHODS.join(", ")}`,
    "Leave it out for GET, or for POST with a body.",
  );
}

function parseHeaders(input: unknown, place: Place): Record<string, string> {
  const hint = 'Give each a name and a value, such as {"Authorization":"Bearer abc"}.';
  if (!isFields(input)) throw place.refusal("headers must be a dict or absent", hint);
  const seen = new Set<string>();
  return Object.fromEntries(
    Object.entries(input).map(([name, value]) => {
      if (!/^[a-z][\w-]*$/i.test(name)) throw place.refusal(`"${name}" is no header name`, hint);
      if (OWN_HEADERS.test(name) || seen.has(name.toLowerCase())) {
        throw place.at(name).refusal(`the header ${name} is already set`, "Leave it out.");
      }
      seen.add(name.toLowerCase());
      if (typeof value !== "string" || !/^[ -~]+$/.test(value)) {
        throw place.at(name).refusal(`the header ${name} must be one line of ASCII text`, hint);
      }
      if (name.toLowerCase() === "content-type" && value.includes("{")) {
        throw place.at(name).refusal(`${name} cannot be filled in`, "Write it out.");
      }
      return [name, value];
    }),
  );
}

function parseArgs(input: unknown, place: Place): OscArgument[] {
  const hint = 'List texts, numbers, true or false. Write a whole float as {"float":1}.';
  if (!Array.isArray(input)) throw place.refusal("args must be a list", hint);
  const isFloat = (value: unknown): value is number =>
    typeof value === "number" && Number.isFinite(Math.fround(value));
  return input.map((arg: unknown, index) => {
    if (typeof arg === "boolean" || (typeof arg === "string" && !arg.includes("\0"))) return arg;
    if (isFloat(arg) && arg >= -INT32 && arg < INT32) return arg + 0;
    if (isFields(arg) && isFloat(arg.float)) return { float: arg.float + 0 };
    throw place.at(index).refusal("this is no OSC argument", hint);
  });
}

function requireUsableBody(message: MessageAction, place: Place): void {
  const { url, method, body } = message;
  if (body === undefined) return;
  if (method === "GET") throw place.refusal("a GET has no body", "Use POST, or leave it out.");
  if (!/json/i.test(contentTypeOf(message))) return;
  try {
    // In sound JSON a placeholder can only stand inside a string.
    JSON.parse(body);
  } catch {
    const orPlain = url.startsWith("http") ? " For plain text, set a Content-Type." : "";
    throw place.refusal(
      "the body is not valid JSON",
      `Check it, and put what is filled in inside quotes, as in {"seat":"{seat}"}.${orPlain}`,
    );
  }
}
