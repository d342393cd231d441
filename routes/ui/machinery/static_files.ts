import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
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
    const parts: Uint8Array[] = [];
    for (const source of sources) parts.push(await Deno.readFile(source));
    const whole = Buffer.concat(parts);
    const plain = /\.(css|js)$/.test(name) && !VENDOR.has(name)
      ? new TextEncoder().encode(compact(name, whole.toString()))
      : new Uint8Array(whole);
    const etag = `W/"${createHash("sha1").update(plain).digest("base64url")}"`;
    return { etag, plain, gzipped: new Uint8Array(await promisify(gzip)(plain)) };
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

/** Serves `:name`. Each file is read and compressed once, when first asked for. */
export function staticFiles(): Handler {
  const files = new Map<string, StaticFile>();
  let turn: Promise<unknown> = Promise.resolve();
  // A page asks for dozens at once, and each would start a thread and a compressor of its own.
  const loadInTurn = (name: string): Promise<StaticFile | undefined> => {
    const file = turn.then(() => load(name));
    turn = Promise.allSettled([file]);
    return file;
  };
  return async (context) => {
    const name = context.req.param("name") ?? "";
    const file = files.get(name) ?? await loadInTurn(name);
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
