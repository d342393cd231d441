import assert from "node:assert/strict";
import {
  durationFace,
  faceLabel,
  litLeds,
  timeOfDayFace,
} from "../../../../services/lights/clock/face.ts";
import { ddpPackets, dnrgbPackets } from "../../../../services/lights/clock/realtime_packets.ts";
import { parseWiring } from "../../../../services/lights/clock/wiring.ts";

const LEFT = "20,33;21-22;24-25;26-27;28-29;31-32;23,30";
const RIGHT = "0,13;1-2;4-5;6-7;8-9;11-12;3,10";

Deno.test("A wiring gives the LEDs of each segment, A to G, digits from the left", () => {
  const wiring = parseWiring(`${LEFT}:${RIGHT}`, "14,16-17");
  assert.deepEqual(wiring.digits[1], [[0, 13], [1, 2], [4, 5], [6, 7], [8, 9], [11, 12], [3, 10]]);
  assert.deepEqual(
    litLeds(wiring, { text: "1-", colons: true }),
    [21, 22, 24, 25, 3, 10, 14, 16, 17],
  );
});

Deno.test("Spaces, backward ranges, a last separator and one digit a line are forgiven", () => {
  const tidy = parseWiring(`${LEFT}:${RIGHT}`, "");
  const sloppy = `${LEFT.replace("21-22", " 22 - 21 ")}\r\n${RIGHT.replaceAll(";", ";\n")};\n`;
  assert.deepEqual(parseWiring(sloppy, " "), tidy);
  assert.deepEqual(parseWiring(`${LEFT}:\n${RIGHT}:`, ""), tidy);
});

Deno.test("A faulty wiring is refused with the place of the fault", () => {
  const cases: [string, string, RegExp][] = [
    ["", "", /1 to 8 digits, not 0/],
    [`${LEFT}:0;1;2`, "", /digit 2 needs 7 segments, A to G, but has 3/],
    ["0;1;x;3;4;5;6", "", /digit 1, segment C: "x" is neither/],
    ["0;1;;3;4;5;6", "", /digit 1, segment C has no LEDs/],
    ["0;1;2;3;4;5;0", "", /segment G: LED 0 already belongs to digit 1, segment A/],
    ["0;1;2;3;4;5;6-99999999999", "", /there is no LED 99999999999; they run from 0 to 59/],
    [RIGHT, "60", /the colon: there is no LED 60/],
  ];
  for (const [digits, colons, message] of cases) {
    assert.throws(() => parseWiring(digits, colons, 60), message);
  }
});

Deno.test("Each digit has its usual shape", () => {
  const wiring = parseWiring("0;1;2;3;4;5;6", "");
  const masks = [..."0123456789"].map((text) =>
    litLeds(wiring, { text, colons: false }).reduce((mask, led) => mask | 1 << led, 0)
  );
  assert.deepEqual(masks, [0x3f, 0x06, 0x5b, 0x4f, 0x66, 0x6d, 0x7d, 0x07, 0x7f, 0x6f]);
});

Deno.test("A time takes the finest form that fits the display", () => {
  const cases: [number, number, string][] = [
    [65, 4, "1:05"],
    [5, 3, "0:05"],
    [3725, 4, "62:05"],
    [3725, 6, "1:02:05"],
    [600, 3, "10"],
    [99, 2, "99"],
    [120, 2, "2"],
    [600, 1, "-"],
  ];
  for (const [seconds, digits, label] of cases) {
    const face = durationFace(seconds, digits);
    assert.deepEqual([faceLabel(face), face.text.length], [label, digits]);
  }
  assert.equal(faceLabel(timeOfDayFace("09:05:07", 4)), "09:05");
  assert.equal(faceLabel(timeOfDayFace("09:05:07", 6)), "09:05:07");
});

Deno.test("Long strips are split at each protocol's limit, with the right offsets", () => {
  const pixels = new Uint8Array(979 * 3);
  const heads = (packets: Uint8Array[], length: number) =>
    packets.map((packet) => [packet.slice(0, length).toHex(), packet.length]);
  assert.deepEqual(heads(dnrgbPackets(pixels), 4), [
    ["04020000", 1471],
    ["040201e9", 1471],
    ["040203d1", 10],
  ]);
  assert.deepEqual(heads(ddpPackets(pixels, 0), 10), [
    ["40010b010000000005a0", 1450],
    ["40020b01000005a005a0", 1450],
    ["41030b0100000b400039", 67],
  ]);
  assert.deepEqual([14, 15].map((frame) => ddpPackets(new Uint8Array(3), frame)[0]![1]), [15, 1]);
});
