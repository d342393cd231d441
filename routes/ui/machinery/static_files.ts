import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Handler } from "hono";
import { getMimeType } from "hono/utils/mime";
import { RequestError } from "../../../services/base/errors.ts";

const STATIC = new URL("../../../static/", import.meta.url);
/** Kept apart to be read, and joined to be loaded in one request. */
const STYLESHEET_PARTS = ["base", "controls", "components", "shell", "overlays", "track_map"];
/** Served from their packages, so that there is neither a CDN nor a copy to keep current. */
const VENDOR = new Map([
  ["vendor/htmx.js", "htmx.org/dist/htmx.min.js"],
  ["vendor/inter.woff2", "@fontsource-variable/inter/files/inter-latin-wght-normal.woff2"],
]);
const OWN_FILE = /^((css|js)\/([a-z0-9_]+\/)?)?[a-z0-9_]+\.(css|js|svg|png|webmanifest)$/;

interface StaticFile {
  readonly etag: string;
  readonly plain: Uint8Array<ArrayBuffer>;
  readonly gzipped: Uint8Array<ArrayBuffer>;
}

function sourcesOf(name: string): URL[] {
  const specifier = VENDOR.get(name);
  if (specifier) return [new URL(import.meta.resolve(specifier))];
  if (name === "racelink.css") {
    return STYLESHEET_PARTS.map((part) => new URL(`css/shared/${part}.css`, STATIC));
  }
  return OWN_FILE.test(name) ? [new URL(name, STATIC)] : [];
}

/** Pages have a budget of bytes, and comments and indentation are for the authors. */
function compact(name: string, text: string): string {
  if (name.endsWith(".css")) {
    return text.replace(/\/\*.*?\*\//gs, "").replace(/([{};,])\n\s*/g, "$1")
      .replace(/\s*\n\s*/g, " ");
  }
  // Only comments that have lines to themselves, and every line keeps its number for a stack trace.
  return text.replace(/^ +/gm, "")
    .replace(/^(\/\/[^\n]*|\/\*\*.*?\*\/)/gms, (comment) => comment.replace(/[^\n]/g, ""));
}

async function load(name: string): Promise<StaticFile | undefined> {
  const sources = sourcesOf(name);
  if (sources.length === 0) return undefined;
  try {
    const parts = await Promise.all(sources.map((source) => readFile(source)));
    const whole = new Blob(parts.map((part) => new Uint8Array(part)));
    const plain = /\.(css|js)$/.test(name) && !VENDOR.has(name)
      ? new TextEncoder().encode(compact(name, await whole.text()))
      : await whole.bytes();
    const etag = `W/"${createHash("sha1").update(plain).digest("base64url")}"`;
    return { etag, plain, gzipped: new Uint8Array(await promisify(gzip)(plain)) };
  } catch (error) {
    if ((error as { code?: string }).code === "ENOENT") return undefined;
    throw error;
  }
}

/** Serves `:name`. Each file is read and compressed once, when first asked for. */
export function staticFiles(): Handler {
  const files = new Map<string, StaticFile>();
  return async (context) => {
    const name = context.req.param("name") ?? "";
    const file = files.get(name) ?? await load(name);
    if (!file) throw new RequestError("not_found", `There is no file ${name}`);
    files.set(name, file);
    // Browsers ask for the sprite again for each new icon, also the one that says the host is gone.
    const caching = name === "icons.svg" ? "max-age=3600" : "no-cache";
    const headers = { ETag: file.etag, "Cache-Control": caching, Vary: "Accept-Encoding" };
    if (context.req.header("if-none-match")?.includes(file.etag)) {
      return context.body(null, 304, headers);
    }
    context.header("Content-Type", getMimeType(name));
    const takesGzip = /\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/.test(
      context.req.header("accept-encoding") ?? "",
    );
    return takesGzip && file.gzipped.length < file.plain.length
      ? context.body(file.gzipped, 200, { ...headers, "Content-Encoding": "gzip" })
      : context.body(file.plain, 200, headers);
  };
}
