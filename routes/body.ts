import { Buffer } from "node:buffer";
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

export interface GivenBody {
  /** The members of a JSON object. */
  readonly json: Readonly<Record<string, unknown>>;
  /** The fields of a form, in order. */
  readonly fields: readonly (readonly [name: string, value: string])[];
  /** Words without a value, and the names of attached files. */
  readonly unread: readonly string[];
}

export const EMPTY_BODY: GivenBody = { json: {}, fields: [], unread: [] };

/** A JSON object or a form, told apart by their text: `curl -d` calls both a form. */
export async function givenBody(context: Context): Promise<GivenBody> {
  // Even an empty body takes a fifth of a millisecond to read, and a scene may be waiting.
  if (declaredLength(context) === 0) return EMPTY_BODY;
  const bytes = new Uint8Array(await context.req.arrayBuffer());
  const text = unquoted(decodeText(bytes).trim());
  if (/^[{[]/.test(text)) return { ...EMPTY_BODY, json: jsonObject(text) };
  const type = context.req.header("content-type") ?? "";
  if (/^multipart\/form-data/i.test(type)) return await multipartForm(bytes, type);
  return text === "null" ? EMPTY_BODY : encodedForm(text);
}

/** Windows' cmd passes single quotes on, and some clients encode their JSON twice. */
function unquoted(text: string): string {
  const quote = text[0];
  if (quote !== "'" && quote !== '"' || text.at(-1) !== quote) return text;
  try {
    return String(JSON.parse(text)).trim();
  } catch {
    return text.slice(1, -1).trim();
  }
}

function requireFewFields(count: number): void {
  if (count <= LIMITS.formFields) return;
  throw new RequestError("too_large", `The form has more than ${LIMITS.formFields} fields`, {
    hint: "Send JSON instead.",
  });
}

/** Reads `a=1&b=2`. A bare `on` is left unread, because as an empty value it would mean false. */
export function encodedForm(text: string): GivenBody {
  const parts = text.split("&", LIMITS.formFields + 1);
  requireFewFields(parts.length);
  const { pairs = [], words = [] } = Object.groupBy(
    parts.filter(Boolean),
    (part) => part.includes("=") ? "pairs" : "words",
  );
  return { json: {}, fields: [...new URLSearchParams(pairs.join("&"))], unread: words };
}

async function multipartForm(bytes: Uint8Array<ArrayBuffer>, type: string): Promise<GivenBody> {
  const entries = [...await parseMultipart(bytes, type)];
  return {
    json: {},
    fields: entries.filter((entry): entry is [string, string] => typeof entry[1] === "string"),
    unread: entries.filter(([, value]) => typeof value !== "string").map(([name]) => name),
  };
}

/** The longest that the standard allows. A parser's work grows with it. */
const MAX_BOUNDARY_LENGTH = 70;

/** Each field costs a parser far more than its bytes, so they are counted first. */
function requireBoundedForm(bytes: Uint8Array<ArrayBuffer>, type: string): void {
  const boundary = /boundary="?([^";]+)/i.exec(type)?.[1] ?? "";
  if (boundary.length > MAX_BOUNDARY_LENGTH) {
    throw new RequestError("invalid", "The form's boundary is too long");
  }
  const separator = /^multipart/i.test(type) ? `\n--${boundary}` : "&";
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let count = 0, at = buffer.indexOf(separator); at >= 0; count++) {
    requireFewFields(count);
    at = buffer.indexOf(separator, at + separator.length);
  }
}

/** Call before Hono's `parseBody`, which takes any number of fields. */
export async function requireFewPostedFields({ req }: Context): Promise<void> {
  requireBoundedForm(new Uint8Array(await req.arrayBuffer()), req.header("content-type") ?? "");
}

export async function parseMultipart(
  bytes: Uint8Array<ArrayBuffer>,
  type: string,
): Promise<FormData> {
  requireBoundedForm(bytes, type);
  try {
    return await new Response(bytes, { headers: { "content-type": type } }).formData();
  } catch (cause) {
    throw new RequestError("invalid", "The form is damaged", { hint: "Send it again.", cause });
  }
}

function jsonObject(text: string): Record<string, unknown> {
  const body = parseJson(text);
  if (!Array.isArray(body)) return body as Record<string, unknown>;
  throw new RequestError("invalid", "The body must be a JSON object", {
    hint: "Put the fields in { }.",
  });
}

/** `field` names the form field that holds the JSON, if it is not the whole body. */
export function parseJson(text: string, field?: string): unknown {
  const name = field ?? "The body";
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    throw new RequestError("invalid", `${name} is not valid JSON: ${errorMessage(cause)}`, {
      field,
      hint: "Check its quotes and commas. In a shell, put the whole body in single quotes.",
      cause,
    });
  }
  if (!isDeeperThan(LIMITS.jsonDepth, value)) return value;
  throw new RequestError("invalid", `${name} is nested more than ${LIMITS.jsonDepth} levels deep`, {
    field,
  });
}

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((member) => isDeeperThan(depth - 1, member));
}
