import { isUtf8 } from "node:buffer";
import { RequestError } from "./errors.ts";
import { loadModuleNow } from "./first_use.ts";
import { LIMITS } from "./limits.ts";

const ENCODING_SAMPLE_BYTES = 512;
const SAMPLE_REACH = 20;
/** An encoding is judged by this much of a file, so that a large one costs no more. */
const JUDGED_LENGTH = 2 ** 20;

/** UTF-16 without a mark shows in the zero byte that goes with each ASCII letter. */
function utf16ByteOrder(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const sample = bytes.subarray(0, ENCODING_SAMPLE_BYTES);
  const zerosAt = (parity: number): number =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.abs(even - odd) <= sample.length / 8) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

function decodeBytes(bytes: Uint8Array): string {
  const utf16 = utf16ByteOrder(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  if (isUtf8(bytes)) return text;
  // A stray byte must not turn every accent of a UTF-8 file into two wrong letters.
  const judged = text.slice(0, JUDGED_LENGTH);
  const faults = judged.length - judged.replaceAll("\uFFFD", "").length;
  const accents = judged.replace(/[\p{ASCII}\uFFFD]+/gu, "").length;
  return accents > 0 && accents >= faults ? text : new TextDecoder("windows-1252").decode(bytes);
}

/** As `decodeText`, with the line ends as they are. */
export function decodeWithoutMark(bytes: Uint8Array): string {
  return decodeBytes(bytes).replace(/^\uFEFF+/, "");
}

/** Decodes UTF-8, UTF-16 or Windows-1252, with or without a mark. Lines end in "\n". */
export function decodeText(bytes: Uint8Array): string {
  return decodeWithoutMark(bytes).replace(/\r\n?/g, "\n");
}

/** What another code page looks like as Windows-1252: words of accents alone, signs inside words. */
const GARBLED =
  /\uFFFD|[\x80-\x9f]|\p{L}[£¥¹¼¾¿¯]|[£¥³¹¯]\p{L}|(?![äöüßåæøéèêàç]{1,9}\P{L})[^\p{ASCII}\s]{4}/iu;

export interface Guess {
  /** Such as `line 3 reads "Süd"`. */
  readonly sample: string;
  readonly isGarbled: boolean;
}

/** Undefined for sound UTF-8 or UTF-16. No other encoding can be told for certain. */
export function encodingGuess(bytes: Uint8Array): Guess | undefined {
  if (utf16ByteOrder(bytes) || isUtf8(bytes)) return undefined;
  const text = decodeWithoutMark(bytes);
  const garbledAt = text.slice(0, JUDGED_LENGTH).search(GARBLED);
  const at = garbledAt >= 0 ? garbledAt : text.search(/\P{ASCII}/u);
  const { line } = placeOf(text, at);
  const before = text.slice(Math.max(0, at - SAMPLE_REACH), at).replace(/^[^]*[",;\p{Cc}]/u, "");
  const after = text.slice(at, at + SAMPLE_REACH).replace(/[",;\t\r\n][^]*/, "");
  return { sample: `line ${line} reads "${before}${after}"`, isGarbled: garbledAt >= 0 };
}

/** Refuses a file whose letters would come out wrong. */
export function requireKnownEncoding(bytes: Uint8Array, name: string): void {
  const guess = encodingGuess(bytes);
  if (!guess?.isGarbled) return;
  throw new RequestError("invalid", `${name} is in an unknown encoding: ${guess.sample}`, {
    hint: "Save it as UTF-8 and try again.",
  });
}

/** Only a damaged file or one of WLED's needs it. */
export function jsonTokenizer(): typeof import("jsonc-parser") {
  return loadModuleNow(import.meta.resolve("jsonc-parser"));
}

interface Damage {
  readonly offset: number;
  /** Such as "comma expected". */
  readonly reason: string;
}

/** Where `text` stops being JSON. */
export function damageIn(text: string, { message }: SyntaxError): Damage {
  const { printParseErrorCode, visit } = jsonTokenizer();
  let damage = { offset: Number(/position (\d+)/.exec(message)?.[1] ?? 0), reason: message };
  try {
    visit(text, {
      onError(code, offset): never {
        const reason = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&").toLowerCase();
        damage = { offset, reason };
        // The locator would go on to report every later fault.
        throw new RangeError(reason);
      },
    }, { disallowComments: true });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return damage;
}

/** Lines and columns count from 1. */
function placeOf(text: string, offset: number): { line: number; column: number } {
  let [line, start] = [1, 0];
  for (let index = 0; index < offset; index++) {
    if (text[index] === "\n" || text[index] === "\r" && text[index + 1] !== "\n") {
      line++;
      start = index + 1;
    }
  }
  return { line, column: offset - start + 1 };
}

export function damaged(name: string, text: string, { offset, reason }: Damage): RequestError {
  const { line, column } = placeOf(text, offset);
  const { length } = text.trimEnd();
  const problem = length === 0
    ? "is empty"
    : `is damaged at line ${line}, column ${column}: ${
      offset >= length ? "it ends too early" : reason
    }`;
  return new RequestError("invalid", `${name} ${problem}`, {
    hint: "Mend it in a text editor, or use an earlier copy.",
  });
}

export interface JsonBounds {
  readonly maxValues?: number;
  readonly maxDepth?: number;
  /** Of one object. A large one is many times as slow to read as a list of its length. */
  readonly maxMembers?: number;
}

/** Counts without parsing, and stops once past `maxValues`. */
export function measureJson(
  text: string,
  maxValues = Infinity,
): { values: number; depth: number; members: number } {
  let [values, level, depth, isInString] = [0, 0, 0, false];
  let members = 0;
  const membersAt = new Uint32Array(LIMITS.fileDepth + 1);
  for (let index = 0; index < text.length && values <= maxValues; index++) {
    const character = text[index];
    if (character === '"') isInString = !isInString;
    else if (isInString) index += character === "\\" ? 1 : 0;
    else if (character === ",") values++;
    else if (character === ":") {
      members = Math.max(members, membersAt[level] = (membersAt[level] ?? 0) + 1);
    } else if (character === "]" || character === "}") level--;
    else if (character === "[" || character === "{") {
      values++;
      depth = Math.max(depth, ++level);
      membersAt[level] = 0;
    }
  }
  return { values, depth, members };
}

/** Parsing millions of values, or of open brackets, would take seconds and gigabytes. */
export function requireWithinBounds(
  name: string,
  { values, members }: { values: number; members: number },
  { maxValues = LIMITS.fileValues, maxMembers = Infinity }: JsonBounds,
): void {
  if (values > maxValues) {
    throw new RequestError("too_large", `${name} holds more than ${maxValues} values`);
  }
  if (members > maxMembers) {
    throw new RequestError("too_large", `${name} has an object of more than ${maxMembers} members`);
  }
}

export function requireShallow(
  name: string,
  depth: number,
  { maxDepth = LIMITS.fileDepth }: JsonBounds,
): void {
  if (depth <= maxDepth) return;
  throw new RequestError("invalid", `${name} is nested more than ${maxDepth} levels deep`);
}

/** Parses JSON, or refuses it with `name` and the line and column of the damage. */
export function parseJsonText(text: string, name: string, bounds: JsonBounds = {}): unknown {
  const size = measureJson(text, bounds.maxValues ?? LIMITS.fileValues);
  requireWithinBounds(name, size, bounds);
  try {
    const json = JSON.parse(text);
    requireShallow(name, size.depth, bounds);
    return json;
  } catch (error) {
    throw error instanceof SyntaxError ? damaged(name, text, damageIn(text, error)) : error;
  }
}

/** Parses a JSON file in whatever encoding an editor saved it. */
export function parseJsonFile(bytes: Uint8Array, name: string, bounds?: JsonBounds): unknown {
  requireKnownEncoding(bytes, name);
  return parseJsonText(decodeWithoutMark(bytes), name, bounds);
}
