// What a node's owner can do without a gateway: rescue it, give it a channel, bring it from stock.
import assert from "node:assert/strict";
import { ConfigOption, Opcode } from "../../protocol/constants.ts";
import { type Request, tick } from "../../protocol/requests.ts";
import { DEFAULT_RF } from "../../protocol/rf.ts";
import {
  ADDRESS,
  type Bench,
  benchTest,
  clicks,
  config,
  configData,
  control,
  GATEWAY,
  hear,
  NODE,
  nodeTest,
  setGroup,
  usb,
} from "./bench.ts";

const US = 904_300_000;
const DEAD = [`set ${NODE} dead 1`, `on ${NODE}`];
const BLANK = [`node ${NODE} 12`, `set ${NODE} firstHz 0`, `on ${NODE}`];

const isOpen = async (bench: Bench, ...commands: string[]) =>
  (await bench.show(NODE, ...commands)).accessPoint;
const frequencies = async (bench: Bench, ...commands: string[]) =>
  (await bench.do(...commands)).sent.map(({ freqHz }) => freqHz);

nodeTest(
  "The access point is open while the radio is down, and until its visitor leaves",
  async (bench) => {
    assert.equal(await isOpen(bench, "run 10000"), false);
    assert.equal(await isOpen(bench, ...DEAD, "run 3100"), true);
    assert.equal(
      await isOpen(bench, `set ${NODE} visited 1`, `set ${NODE} dead 0`, "run 20000"),
      true,
    );
    assert.equal(await isOpen(bench, `set ${NODE} visited 0`, "run 3100"), false);
  },
);

nodeTest(
  "Three clicks on a node without a radio always leave its access point open",
  async (bench) => {
    for (const waitMs of [0, 1900, 5000]) {
      assert.equal(await isOpen(bench, ...DEAD, `run ${waitMs}`, ...clicks(3)), true);
    }
    assert.equal(await isOpen(bench, `set ${NODE} dead 0`, "run 20000"), true);
  },
);

nodeTest("A node announces itself once its radio is back", async (bench) => {
  const { replies } = await bench.do(...DEAD, "run 20000", `set ${NODE} dead 0`, "run 6000");
  assert.deepEqual(replies.map(({ op }) => op), ["IDENTIFY_REPLY", "IDENTIFY_REPLY"]);
});

benchTest("A dead radio does not cost a channel that stock firmware stored", async (bench) => {
  const stock = Object.entries({ magic: "c3a5", cfg: "e08e2336e2040705120e0800", crc: "08d0" })
    .map(([name, hex]) => `flash ${NODE} rl_rf/${name} ${hex}`);
  await bench.do(`node ${NODE} 12`, ...stock, ...Array(5).fill([...DEAD, "run 5000"]).flat());
  const node = await bench.show(NODE, `set ${NODE} dead 0`, "run 2000");
  assert.deepEqual([node.freqHz, node.radioUp, node.boots], [908_300_000, true, 5]);
});

benchTest(
  "A blank node only listens until it hears a master, and remembers that",
  async (bench) => {
    assert.deepEqual(await frequencies(bench, ...BLANK, "run 100000"), []);
    const twice = [DEFAULT_RF.freqHz, DEFAULT_RF.freqHz];
    assert.deepEqual(await frequencies(bench, hear(tick(0)), "run 5000"), twice);
    assert.deepEqual(await frequencies(bench, `on ${NODE}`, "run 5000"), twice);
  },
);

benchTest("A blank gateway keeps quiet until its host sends something", async (bench) => {
  const blank = [`gateway ${GATEWAY}`, `set ${GATEWAY} firstHz 0`, `on ${GATEWAY}`];
  assert.deepEqual(await frequencies(bench, ...blank, "run 100000"), []);
  const { air } = await bench.do(usb(control(0)), "run 31000");
  assert.deepEqual(air.map((hex) => parseInt(hex.slice(12, 14), 16)), [
    Opcode.CONTROL,
    Opcode.SYNC,
  ]);
});

benchTest("A build's first channel is for blank boards, which then keep it", async (bench) => {
  const boot = (hz: number) => [`set ${NODE} firstHz ${hz}`, `on ${NODE}`, "run 2000"];
  assert.deepEqual(await frequencies(bench, `node ${NODE} 12`, ...boot(US)), [US]);
  assert.deepEqual(await frequencies(bench, ...boot(0)), [US]);
  assert.deepEqual(await frequencies(bench, ...boot(868_200_000)), [US]);
  assert.deepEqual(await frequencies(bench, `flash ${NODE} rl_rf/crc 0000`, ...boot(0)), [US]);
});

