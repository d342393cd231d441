import type { Context } from "hono";
import { RequestError } from "../services/base/errors.ts";
import { parseMultipart } from "./body.ts";

export interface Upload {
  readonly name: string;
  readonly bytes: Uint8Array;
}

function missingFile(): RequestError {
  const hint = "Choose a file, or send one as in curl -F file=@NAME.";
  return new RequestError("invalid", "missing file", { field: "file", hint });
}

/** The files sent as the multipart field `file`, or the whole body as one. None is empty. */
export async function uploadedFiles(context: Context): Promise<[Upload, ...Upload[]]> {
  const type = context.req.header("content-type") ?? "";
  const body = new Uint8Array(await context.req.arrayBuffer());
  const parts = type.startsWith("multipart/form-data")
    ? (await parseMultipart(body, type)).getAll("file")
    : [body];
  const files = await Promise.all(parts.map(async (part) => ({
    name: part instanceof File && part.name || "The file",
    bytes: part instanceof Uint8Array ? part : await new Blob([part]).bytes(),
  })));
  const [first, ...rest] = files.filter(({ bytes }) => bytes.length > 0);
  if (!first) throw missingFile();
  return [first, ...rest];
}

export async function uploadedBytes(context: Context): Promise<Uint8Array> {
  const [{ bytes }] = await uploadedFiles(context);
  return bytes;
}
