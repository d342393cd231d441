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

function unescape(_match: string, code: string): string {
  if (code.length === 1) return CONTROL_LETTERS.get(code) ?? code;
  return String.fromCodePoint(Math.min(parseInt(code.slice(1), 16), 0x10ffff));
}

/** Rewrites a value as Python prints it (single quotes, None, True) to JSON. JSON stays JSON. */
export function pythonLiteralToJson(text: string): string {
  return text.replace(
    TOKEN,
    (token) => AS_JSON.get(token) ?? JSON.stringify(token.slice(1, -1).replace(ESCAPE, unescape)),
  );
}
