import assert from "node:assert/strict";
import { ConfigOption, Opcode } from "../../protocol/constants.ts";
import { type Request, tick } from "../../protocol/requests.ts";
import { DEFAULT_RF, type RfConfig } from "../../protocol/rf.ts";
import { ack, ADDRESS, type Bench, config, hear, NODE, nodeTest, setGroup } from "./bench.ts";

const HOME = DEFAULT_RF.freqHz;
const AWAY = 908_300_000;
const THIRD = 904_300_000;
const RIVAL = "998877";
const TRIAL = "run 181000";
// AWAY as the stock firmware stores it. The CRC is from Python's binascii.crc_hqx.
const STOCK_FLASH = { magic: "c3a5", cfg: "e08e2336e2040705120e0800", crc: "08d0" };

function move(changes: Partial<RfConfig>): Request {
  return { op: "RF_CONFIG", receiver: ADDRESS, rf: { ...DEFAULT_RF, ...changes } };
}

function moveForGood(bench: Bench, freqHz: number) {
  return bench.do(hear(move({ freqHz })), "run 1000", hear(setGroup(3)), "run 400");
}

function writeFlash(values: Record<string, string>) {
  return Object.entries(values).map(([name, hex]) => `flash ${NODE} rl_rf/${name} ${hex}`);
}

nodeTest("A channel stored by the stock firmware is kept for good", async (bench) => {
  const node = await bench.show(NODE, ...writeFlash(STOCK_FLASH), `on ${NODE}`);
  assert.deepEqual([node.freqHz, node.onTrial], [AWAY, false]);
});

nodeTest("A channel is stored as the stock firmware would read it", async (bench) => {
  await moveForGood(bench, AWAY);
  for (const [name, hex] of Object.entries({ ...STOCK_FLASH, bootcnt: "00" })) {
    assert.equal((await bench.do(`flash ${NODE} rl_rf/${name}`)).result, hex);
  }
});

nodeTest(
  "Damaged settings give way to the last good ones, then to the factory's",
  async (bench) => {
    await moveForGood(bench, THIRD);
    const damage = writeFlash({ cfg: STOCK_FLASH.cfg });
    assert.equal((await bench.show(NODE, ...damage, `on ${NODE}`)).freqHz, THIRD);
    const worse = writeFlash({ good: `${STOCK_FLASH.cfg}0000` });
    assert.equal((await bench.show(NODE, ...worse, `on ${NODE}`)).freqHz, HOME);
  },
);

nodeTest("A channel change is acknowledged on the old channel, and unpins", async (bench) => {
  await bench.ask(config(ConfigOption.PERSIST_MASTER, 1));
  const { replies, sent } = await bench.do(hear(move({ freqHz: AWAY })), "run 2500");
  assert.deepEqual(replies[0], ack(Opcode.RF_CONFIG));
  assert.deepEqual(sent.map(({ freqHz }) => freqHz), [HOME, AWAY]);
  assert.equal((await bench.show(NODE)).master, undefined);
});

nodeTest(
  "A node that never hears its master on a new channel returns to the old",
  async (bench) => {
    await moveForGood(bench, THIRD);
    await bench.do(hear(move({ freqHz: AWAY })), "run 1000", `on ${NODE}`, hear(tick(0), RIVAL));
    assert.equal((await bench.show(NODE, "run 179000")).freqHz, AWAY);
    const { sent } = await bench.do("run 3000");
    assert.deepEqual(sent.map(({ freqHz }) => freqHz), [THIRD]);
    const rebooted = await bench.show(NODE, `on ${NODE}`);
    assert.deepEqual([rebooted.freqHz, rebooted.onTrial], [THIRD, false]);
  },
);

for (
  const [sign, frame] of Object.entries({
    "any frame from its master": hear(tick(0)),
    "pairing with another gateway": hear(setGroup(1), RIVAL),
  })
) {
  nodeTest(`A node stays on a new channel after ${sign}`, async (bench) => {
    await bench.do(hear(move({ freqHz: AWAY })), "run 1000", frame);
    assert.equal((await bench.show(NODE, `on ${NODE}`, TRIAL)).freqHz, AWAY);
  });
}

nodeTest("After three failed boots a node is back on its last good channel", async (bench) => {
  await moveForGood(bench, THIRD);
  const before = await bench.show(NODE, `set ${NODE} refusedHz ${AWAY}`);
  const node = await bench.show(NODE, hear(move({ freqHz: AWAY })), "run 20000");
  assert.deepEqual([node.freqHz, node.radioUp, node.boots - before.boots], [THIRD, true, 4]);
});

nodeTest("A dead radio costs neither the owner's channel nor endless reboots", async (bench) => {
  await moveForGood(bench, THIRD);
  const before = await bench.show(NODE, `set ${NODE} dead 1`, ...Array(5).fill(`on ${NODE}`));
  const node = await bench.show(NODE, "run 20000", `set ${NODE} dead 0`, "run 2000");
  assert.deepEqual([node.freqHz, node.radioUp, node.boots], [THIRD, true, before.boots]);
});

nodeTest("Power lost at any write of a channel change strands no node", async (bench) => {
  await moveForGood(bench, THIRD);
  for (let writes = 0; writes <= 5; writes++) {
    await bench.do(hear(setGroup(3)), `set ${NODE} writesLeft ${writes}`);
    await bench.do(hear(move({ freqHz: AWAY })), `set ${NODE} writesLeft -1`);
    const { onTrial } = await bench.show(NODE, `on ${NODE}`);
    const node = await bench.show(NODE, onTrial ? TRIAL : "run 0");
    assert.equal(node.freqHz, THIRD, `after ${writes} writes`);
  }
});

nodeTest("An LLCC68 node refuses settings that its radio cannot run", async (bench) => {
  for (const changes of [{ sf: 10 }, { bwKhzX10: 625 }, { bwKhzX10: 5000, sf: 12 }]) {
    assert.deepEqual(await bench.ask(move(changes)), [ack(Opcode.RF_CONFIG, 2)]);
  }
  assert.deepEqual(await bench.ask(move({ bwKhzX10: 2500, sf: 10 })), [ack(Opcode.RF_CONFIG)]);
});

nodeTest("An SX1262 node takes them", async (bench) => {
  assert.deepEqual(await bench.ask(move({ sf: 12 })), [ack(Opcode.RF_CONFIG)]);
}, 10);
