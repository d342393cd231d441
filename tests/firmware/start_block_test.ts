import assert from "node:assert/strict";
import { ConfigOption } from "../../protocol/constants.ts";
import { streamFragments } from "../../protocol/stream.ts";
import { ADDRESS, type Bench, config, hear, NODE, nodeTest } from "./bench.ts";

const PANELS = [[50, 416, 240], [51, 250, 122]] as const;
const GLYPH = { width: 6, height: 8 };

function message(bytes: number[]) {
  return streamFragments(Uint8Array.from(bytes))
    .map((payload) => hear({ op: "STREAM", receiver: ADDRESS, payload }));
}

function pilot(slot: number, name: string) {
  const text = new TextEncoder().encode(name);
  return message([1, slot, 0x52, 0x30 + slot, text.length, ...text]);
}

async function setSlots(bench: Bench, first: number, count: number) {
  await bench.ask(config(ConfigOption.FIRST_SLOT, first));
  await bench.ask(config(ConfigOption.SLOT_COUNT, count));
}

async function names(bench: Bench, ...steps: string[]) {
  return (await bench.show(NODE, ...steps, "run 11000")).page.map(({ name }) => name.text);
}

for (const [type, width, height] of PANELS) {
  nodeTest(`One to eight rows fit a ${width} by ${height} panel without overlap`, async (bench) => {
    const heat = [20, 1, 3, 8, 11, 14, 17, 20].map((length) => "W".repeat(length));
    await bench.do(...heat.flatMap((name, index) => pilot(index + 1, name)), "run 2000");
    for (let count = 1; count <= 8; count++) {
      await setSlots(bench, 1, count);
      assert.deepEqual(await names(bench), heat.slice(0, count));
      let bottom = 0;
      for (const { channel, name } of (await bench.show(NODE)).page) {
        assert.ok(channel.left + 2 * GLYPH.width * channel.scale <= name.left);
        assert.ok(name.left + name.text.length * GLYPH.width * name.scale <= width);
        assert.ok(Math.min(channel.top, name.top) >= bottom);
        bottom = Math.max(...[channel, name].map(({ top, scale }) => top + GLYPH.height * scale));
      }
      assert.ok(bottom <= height);
    }
  }, type);
}

nodeTest("A block shows its own slots only, also after a reboot", async (bench) => {
  await setSlots(bench, 7, 4);
  assert.deepEqual(await names(bench, ...pilot(6, "A"), ...pilot(8, "B")), ["", "B"]);
  assert.deepEqual(await names(bench, `on ${NODE}`), ["", ""]);
}, 50);

nodeTest("A name is upper-cased and made printable; a broken row is ignored", async (bench) => {
  assert.deepEqual(await names(bench, ...pilot(1, 'jü"x\n1')), ['J  "X 1']);
  const broken = [[2, 1, 82, 49, 1, 65], [1, 0, 82, 49, 1, 65], [1, 9, 82, 49, 0], [
    1,
    1,
    82,
    49,
    9,
  ]];
  assert.deepEqual(await names(bench, ...broken.flatMap(message)), ['J  "X 1']);
}, 50);

nodeTest("A heat shares one redraw, a repeat needs none, and the panel rests", async (bench) => {
  await setSlots(bench, 1, 4);
  const { redraws } = await bench.show(NODE, "run 30000");
  const added = async (...steps: string[]) => (await bench.show(NODE, ...steps)).redraws - redraws;
  const heat = [1, 2, 3, 4].flatMap((slot) => [...pilot(slot, "A"), "run 900"]);
  assert.equal(await added(...heat, "run 399"), 0);
  assert.equal(await added("run 1"), 1);
  assert.equal(await added(...pilot(1, "B"), "run 9999"), 1);
  assert.equal(await added("run 1"), 2);
  assert.equal(await added(...pilot(1, "B"), "run 20000"), 2);
}, 50);
