import type { Context, MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { errorMessage, RequestError } from "../services/base/errors.ts";
import { LIMITS } from "../services/base/limits.ts";
import { decodeText } from "../services/base/text_file.ts";

/** Refuses an oversized body before it is read. `isUpload` picks the larger limit. */
export function limitBodies(isUpload: (context: Context) => boolean): MiddlewareHandler {
  return (context, next) => {
    const { req } = context;
    if (req.method === "GET" || req.method === "HEAD") return next();
    const maxSize = isUpload(context) ? LIMITS.uploadBytes : LIMITS.jsonBodyBytes;
    const refuse = (): never => {
      throw new RequestError("too_large", `The body is larger than ${maxSize / 1024 / 1024} MiB`, {
        hint: "Check that it is the right file, or send less at a time.",
      });
    };
    if (req.header("transfer-encoding")) {
      return bodyLimit({ maxSize, onError: refuse })(context, next);
    }
    return Number(req.header("content-length") ?? 0) > maxSize ? refuse() : next();
  };
}

/** A JSON object, whatever the content type. A body that does not look like JSON counts as `{}`. */
export async function jsonBody(context: Context): Promise<unknown> {
  // Even an empty body takes a fifth of a millisecond to read, and a scene may be waiting.
  if (isBodiless(context)) return {};
  const text = decodeText(new Uint8Array(await context.req.arrayBuffer())).trim();
  if (!/^[{[]/.test(text)) return {};
  const body = parse(text);
  if (Array.isArray(body)) {
    throw new RequestError("invalid", "The body must be a JSON object", {
      hint: "Put the fields in { }.",
    });
  }
  if (isDeeperThan(LIMITS.jsonDepth, body)) {
    throw new RequestError(
      "invalid",
      `The body is nested more than ${LIMITS.jsonDepth} levels deep`,
    );
  }
  return body;
}

/** A request made inside the process can have a body with neither header. */
function isBodiless({ req, env }: Context): boolean {
  return env?.incoming !== undefined && req.header("transfer-encoding") === undefined &&
    Number(req.header("content-length") ?? 0) === 0;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new RequestError("invalid", `The body is not valid JSON: ${errorMessage(cause)}`, {
      hint: "Check its quotes and commas. In a shell, put the whole body in single quotes.",
      cause,
    });
  }
}

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((member) => isDeeperThan(depth - 1, member));
}
