import type { Context, MiddlewareHandler } from "hono";
import { errorMessage, RequestError } from "../services/base/errors.ts";
import { LIMITS } from "../services/base/limits.ts";
import { decodeText } from "../services/base/text_file.ts";

function requireWithinLimit(context: Context, length: number): void {
  const limit: number = context.get("bodyLimit");
  if (length <= limit) return;
  throw new RequestError("too_large", `The body is larger than ${limit / 1024 / 1024} MiB`, {
    hint: "Check that it is the right file, or send less at a time.",
  });
}

/** Refuses an oversized body before it is read. `isUpload` picks the larger limit. */
export function limitBodies(isUpload: (context: Context) => boolean): MiddlewareHandler {
  return (context, next) => {
    context.set("bodyLimit", isUpload(context) ? LIMITS.uploadBytes : LIMITS.jsonBodyBytes);
    requireWithinLimit(context, declaredLength(context) ?? 0);
    return next();
  };
}

/** Undefined for a chunked body, and for that of a request made inside the process. */
export function declaredLength({ req, env }: Context): number | undefined {
  if (req.method === "GET" || req.method === "HEAD") return 0;
  if (req.header("transfer-encoding") !== undefined) return undefined;
  const length = req.header("content-length");
  if (length !== undefined) return Number(length);
  return env?.incoming === undefined && req.raw.body ? undefined : 0;
}

export interface ReceivedBody {
  readonly length: number;
  /** Gives the body to the handler. Joining a large one blocks for a while. */
  join(): void;
}

/** Reads the body to its end, so that a slow sender cannot choose when it is worked on. */
export async function receiveBody(context: Context, smallBytes: number): Promise<ReceivedBody> {
  const { req } = context;
  const declared = declaredLength(context);
  if (declared !== undefined && declared <= smallBytes) {
    // Hono keeps it for the handler.
    if (declared > 0) await req.arrayBuffer();
    return { length: declared, join: () => {} };
  }
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let length = 0;
  for await (const chunk of req.raw.body?.values({ preventCancel: true }) ?? []) {
    requireWithinLimit(context, length += chunk.length);
    chunks.push(chunk);
  }
  const { url, method, headers, signal } = req.raw;
  return {
    length,
    join: () => req.raw = new Request(url, { method, headers, signal, body: new Blob(chunks) }),
  };
}

/** A JSON object, whatever the content type. A body that does not look like JSON counts as `{}`. */
export async function jsonBody(context: Context): Promise<unknown> {
  // Even an empty body takes a fifth of a millisecond to read, and a scene may be waiting.
  if (declaredLength(context) === 0) return {};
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
