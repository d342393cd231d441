// The requests that move files to and from a WLED device.
import { Buffer } from "node:buffer";
import { type Payload, type WledClient, WledError } from "../../wled/http_client.ts";
import { UpdateFailure } from "../failure.ts";
import type { NodeRoute } from "./routes.ts";

export type NodeFile = "cfg.json" | "presets.json";

export type FirmwareReply =
  | { readonly kind: "accepted" }
  /** The connection broke, so the image may or may not have arrived whole. */
  | { readonly kind: "unknown"; readonly reason: string }
  | { readonly kind: "not_sent"; readonly reason: string }
  /** Turned away before anything was written. */
  | { readonly kind: "denied"; readonly reason: string }
  /** The device began the update and gave it up. */
  | { readonly kind: "rejected"; readonly reason: string };

const FILE_TIMEOUT_MS = 20_000;
const FIRMWARE_TIMEOUT_MS = 120_000;
const NO_PRESETS = '{"0":{}}';

export async function downloadFile(client: WledClient, name: NodeFile): Promise<Uint8Array> {
  const { status, bytes } = await client.get(`/${name}`, { timeoutMs: FILE_TIMEOUT_MS });
  if (status === 404 && name === "presets.json") return Buffer.from(NO_PRESETS);
  if (status !== 200) throw new WledError("refused", `/${name} answered ${status}`, status);
  return bytes;
}

/** WLED checks neither the content nor the free space, so success here proves little. */
export async function uploadFile(
  route: NodeRoute,
  name: NodeFile,
  bytes: Uint8Array,
): Promise<void> {
  const form = multipart({ field: "data", filename: name, bytes });
  const options = { timeoutMs: FILE_TIMEOUT_MS, attempts: 1 };
  const reply = await route.alone(() => route.client.post("/upload", form, options));
  if (reply.status === 200) return;
  throw new UpdateFailure(
    `it refused ${name}: ${readableText(reply.text) || reply.status}`,
    reply.status === 401 ? "Enter its PIN and retry." : "Switch it off and on, and retry.",
  );
}

export async function uploadFirmware(
  client: WledClient,
  image: { bytes: Uint8Array; skipValidation: boolean },
  signal: AbortSignal,
): Promise<FirmwareReply> {
  const form = multipart({ field: "update", filename: "firmware.bin", ...image });
  try {
    const options = { timeoutMs: FIRMWARE_TIMEOUT_MS, attempts: 1, signal };
    const { status, text } = await client.post("/update", form, options);
    const reason = readableText(text) || `status ${status}`;
    // Refusals have been seen under status 200, so the words decide.
    if (status === 200 && reason.includes("Update successful!")) return { kind: "accepted" };
    if (status === 503) return { kind: "not_sent", reason: "it is busy with another update" };
    const isDenial = status === 401 || status === 501 || /Access Denied|PIN rejected/.test(reason);
    return { kind: isDenial ? "denied" : "rejected", reason };
  } catch (error) {
    if (!(error instanceof WledError)) throw error;
    return { kind: error.fault === "unreachable" ? "not_sent" : "unknown", reason: error.message };
  }
}

/** The headline and detail of one of WLED's message pages, which follow a long head. */
function readableText(html: string): string {
  const start = html.indexOf("<h2>");
  return html.slice(Math.max(start, 0))
    .replace(/<(button|script|style)[^]*/, "")
    .replace("</h2>", ": ")
    .replace(/<[^<>]*>/g, " ")
    .replace(/\s+/g, " ")
    .replace("!:", "!")
    .trim()
    .slice(0, 300);
}

/** Built here because WLED sees `skipValidation` only as a bare part ahead of the file. */
function multipart(
  file: { field: string; filename: string; bytes: Uint8Array; skipValidation?: boolean },
): Payload {
  const boundary = `racelink${crypto.randomUUID().replaceAll("-", "")}`;
  const part = `--${boundary}\r\nContent-Disposition: form-data; name=`;
  const head = (file.skipValidation ? `${part}"skipValidation"\r\n\r\n1\r\n` : "") +
    `${part}"${file.field}"; filename="${file.filename}"\r\n` +
    "Content-Type: application/octet-stream\r\n\r\n";
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    bytes: Buffer.concat([Buffer.from(head), file.bytes, Buffer.from(`\r\n--${boundary}--\r\n`)]),
  };
}
