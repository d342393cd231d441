import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import * as fc from "fast-check";
import { RequestError } from "../../../services/base/errors.ts";
import { readConfig, summarizeConfig } from "../../../services/wled/cfg_json.ts";
import { readPresets } from "../../../services/wled/presets_json.ts";

const read = (text: string) => readPresets(Buffer.from(text));

Deno.test("A padded, unordered file becomes compact, with the placeholder first", () => {
  const { compact, presets } = read(
    '{"7":{"n":"Go, {now}", "bri": 1.50}      ,"0":{"n":"x"},\n "2" : {"win":"T=2"}    }',
  );
  assert.equal(compact, '{"0":{},"2":{"win":"T=2"},"7":{"n":"Go, {now}","bri":1.50}}');
  assert.deepEqual(
    presets.map(({ id, name, kind }) => [id, name, kind]),
    [[2, "Preset 2", "command"], [7, "Go, {now}", "state"]],
  );
});

Deno.test("The first of a repeated id counts, as on the device", () => {
  const { presets, warnings } = read('{"1":{"n":"First"},"1":{"n":"Second"}}');
  assert.deepEqual(presets.map(({ name }) => name), ["First"]);
  assert.deepEqual(warnings, ["Stored twice, so the first counts: 1"]);
});

Deno.test("What is left out, and what will trouble the device, is warned of", () => {
  const { presets, warnings } = read(JSON.stringify({
    1: { n: "Smile :}" },
    2: {},
    3: { playlist: { ps: [1, 9], end: 255 } },
    4: { win: "Please refresh the page to see your newly saved command." },
    5: { playlist: { ps: [1], end: 255 } },
    251: { n: "Too high" },
  }));
  assert.deepEqual(presets.map(({ id }) => id), [1, 3, 4, 5]);
  assert.deepEqual(warnings.map((warning) => warning.split(": ")[1]), ["2", "251", "3", "4", "1"]);
});

Deno.test("A playlist entry that is no number counts as a missing preset", () => {
  for (const entry of ['{"toString":1}', "[]", "null", "true", '"one"']) {
    assert.match(read(`{"1":{"playlist":{"ps":[${entry}]}}}`).warnings.join(), /missing preset: 1/);
  }
});

Deno.test("A file reads the same with a byte-order mark, as UTF-16 and with CRLF", () => {
  const text = '{\n  "1": {"n": "Grün 🏁"}\n}\n';
  const utf16 = Buffer.from(`\uFEFF${text}`, "utf16le");
  const variants = [
    Buffer.from(`\uFEFF${text}`),
    Buffer.from(text.replaceAll("\n", "\r\n")),
    Buffer.from(text, "utf16le"),
    Buffer.from(utf16).swap16(),
    utf16,
  ];
  for (const bytes of variants) {
    assert.equal(readPresets(bytes).compact, '{"0":{},"1":{"n":"Grün 🏁"}}');
  }
});

Deno.test("Damage is refused and named with its position", () => {
  assert.throws(() => read(""), /presets.json is empty/);
  assert.throws(() => read('{"0":{},"1":{"n":"Re'), /damaged at line 1, column 18/);
  assert.throws(() => read('{"0":{},\n    {"n":"Red"}}'), /damaged at line 2, column 5/);
  assert.throws(() => readPresets(Buffer.from('{"1":{"b\xffi":1}}', "latin1")), /UTF-8 at byte 8/);
  assert.throws(() => read('{"rev":[1,0],"hw":{}}'), /is a cfg.json/);
  assert.throws(() => read('{"name":"racelink"}'), /holds no WLED presets/);
  assert.throws(() => read("[]"), /not a JSON object/);
  assert.throws(() => read(`{"1":${"[".repeat(99)}${"]".repeat(99)}}`), /nested too deeply/);
});

Deno.test("Compacting keeps every preset's content, however the file was laid out", async () => {
  const presets = fc.dictionary(
    fc.integer({ min: 1, max: 250 }).map(String),
    fc.record({ n: fc.string({ unit: "grapheme" }), seg: fc.jsonValue({ maxDepth: 3 }) }),
  );
  await fc.assert(
    fc.property(presets, fc.nat(4), (given, indent) => {
      const text = JSON.stringify(given, null, indent);
      assert.equal(read(text).compact, JSON.stringify({ 0: {}, ...JSON.parse(text) }));
    }),
    { seed: 1 },
  );
});

Deno.test("A file with one byte changed is read or refused, and never crashes the reader", async () => {
  const sound = Buffer.from(
    '{"0":{},"1":{"n":"Red","seg":[{"fx":1}]},"2":{"playlist":{"ps":[1]}}}',
  );
  await fc.assert(
    fc.property(fc.nat(sound.length - 1), fc.nat(255), (at, byte) => {
      try {
        JSON.parse(readPresets(sound.with(at, byte)).compact);
      } catch (error) {
        assert.ok(error instanceof RequestError, String(error));
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
});

const samples = Deno.env.get("RACELINK_SAMPLES");
if (samples) {
  Deno.test("Files from real devices read as their owners stored them", () => {
    const bytesOf = (name: string) => Buffer.from(Deno.readFileSync(join(samples, "wled", name)));
    const { files } = JSON.parse(bytesOf("expected.json").toString());
    for (const name of Object.keys(files)) {
      const expected = files[name];
      if (expected.result === "refuse") {
        assert.throws(() => readPresets(bytesOf(name)), new RegExp(expected.reason));
        const config = readConfig(bytesOf(name));
        const { name: _, ...summary } = summarizeConfig(config);
        assert.deepEqual({ result: "accept", ...summary, ota: config.ota }, expected.asConfig);
        continue;
      }
      const { presets, warnings } = readPresets(bytesOf(name));
      const idsOf = (kind: string) => presets.filter((p) => p.kind === kind).map(({ id }) => id);
      assert.deepEqual(Object.fromEntries(presets.map((p) => [p.id, p.name])), expected.names);
      assert.deepEqual(idsOf("playlist"), expected.playlists);
      assert.deepEqual(idsOf("command"), expected.httpCommands);
      const { duplicateIds, emptyIds, playlistTargetsMissing } = expected.warnings;
      const expectedCount = [duplicateIds, emptyIds, playlistTargetsMissing].filter(Boolean).length;
      assert.equal(warnings.length, expectedCount, `${name}: ${warnings}`);
    }

    const text = bytesOf("presets-api-commands.json").toString("latin1");
    const readEdited = (edited: string) => () => readPresets(Buffer.from(edited, "latin1"));
    assert.throws(readEdited(text.slice(0, 5000)), /damaged at line 1/);
    assert.throws(readEdited(text.replace('"2":', "    ")), /damaged at line 1/);
    assert.throws(readEdited(text.replace('"bri"', '"b\xffi"')), /invalid UTF-8 at byte/);
    assert.deepEqual(read('{"0":{}}').presets, []);
  });
}
