import type { MiddlewareHandler } from "hono";

const HEADERS = Object.entries({
  "Content-Security-Policy":
    "default-src 'self'; media-src 'self' blob:; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  "X-Content-Type-Options": "nosniff",
  // "no-referrer" would make our own form posts arrive with "Origin: null".
  "Referrer-Policy": "same-origin",
});

export function securityHeaders(): MiddlewareHandler {
  return async (context, next) => {
    await next();
    for (const [name, value] of HEADERS) context.res.headers.set(name, value);
  };
}
