// Puts one message on the network. It is tried once: a second try might fire a horn twice.
import { Buffer } from "node:buffer";
import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { unescape } from "node:querystring";
import { type OscArgInput, toBuffer } from "osc-min";
import type { Heat } from "../race/events.ts";
import { MESSAGE_TIMEOUT_MS, type MessageAction, type OscArgument } from "../scenes/actions.ts";
import { contentTypeOf, destinationOf, placeOf } from "../scenes/messages/template.ts";
import {
  fillBody,
  fillHeader,
  fillOscAddress,
  fillPath,
  fillText,
  type Values,
  valuesOf,
} from "./fill_in.ts";

const FAULTS: readonly (readonly [RegExp, string])[] = [
  [/ECONNREFUSED/, "nothing listens there"],
  [/ENOTFOUND|EAI_/, "its name is not known"],
  [/EHOSTUNREACH|ENETUNREACH|EHOSTDOWN/, "it cannot be reached"],
  [/ECONNRESET|EPIPE/, "the connection was lost"],
];

/** Gives the `detail` of the action's result, or throws what went wrong in the operator's words. */
export async function deliver(
  message: MessageAction,
  heat: Heat | null,
  seat: number | undefined,
): Promise<Record<string, number>> {
  const timeoutMs = message.timeout_ms ?? MESSAGE_TIMEOUT_MS.usual;
  const over = new AbortController();
  const cutShort = Promise.withResolvers<never>();
  const timer = setTimeout(
    () => cutShort.reject(new Error(`no answer in ${timeoutMs} ms`)),
    timeoutMs,
  );
  try {
    const send = destinationOf(message.url).scheme.startsWith("http") ? sendRequest : sendDatagram;
    return await Promise.race([send(message, valuesOf(heat, seat), over.signal), cutShort.promise]);
  } catch (cause) {
    const code = (cause as { code?: string }).code ?? "";
    const [, words] = FAULTS.find(([pattern]) => pattern.test(code)) ?? [];
    throw words ? new Error(words, { cause }) : cause;
  } finally {
    clearTimeout(timer);
    over.abort();
  }
}

/** Not `fetch`: that would send requests for the LAN to the system's proxy, and tidy the path. */
function sendRequest(
  message: MessageAction,
  values: Values,
  over: AbortSignal,
): Promise<{ status: number }> {
  const { scheme, authority, rest } = destinationOf(message.url);
  const login = /^(.*)@/s.exec(authority)?.[1];
  const body = message.body === undefined ? undefined : Buffer.from(fillBody(message, values));
  const headers = Object.entries(message.headers ?? {})
    .map(([name, value]) => [name, fillHeader(value, values)]);
  const outgoing = (scheme === "https" ? httpsRequest : httpRequest)(placeOf(message), {
    // This decoder leaves a % that is no escape as it is, where the request's own would throw.
    auth: login && unescape(login.includes(":") ? login : `${login}:`),
    method: message.method ?? (body ? "POST" : "GET"),
    path: fillPath(rest, values),
    agent: false,
    headers: {
      ...body && { "Content-Type": contentTypeOf(message), "Content-Length": body.length },
      ...Object.fromEntries(headers),
    },
  });
  over.addEventListener("abort", () => outgoing.destroy());
  return new Promise((resolve, reject) => {
    // The status is all that counts, so an endless answer costs nothing.
    outgoing.on("error", reject).on("response", (incoming) => {
      const status = incoming.on("error", reject).statusCode ?? 0;
      if (status >= 200 && status < 300) return resolve({ status });
      const isRedirect = status >= 300 && status < 400;
      reject(
        new Error(`it answered ${status}${isRedirect ? ", and no redirect is followed" : ""}`),
      );
    });
    outgoing.end(body);
  });
}

async function sendDatagram(
  message: MessageAction,
  values: Values,
  over: AbortSignal,
): Promise<{ bytes: number }> {
  const { scheme, authority, rest } = destinationOf(message.url);
  const bytes = scheme === "udp" ? Buffer.from(fillBody(message, values)) : toBuffer({
    address: fillOscAddress(rest, values),
    args: (message.args ?? []).map((arg) => oscArgument(arg, values)),
  });
  const { hostname, port } = new URL(`${scheme}://${authority}`);
  // Most OSC programs listen on IPv4 alone, and a datagram cannot try one address after another.
  const found = await lookup(hostname.replace(/^\[|\]$/g, ""), { all: true });
  const { address, family } = found.find(({ family }) => family === 4) ?? found[0]!;
  over.throwIfAborted();
  const socket = createSocket(family === 6 ? "udp6" : "udp4");
  over.addEventListener("abort", () => socket.close());
  return await new Promise((resolve, reject) => {
    socket.on("error", reject).bind(0, () => {
      if (family === 4) socket.setBroadcast(true);
      const datagram = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
      socket.send(
        datagram,
        Number(port),
        address,
        (error) => error ? reject(error) : resolve({ bytes: datagram.length }),
      );
    });
  });
}

function oscArgument(arg: OscArgument, values: Values): OscArgInput {
  if (typeof arg === "string") return { type: "string", value: fillText(arg, values) };
  if (typeof arg === "boolean") return arg;
  if (typeof arg === "object") return { type: "float", value: arg.float };
  return { type: Number.isInteger(arg) ? "integer" : "float", value: arg };
}