nodeTest(
  "A channel from the settings page acts at once, unpins, and is not on trial",
  async (bench) => {
    await bench.ask(config(ConfigOption.PERSIST_MASTER, 1));
    await bench.do(`channel ${NODE} 867.7`);
    assert.equal((await bench.show(NODE)).group, 3);
    assert.deepEqual(await frequencies(bench, `channel ${NODE} 904,3`, "run 5000"), [US, US]);
    const node = await bench.show(NODE, `on ${NODE}`, "run 200000");
    assert.deepEqual([node.freqHz, node.master, node.boots], [US, undefined, 2]);
  },
);

nodeTest(
  "The channel setting takes every field, and the factory's for those left off",
  async (bench) => {
    const cases = {
      "904.3  500 9": { freqHz: US, bwKhzX10: 5000, sf: 9 },
      "869.525001 250 10 8 52 -9 12": {
        ...{ freqHz: 869_525_001, bwKhzX10: 2500, sf: 10, crDen: 8 },
        ...{ syncWord: 52, txPowerDbm: -9, preamble: 12 },
      },
      "915": { freqHz: 915_000_000 },
    };
    for (const [text, rf] of Object.entries(cases)) {
      await bench.do(`channel ${NODE} ${text}`, hear(setGroup(3)), "run 2000");
      const question = hear({ op: "GET_RF_CONFIG", receiver: ADDRESS });
      assert.deepEqual((await bench.do(question, "run 1000")).replies, [
        { op: "RF_CONFIG_REPLY", rf: { ...DEFAULT_RF, ...rf } },
      ]);
    }
  },
);

nodeTest("A wrong channel is refused with its cure, and nothing changes", async (bench) => {
  const refusals: [RegExp, string[]][] = [
    [/863 to 928 MHz/, [
      "",
      "433",
      "904300000",
      "904.3MHz",
      "9.04.3",
      "-904",
      ".",
      "9".repeat(30),
      "5199.267296",
    ]],
    [/bandwidth/, ["904.3 126", "904.3 kHz"]],
    [/spreading factor/, ["904.3 125 13", "904.3 125 7.5"]],
    [/LLCC68/, ["904.3 125 10"]],
    [/power/, ["904.3 125 7 5 18 23"]],
    [/seven/, ["904.3 125 7 5 18 14 8 1"]],
  ];
  for (const [cure, texts] of refusals) {
    for (const text of texts) {
      assert.match(String((await bench.do(`channel ${NODE} ${text}`)).result), cure, text);
    }
  }
  const { result } = await bench.do(`set ${NODE} writesLeft 0`, `channel ${NODE} 904.3`);
  assert.match(String(result), /flash/);
  const node = await bench.show(NODE);
  assert.deepEqual([node.freqHz, node.group], [DEFAULT_RF.freqHz, 3]);
});

benchTest("A stock node's pins, slots, segments and boot colour are taken over", async (bench) => {
  const { result } = await bench.do(
    `node ${NODE} 50`,
    `stock ${NODE} pins/SCK=21 pins/dio1=33 pins/RST=99 pins/NSS=-1 epaper_pins/SCK=40 ` +
      "epaper_pins/MISO=2 epaper_pins/BUSY=41 /Number of Slots=4 /First Slot=5 /First=7 " +
      "seg0/start=2 seg0/stop=18 seg1/start=18 seg1/stop=36 overrides/Boot Color Mode=3 " +
      "overrides/Boot Color R=10 overrides/Boot Color G=20 overrides/Boot Color B=30",
  );
  assert.deepEqual(result, {
    stored: true,
    radio: [21, 0, 0, 0, 33, 0, 0],
    paper: [40, 0, 0, 0, 0, 41],
  });
  const { lights } = await bench.show(NODE, `on ${NODE}`, hear(setGroup(3)), "run 400");
  assert.deepEqual(lights.segment.color1, [10, 20, 30]);
  const options = [
    [ConfigOption.SLOT_COUNT, 4],
    [ConfigOption.FIRST_SLOT, 5],
    [ConfigOption.SEGMENT_0, 2 + (18 << 16)],
    [ConfigOption.SEGMENT_1, 18 + (36 << 16)],
  ] as const;
  for (const [option, value] of options) {
    const read: Request = { op: "GET_CONFIG", receiver: ADDRESS, option };
    assert.deepEqual(await bench.ask(read), [{
      op: "CONFIG_REPLY",
      option,
      data: configData(value),
    }]);
  }
  const clicked = await bench.show(NODE, `on ${NODE}`, ...clicks(1), `on ${NODE}`);
  assert.deepEqual(clicked.lights.segment.color1, [255, 0, 0]);
  const blue = await bench.show(NODE, `stock ${NODE} overrides/Boot Color Mode=2`, `on ${NODE}`);
  assert.deepEqual(blue.lights.segment.color1, [0, 0, 255]);
});
