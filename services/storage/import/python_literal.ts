import { atOnce, type Steps } from "../../base/steps.ts";

// A text that is never closed runs to the end, so that it is not searched again from each quote in it.
const TOKEN =
  /'[^'\\]*(?:\\.[^'\\]*)*(?:'|\\?$)|"[^"\\]*(?:\\.[^"\\]*)*(?:"|\\?$)|\b(?:None|True|False)\b|[()]|,(?=\s*[\]})])/gs;
const ESCAPE = /\\(x[\da-f]{2}|u[\da-f]{4}|U[\da-f]{8}|.)/gis;
const AS_JSON = new Map([
  ["None", "null"],
  ["True", "true"],
  ["False", "false"],
  ["(", "["],
  [")", "]"],
  [",", " "],
]);
const CONTROL_LETTERS = new Map([["n", "\n"], ["r", "\r"], ["t", "\t"], ["b", "\b"], ["f", "\f"]]);
const TOKENS_A_STEP = 1000;

function unescape(_match: string, code: string): string {
  if (code.length === 1) return CONTROL_LETTERS.get(code) ?? code;
  return String.fromCodePoint(Math.min(parseInt(code.slice(1), 16), 0x10ffff));
}

/** Rewrites a value as Python prints it (single quotes, None, True) to JSON. JSON stays JSON. */
export function pythonLiteralToJson(text: string): string {
  return atOnce(rewritingLiteral(text));
}

export function* rewritingLiteral(text: string): Steps<string> {
  const parts: string[] = [];
  let done = 0;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const json = AS_JSON.get(token) ?? JSON.stringify(token.slice(1, -1).replace(ESCAPE, unescape));
    if (parts.push(text.slice(done, index) + json) % TOKENS_A_STEP === 0) yield;
    done = index + token.length;
  }
  return parts.join("") + text.slice(done);
}
