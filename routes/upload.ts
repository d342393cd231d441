import type { Context } from "hono";
import { RequestError } from "../services/base/errors.ts";

/** A file sent as the multipart field `file`, or as the whole body. */
export async function uploadedBytes(context: Context): Promise<Uint8Array> {
  const refuse = (cause?: unknown): never => {
    const hint = "Choose a file, or send one as in curl -F file=@NAME.";
    throw new RequestError("invalid", "missing file", { field: "file", hint, cause });
  };
  const isForm = context.req.header("content-type")?.startsWith("multipart/form-data");
  const { file } = isForm
    ? await context.req.parseBody().catch(refuse)
    : { file: await context.req.blob() };
  const bytes = await new Blob([file ?? ""]).bytes();
  return bytes.length > 0 ? bytes : refuse();
}
