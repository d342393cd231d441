import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { LIMITS } from "../../../services/base/limits.ts";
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

const inCodePage = (name: string) => Buffer.from(`{\n"name": "${name}"}`, "latin1");

Deno.test("A file in another code page is refused with the line that shows it", () => {
  const names = {
    "Windows-1251": "\xd1\xf2\xe0\xf0\xf2",
    "Windows-1250": "\xa3\xf3d\x9f",
    "GBK": "\xc6\xf0\xb5\xe3",
    "Shift JIS": "\x83\x51\x81\x5b\x83\x67",
    "UTF-8 with a stray byte": "S\xc3\xbcd \xe9",
  };
  for (const [codePage, name] of Object.entries(names)) {
    const refusal = /a\.json is in an unknown encoding: line 2 reads "[^"]+"$/;
    assert.throws(() => parseJsonFile(inCodePage(name), "a.json"), refusal, codePage);
  }
});

Deno.test("Western names in Windows-1252 are not taken for another code page", () => {
  for (const name of ["Größe", "äöüß ÄÖÜ", "Määränpää", "¿Qué? Nº 1½", "« Arrivée »", "£5, 9 m³"]) {
    assert.deepEqual(parseJsonFile(inCodePage(name), "a.json"), { name });
  }
});

Deno.test("A file with too many values is refused unparsed, and text in it does not count", () => {
  const many = LIMITS.fileValues + 1;
  assert.throws(() => parseJsonText("[".repeat(many), "a.json"), /a\.json holds more than/);
  const text = `"\\${",".repeat(many)}`;
  assert.deepEqual(parseJsonText(JSON.stringify([text]), "a.json"), [text]);
});
