import assert from "node:assert/strict";
import * as fc from "fast-check";
import { holdsMoreThan, parsingJson, PIECE_LENGTH } from "../../../services/base/json_in_steps.ts";
import { atOnce } from "../../../services/base/steps.ts";
import { parseJsonText } from "../../../services/base/text_file.ts";

const inPieces = (text: string, length: number, bounds = {}) =>
  atOnce(parsingJson(text, "It", bounds, length));
const texts = fc.tuple(fc.jsonValue({ depthSize: "large", maxDepth: 5 }), fc.nat(2))
  .map(([value, indent]) => JSON.stringify(value, null, indent));
const lengths = fc.integer({ min: 1, max: 40 });

Deno.test("In pieces of any length, JSON reads as it does whole", () => {
  const examples: [string, number][] = [
    ['{"b":1,"__proto__":{"a":[1,2,3]},"7":[[],{}],"b":[4,5,6],"":"\\\\\\"],"}', 3],
    ["[        ]", 2],
  ];
  fc.assert(
    fc.property(texts, lengths, (text, length) => {
      assert.equal(JSON.stringify(inPieces(text, length)), JSON.stringify(JSON.parse(text)));
    }),
    { seed: 1, numRuns: 500, examples },
  );
});

Deno.test("In pieces, a text with a slip is refused exactly when it is no JSON", () => {
  const slips = fc.constantFrom("", ...',:[]{}"1 \\');
  fc.assert(
    fc.property(texts, lengths, fc.nat(), fc.nat(2), slips, (whole, length, place, cut, slip) => {
      const at = place % whole.length;
      const text = whole.slice(0, at) + slip + whole.slice(at + cut);
      let expected;
      try {
        expected = JSON.stringify(JSON.parse(text));
      } catch {
        return assert.throws(() => inPieces(text, length), /It is (damaged at line|empty)/);
      }
      assert.equal(JSON.stringify(inPieces(text, length)), expected);
    }),
    { seed: 2, numRuns: 2000 },
  );
});

Deno.test("The place of the damage and the bounds are the same in pieces", () => {
  const sound = '{\n "a": [1, 2, 3, 4, 5, 6],\n "b": {"c": [7, 8, 9]}\n}';
  for (
    const [text, bounds] of [
      [sound.replace("8,", "8"), {}],
      [sound.replace("3,", "3,,"), {}],
      [sound.replace('"b":', '"b"'), {}],
      [sound.slice(0, -5), {}],
      [`${sound} x`, {}],
      [sound, { maxValues: 5 }],
      [sound, { maxMembers: 1 }],
      [sound, { maxDepth: 2 }],
    ] as const
  ) {
    const refusalOf = (parse: () => unknown) => {
      try {
        parse();
      } catch (error) {
        return (error as Error).message;
      }
      assert.fail(text);
    };
    const whole = refusalOf(() => parseJsonText(text, "It", bounds));
    assert.equal(refusalOf(() => inPieces(text, 8, bounds)), whole);
  }
});

Deno.test("A large list deep inside a file is read in many steps", () => {
  const text = JSON.stringify({ a: [{ b: Array(4 * PIECE_LENGTH).fill(0) }] });
  assert.ok([...parsingJson(text, "It")].length >= 16);
  assert.deepEqual([3, 4].map((limit) => holdsMoreThan(limit, { a: [1, [2]] })), [true, false]);
});
