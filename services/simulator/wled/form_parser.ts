import { Buffer } from "node:buffer";

export interface UploadedForm {
  /** Only the fields ahead of the file: WLED has begun to act by the time later ones arrive. */
  readonly fields: ReadonlyMap<string, string>;
  readonly filename: string;
  readonly bytes: Buffer;
}

/** Reads a multipart request as narrowly as WLED's web server does. Undefined if it sees no file. */
export async function readForm(request: Request): Promise<UploadedForm | undefined> {
  const body = Buffer.from(await request.arrayBuffer()).toString("latin1");
  // It takes all that follows the first "=" for the boundary, and cannot decode chunks.
  const boundary = /^multipart\/[^=]*=(.*)/.exec(request.headers.get("content-type") ?? "")?.[1];
  if (!boundary || !request.headers.has("content-length")) return undefined;
  const fields = new Map<string, string>();
  for (const part of `\r\n${body}`.split(`\r\n--${boundary}`).slice(1, -1)) {
    const headEnd = part.indexOf("\r\n\r\n");
    const [head, content] = [part.slice(0, headEnd), part.slice(headEnd + 4)];
    const filename = /filename="([^"]*)"/.exec(head)?.[1];
    if (filename !== undefined || /content-type:/i.test(head)) {
      return { fields, filename: filename ?? "", bytes: Buffer.from(content, "latin1") };
    }
    fields.set(/name="([^"]*)"/.exec(head)?.[1] ?? "", content);
  }
}

/** One of WLED's message pages. */
export function messagePage(status: number, headline: string, detail = ""): Response {
  const head = "<head><script>function B(){history.back()}</script><style>h2{}</style></head>";
  const body = `<h2>${headline}</h2>${detail}<br><br><button onclick="B()">Back</button>`;
  return new Response(`<!DOCTYPE html><html>${head}<body>${body}</body></html>`, {
    status,
    headers: { "content-type": "text/html" },
  });
}
