// Seeded random input under the address and undefined-behaviour sanitizers, which end the program
// at the first fault.
import assert from "node:assert/strict";
import { decodeRadioFrame } from "../../protocol/air.ts";
import { fromHex, toHex } from "../../protocol/bytes.ts";
import { seededRandom } from "../../services/base/random.ts";
import wire from "../fixtures/wire.json" with { type: "json" };
import { ack, GATEWAY, gatewayTest, hear, NODE, nodeTest, setGroup } from "./bench.ts";

const ROUNDS = 10_000;
const HOST_FRAMES = wire.cases.filter(({ gateway }) => gateway).map(({ hex }) => hex);
const AIR_FRAMES = wire.cases.flatMap(({ gateway, air }) => gateway?.air ?? air ?? []);

/** Makes noise, and recorded frames that are damaged, cut short or lengthened. */
function mangler(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const noise = (length: number) => Array.from({ length }, () => below(4) ? below(256) : 0);
  const mangle = (samples: string[]) => {
    if (below(10) === 0) return toHex(noise(1 + below(300)));
    const bytes = [...fromHex(samples[below(samples.length)]!)];
    for (let changes = below(3); changes > 0; changes--) bytes[below(bytes.length)] = below(256);
    const resized = below(5)
      ? bytes
      : [...bytes, ...noise(8)].slice(0, 1 + below(bytes.length + 8));
    return toHex(resized);
  };
  return { below, mangle };
}

gatewayTest("No input crashes the gateway or makes it write a broken frame", async (bench) => {
  const { below, mangle } = mangler(1);
  const commands = Array.from({ length: ROUNDS }, () => [
    `usb ${mangle(HOST_FRAMES)}`,
    `hear ${mangle(AIR_FRAMES)}`,
    `run ${below(60)}`,
    ...below(50) ? [] : [`usb 000e0200200db833e2040705120e0800`],
  ]).flat();
  const answers = await bench.execute(commands);
  const written = answers.flatMap(({ usb }) => usb).filter((hex) => !hex.startsWith("526163"));
  assert.ok(written.length > ROUNDS);
  for (const hex of written) {
    const frame = fromHex(hex);
    assert.deepEqual([frame[0], frame[1]], [0, frame.length - 2], hex);
  }
  for (const { hex } of answers.flatMap(({ air }) => air)) assert.match(hex, /^a1b2c3(..){5,25}$/);
  const { usb } = await bench.do("run 1000", "usb 000101");
  assert.match(usb.at(-1) ?? "", /^526163/);
  assert.ok((await bench.show(GATEWAY)).boots > 1);
});

for (const type of [12, 51]) {
  nodeTest(
    `No input crashes a type ${type} node or makes it send a broken frame`,
    async (bench) => {
      const { below, mangle } = mangler(type);
      const release = [`forget ${NODE}`, hear(setGroup(3))];
      // Settings that are valid but slow would keep the node transmitting for the rest of the test.
      const factory = [`flash ${NODE} rl_rf/magic 00`, `flash ${NODE} rl_rf/good 00`, `on ${NODE}`];
      const commands = Array.from({ length: ROUNDS }, (_, round) => [
        ...round % 200
          ? []
          : [`flash ${NODE} rl_node/settings ${mangle(["00".repeat(15)])}`, ...factory],
        ...round % 20 ? [] : release,
        `hear ${mangle(AIR_FRAMES)}`,
        `run ${below(40)}`,
      ]).flat();
      const sent = (await bench.execute(commands)).flatMap(({ air }) => air);
      assert.ok(sent.length > 300);
      for (const { hex } of sent) assert.ok("reply" in (decodeRadioFrame(fromHex(hex)) ?? {}), hex);
      await bench.do(...factory, `forget ${NODE}`);
      assert.deepEqual(await bench.ask(setGroup(1)), [ack(2)]);
    },
    type,
  );
}
