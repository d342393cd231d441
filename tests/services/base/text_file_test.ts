import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { decodeText, parseJsonFile, parseJsonText } from "../../../services/base/text_file.ts";

const TEXT = '{\n"name": "Süd – 5 €"\n}';
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const SAVED_AS = {
  "UTF-8": Buffer.from(TEXT),
  "UTF-8 with a mark": Buffer.from("\uFEFF" + TEXT),
  "UTF-16 LE with a mark": utf16("\uFEFF" + TEXT),
  "UTF-16 BE with a mark": utf16("\uFEFF" + TEXT).swap16(),
  "UTF-16 LE without a mark": utf16(TEXT),
  "UTF-16 BE without a mark": utf16(TEXT).swap16(),
  "Windows-1252": Buffer.from(TEXT.replace("–", "\x96").replace("€", "\x80"), "latin1"),
  "CRLF": Buffer.from(TEXT.replaceAll("\n", "\r\n")),
  "CR": Buffer.from(TEXT.replaceAll("\n", "\r")),
};

for (const [form, bytes] of Object.entries(SAVED_AS)) {
  Deno.test(`Text saved as ${form} reads the same`, () => {
    assert.equal(decodeText(bytes), TEXT);
    assert.deepEqual(parseJsonFile(bytes, "a.json"), { name: "Süd – 5 €" });
  });
}

Deno.test("A stray byte in a UTF-8 file spoils only itself", () => {
  assert.equal(decodeText(Buffer.from([...Buffer.from("Süd "), 0xe9])), "Süd \uFFFD");
});

Deno.test("Damaged JSON is named with the line and column of the first fault", () => {
  assert.throws(() => parseJsonText('{\n "a": 1\n "b": 2 "c"}', "a.json"), {
    message: "a.json is damaged at line 3, column 2: comma expected",
  });
});

Deno.test("A file that was cut short or is empty says so", () => {
  assert.throws(() => parseJsonText('{"a": [1,\n2', "a.json"), /line 2, column 2: it ends too/);
  assert.throws(() => parseJsonText(" \n", "a.json"), { message: "a.json is empty" });
});

Deno.test("Endless nesting is refused as damage", () => {
  assert.throws(() => parseJsonText("[".repeat(100_000), "a.json"), /a\.json is damaged/);
});
