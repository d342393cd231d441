// What a request says about where it comes from.
import type { Context } from "hono";
import { isLoopback } from "../../services/access/addresses.ts";

const PROXY_HEADERS = [
  "forwarded",
  "via",
  "x-forwarded-for",
  "x-forwarded-host",
  "x-forwarded-proto",
  "x-real-ip",
];

/** The peer of the socket. A request made inside the process has none and counts as loopback. */
export function clientAddress(context: Context): string {
  const incoming = context.env?.incoming;
  return incoming ? incoming.socket.remoteAddress ?? "unknown" : "127.0.0.1";
}

function hostOf(context: Context): string {
  return (context.req.header("host") ?? new URL(context.req.url).host).toLowerCase();
}

/** A proxy also connects from loopback, and so does a page whose DNS name was pointed at it. */
export function isFromThisMachine(context: Context): boolean {
  return isLoopback(clientAddress(context)) &&
    isLoopback(hostOf(context).replace(/:\d+$/, "")) &&
    PROXY_HEADERS.every((name) => context.req.header(name) === undefined);
}

/** A browser loading a page, as opposed to a script, a fragment or a socket. */
export function isPageLoad({ req }: Context): boolean {
  return req.method === "GET" && !req.path.startsWith("/racelink/api/") &&
    req.header("hx-request") === undefined && (req.header("accept") ?? "").includes("text/html");
}

/** Judged only by headers that are present, since `curl` sends neither. Links to pages are fine. */
export function isCrossSite(context: Context): boolean {
  const site = context.req.header("sec-fetch-site");
  if ((site === "cross-site" || site === "same-site") && !isPageLoad(context)) return true;
  const origin = context.req.header("origin");
  if (origin === undefined) return false;
  const ownHosts = [hostOf(context), context.req.header("x-forwarded-host")?.toLowerCase()];
  return !URL.canParse(origin) || !ownHosts.includes(new URL(origin).host);
}
