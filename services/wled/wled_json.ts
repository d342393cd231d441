import { isUtf8 } from "node:buffer";
import { RequestError } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { decodeText, jsonTokenizer, parseJsonText } from "../base/text_file.ts";

export type JsonObject = Record<string, unknown>;

/** The whole file system of a 4 MB board. */
export const MAX_WLED_FILE_BYTES = 1024 * 1024;

/** A member of a file's root object. `json` is its value as written, less the whitespace. */
export interface Member {
  readonly key: string;
  readonly json: string;
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function refuseFile(message: string, hint: string): never {
  throw new RequestError("invalid", message, { field: "file", hint });
}

/** The root members of one of WLED's JSON files, in order, repeated keys included. */
export function readMembers(bytes: Uint8Array, name: string): Member[] {
  if (bytes.length > MAX_WLED_FILE_BYTES) {
    refuseFile(`${name} is larger than 1 MB`, "No node has room for it. Is it the right file?");
  }
  const text = decodeStrictly(bytes, name);
  if (!isJsonObject(parseJsonText(text, name))) {
    refuseFile(`${name} is not a JSON object`, "Take the file from WLED's Backup & Restore page.");
  }
  return splitRoot(text, name);
}

/** A stray byte is more often flash damage than a code page, so it is not guessed at. */
function decodeStrictly(bytes: Uint8Array, name: string): string {
  const isUtf16 = bytes.subarray(0, 4).includes(0);
  if (isUtf16 || isUtf8(bytes)) return decodeText(bytes);
  const mended = new TextEncoder().encode(
    new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes),
  );
  return refuseFile(
    `${name} has invalid UTF-8 at byte ${bytes.findIndex((byte, at) => byte !== mended[at])}`,
    "If you edited it, save it as UTF-8. If it came from a node, download it again.",
  );
}

/** Works on tokens because `JSON.parse` keeps the last of a repeated key, and WLED the first. */
function splitRoot(validJson: string, name: string): Member[] {
  const scanner = jsonTokenizer().createScanner(validJson, true);
  const members: Member[] = [];
  let tokens: string[] = [];
  let depth = 0;
  do {
    scanner.scan();
    const token = validJson.slice(scanner.getTokenOffset(), scanner.getPosition());
    if (token === "}" || token === "]") depth--;
    if (depth > 1 || (depth === 1 && token !== ",")) {
      tokens.push(token);
    } else if (tokens[0] !== undefined) {
      members.push({ key: JSON.parse(tokens[0]), json: tokens.slice(2).join("") });
      tokens = [];
    }
    if ((token === "{" || token === "[") && ++depth > LIMITS.jsonDepth) {
      refuseFile(`${name} is nested too deeply`, "WLED never writes such a file.");
    }
  } while (depth > 0);
  return members;
}
