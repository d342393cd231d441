import { isUtf8 } from "node:buffer";
import { printParseErrorCode, visit } from "jsonc-parser";
import { RequestError } from "./errors.ts";

const ENCODING_SAMPLE_BYTES = 512;
const SAMPLE_REACH = 20;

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
  const faults = text.length - text.replaceAll("\uFFFD", "").length;
  const accents = text.replace(/[\p{ASCII}\uFFFD]+/gu, "").length;
  return accents >= faults ? text : new TextDecoder("windows-1252").decode(bytes);
}

/** Decodes UTF-8, UTF-16 or Windows-1252, with or without a mark. Lines end in "\n". */
export function decodeText(bytes: Uint8Array): string {
  return decodeBytes(bytes).replace(/^\uFEFF+/, "").replace(/\r\n?/g, "\n");
}

/** What another code page looks like as Windows-1252: words of accents alone, signs inside words. */
const GARBLED =
  /\uFFFD|[\x80-\x9f]|\p{L}[£¥¹¼¾¿¯]|[£¥³¹¯]\p{L}|(?![äöüßåæøéèêàç]+\P{L})[^\p{ASCII}\s]{4}/iu;

export interface Guess {
  /** Such as `line 3 reads "Süd"`. */
  readonly sample: string;
  readonly isGarbled: boolean;
}

/** Undefined for sound UTF-8 or UTF-16. No other encoding can be told for certain. */
export function encodingGuess(bytes: Uint8Array): Guess | undefined {
  if (utf16ByteOrder(bytes) || isUtf8(bytes)) return undefined;
  const text = decodeText(bytes);
  const garbledAt = text.search(GARBLED);
  const at = garbledAt >= 0 ? garbledAt : text.search(/\P{ASCII}/u);
  const line = text.slice(0, at).split("\n").length;
  const before = text.slice(Math.max(0, at - SAMPLE_REACH), at).replace(/^[^]*[",;\t\n]/, "");
  const after = text.slice(at, at + SAMPLE_REACH).replace(/[",;\t\n][^]*/, "");
  return { sample: `line ${line} reads "${before}${after}"`, isGarbled: garbledAt >= 0 };
}

/** As `decodeText`, but refuses a file whose letters would come out wrong. */
export function readText(bytes: Uint8Array, name: string): string {
  const guess = encodingGuess(bytes);
  if (!guess?.isGarbled) return decodeText(bytes);
  throw new RequestError("invalid", `${name} is in an unknown encoding: ${guess.sample}`, {
    hint: "Save it as UTF-8 and try again.",
  });
}

/** Says where `text` stops being JSON, as "line 3, column 7: comma expected". */
function describeDamage(text: string): string | undefined {
  let damage: string | undefined;
  try {
    visit(text, {
      onError(code, offset, _length, line, column): void {
        const reason = offset >= text.trimEnd().length
          ? "it ends too early"
          : printParseErrorCode(code).replace(/\B[A-Z]/g, " $&").toLowerCase();
        damage ??= `line ${line + 1}, column ${column + 1}: ${reason}`;
      },
    }, { disallowComments: true });
  } catch (error) {
    // The locator recurses, so absurd nesting overflows it; what it found until then stands.
    if (!(error instanceof RangeError)) throw error;
  }
  return damage;
}

/** Parses JSON, or refuses it with `name` and the line and column of the damage. */
export function parseJsonText(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const damage = describeDamage(text);
    const problem = text.trim() === ""
      ? "is empty"
      : `is damaged${damage ? ` at ${damage}` : `: ${error.message}`}`;
    throw new RequestError("invalid", `${name} ${problem}`, {
      hint: "Mend it in a text editor, or use an earlier copy.",
    });
  }
}

/** Parses a JSON file in whatever encoding an editor saved it. */
export function parseJsonFile(bytes: Uint8Array, name: string): unknown {
  return parseJsonText(readText(bytes, name), name);
}
