import type { Context, ErrorHandler } from "hono";
import { HTTPException } from "hono/http-exception";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { type ErrorKind, errorMessage, RequestError } from "../services/base/errors.ts";
import type { Log } from "../services/base/log.ts";

const STATUSES: Readonly<Record<ErrorKind, ContentfulStatusCode>> = {
  invalid: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  conflict: 409,
  too_large: 413,
  too_many: 429,
  failed: 500,
  unavailable: 503,
  timeout: 504,
  storage: 507,
};

const MAX_MESSAGE_LENGTH = 500;

/** A message may quote the input at fault, which can be as long as a whole body. */
function shortened(text: string): string {
  return text.length > MAX_MESSAGE_LENGTH ? `${text.slice(0, MAX_MESSAGE_LENGTH)}…` : text;
}

export function errorAnswer(
  context: Context,
  { kind, message, details }: RequestError,
  more: object = {},
): Response {
  const { field, hint, extra } = details;
  return context.json({
    ok: false,
    error: shortened(message),
    field: field && shortened(field),
    hint,
    ...extra,
    ...more,
  }, STATUSES[kind]);
}

/** Every error is answered as JSON. One that no service foresaw is also logged. */
export function answerErrors(log: Log): ErrorHandler {
  return (error, context) => {
    if (error instanceof RequestError) return errorAnswer(context, error);
    if (error instanceof HTTPException) {
      return context.json({ ok: false, error: error.message }, error.status);
    }
    if (Reflect.get(error, "code") === "ECONNRESET" || context.req.raw.signal.aborted) {
      log.info(`${context.req.method} ${context.req.path} was broken off by the client`);
      return errorAnswer(context, new RequestError("invalid", "The request was broken off"));
    }
    log.error(`${context.req.method} ${context.req.path} failed`, error);
    return errorAnswer(context, new RequestError("failed", errorMessage(error)));
  };
}
