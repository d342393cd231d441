import type { Context, MiddlewareHandler } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import type { Access } from "../../services/access/access.ts";
import { allows, type Role } from "../../services/access/roles.ts";
import { RequestError } from "../../services/base/errors.ts";
import { clientAddress, isCrossSite, isFromThisMachine, isPageLoad } from "./client.ts";

const COOKIE = "racelink_token";
/** The longest that browsers keep a cookie. */
const COOKIE_MAX_AGE_S = 400 * 24 * 3600;
export const PAIR_PATH = "/racelink/pair";
export const TRACKSIDE_PATH = "/racelink/api/race/trackside";

/** Who is asking. Without an id it is this machine, or anyone under `--open`. */
export interface Caller {
  readonly role: Role;
  readonly id?: string;
  readonly name?: string;
}

export function callerOf(context: Context): Caller | undefined {
  return context.get("caller");
}

export function requireRole(context: Context, needed: Role): void {
  const held = callerOf(context)?.role;
  if (held && allows(held, needed)) return;
  throw new RequestError("forbidden", `This needs the "${needed}" role`, {
    hint: `This client has "${held ?? "none"}". Pair it again under Settings, Access on the host.`,
  });
}

export function rememberBrowser(context: Context, token: string): void {
  setCookie(context, COOKIE, token, {
    path: "/",
    httpOnly: true,
    sameSite: "Lax",
    secure: context.req.header("x-forwarded-proto") === "https",
    maxAge: COOKIE_MAX_AGE_S,
  });
}

function identify(context: Context, access: Access): Caller | undefined {
  if (access.open) return { role: "edit" };
  const bearer = /^Bearer\s+(.+)$/i.exec(context.req.header("authorization") ?? "")?.[1];
  if (bearer) return access.authenticate(bearer, clientAddress(context));
  if (isFromThisMachine(context)) return { role: "edit" };
  const cookie = getCookie(context, COOKIE);
  if (!cookie) return undefined;
  const grant = access.authenticate(cookie, clientAddress(context));
  // A revoked tablet would otherwise use up its guesses before it can pair again.
  if (!grant) deleteCookie(context, COOKIE, { path: "/" });
  return grant;
}

function endStreamWhenRevoked(context: Context, access: Access, id: string): void {
  const { body, headers } = context.res;
  if (!body || !headers.get("content-type")?.startsWith("text/event-stream")) return;
  const reader = body.getReader();
  const end = (): Promise<void> => {
    stopListening();
    return reader.cancel();
  };
  const stopListening = access.revoked.on((revoked) => revoked === id && void end());
  const guarded = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      const { done, value } = await reader.read();
      if (!done) return controller.enqueue(value);
      stopListening();
      controller.close();
    },
    cancel: end,
  });
  context.res = new Response(guarded, context.res);
}

/** FPVTrackside can send no header, so the address of its one route carries a key. */
function tracksideKeyOf({ req }: Context): string | undefined {
  const isEvent = req.path === TRACKSIDE_PATH && (req.method === "PUT" || req.method === "POST");
  return isEvent ? req.query("key")?.trim() : undefined;
}

/** Refuses cross-site and unpaired requests. Routes then check the role with `requireRole`. */
export function guard(
  access: Access,
  isTracksideKey: (key: string) => boolean = () => false,
): MiddlewareHandler {
  return async (context, next) => {
    if (isCrossSite(context)) {
      throw new RequestError("forbidden", "Requests from other sites are refused");
    }
    const { path } = context.req;
    if (path === PAIR_PATH || path.startsWith("/racelink/static/")) return next();
    const key = tracksideKeyOf(context);
    const caller: Caller | undefined = key && isTracksideKey(key)
      ? { role: "run" }
      : identify(context, access);
    if (!caller) {
      if (isPageLoad(context)) return context.redirect(PAIR_PATH);
      context.header("WWW-Authenticate", 'Bearer realm="RaceLink"');
      throw new RequestError("unauthorized", "This client is not paired", {
        hint: path === TRACKSIDE_PATH
          ? "Copy the whole address from the Race page."
          : 'Make a token under Settings, Access and send it as "Authorization: Bearer TOKEN".',
      });
    }
    context.set("caller", caller);
    await next();
    if (caller.id) endStreamWhenRevoked(context, access, caller.id);
  };
}
