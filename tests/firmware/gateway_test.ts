import assert from "node:assert/strict";
import { toHex } from "../../protocol/bytes.ts";
import { BROADCAST } from "../../protocol/constants.ts";
import { tick } from "../../protocol/requests.ts";
import { DEFAULT_RF, encodeRf } from "../../protocol/rf.ts";
import { ADDRESS, benchTest, control, GATEWAY, gatewayTest, LIT, usb } from "./bench.ts";

const [IDLE, SENDING, DONE, FAULT] = ["0002f100", "0002f101", "0002f301", "0002f1fe"];
const ACK = "112233a1b2c3fe070000";
const FORWARDED_ACK = `000efe${ACK}000000`;
const OTHER_RF = { ...DEFAULT_RF, freqHz: 868_200_000 };
const LOOK = usb(control(LIT));

const stream = (receiver: string) => usb({ op: "STREAM", receiver, payload: new Uint8Array(20) });
const setRf = (persist: boolean) => usb({ op: "GW_SET_RF_CONFIG", persist, rf: OTHER_RF });
const rfChanged = (reason: string, rf = OTHER_RF) =>
  `000ef6${reason}${toHex(encodeRf(rf)).toLowerCase()}`;

gatewayTest("The gateway drops a frame with a bad CRC, and counts it", async (bench) => {
  assert.deepEqual((await bench.do(`garble ${ACK}`, `hear ${ACK}`)).usb, [FORWARDED_ACK]);
  assert.equal((await bench.show(GATEWAY)).badCrc, 1);
});

gatewayTest("The gateway forwards no scrap, and nothing meant for another", async (bench) => {
  assert.deepEqual((await bench.do("hear 112233a1b2c3", "hear 112233999999fe070000")).usb, []);
});

gatewayTest("The gateway listens straight after a retune", async (bench) => {
  const { usb } = await bench.do(setRf(false), `hear ${ACK}`);
  assert.deepEqual(usb, [rfChanged("00"), FORWARDED_ACK]);
});

gatewayTest("A retune that the radio refuses leaves the old channel working", async (bench) => {
  const refuse = `set ${GATEWAY} refusedHz ${OTHER_RF.freqHz}`;
  const { usb } = await bench.do(refuse, setRf(false), `hear ${ACK}`);
  assert.deepEqual(usb, [rfChanged("01", DEFAULT_RF), FORWARDED_ACK]);
});

gatewayTest("Only a persistent retune survives a reboot", async (bench) => {
  const afterVolatile = await bench.show(GATEWAY, setRf(false), `on ${GATEWAY}`);
  assert.equal(afterVolatile.freqHz, DEFAULT_RF.freqHz);
  const afterPersistent = await bench.show(GATEWAY, setRf(true), "run 1000");
  assert.deepEqual([afterPersistent.freqHz, afterPersistent.boots], [OTHER_RF.freqHz, 3]);
});

gatewayTest("A retune that cannot be stored is reported, and nothing reboots", async (bench) => {
  const { usb } = await bench.do(`set ${GATEWAY} writesLeft 0`, setRf(true), "run 1000");
  assert.deepEqual(usb, [rfChanged("03", DEFAULT_RF)]);
});

gatewayTest("A frame that never leaves is reported, and the next one goes out", async (bench) => {
  const stuck = await bench.do(`set ${GATEWAY} stuck 1`, stream(ADDRESS), "run 1000");
  assert.deepEqual(stuck.usb, [SENDING, "0003f407ff", IDLE]);
  const freed = await bench.do(`set ${GATEWAY} stuck 0`, LOOK, "run 1000");
  assert.deepEqual([freed.usb, freed.air.length], [[SENDING, DONE, IDLE], 1]);
});

gatewayTest("A frame cut off by a retune is reported", async (bench) => {
  const { usb, air } = await bench.do(LOOK, "run 10", setRf(false), "run 200");
  assert.deepEqual([usb, air], [[SENDING, "0003f408ff", rfChanged("00"), IDLE], []]);
});

gatewayTest("The loss of the gateway's own SYNC is not blamed on the host", async (bench) => {
  const { usb } = await bench.do(`set ${GATEWAY} stuck 1`, "run 31000");
  assert.deepEqual(usb, [SENDING, IDLE]);
});

gatewayTest("A gateway says that its radio has died, and that it is back", async (bench) => {
  const dead = await bench.do(`set ${GATEWAY} dead 1`, LOOK, "run 100", LOOK);
  assert.deepEqual(dead.usb, ["0003f408ff", FAULT, "0003f408ff"]);
  const back = await bench.do(`set ${GATEWAY} dead 0`, "run 2000", LOOK, "run 100");
  assert.deepEqual(back.usb, [IDLE, SENDING, DONE, IDLE]);
});

gatewayTest("Half a frame is forgotten after 25 ms of silence, and not before", async (bench) => {
  assert.deepEqual((await bench.do("usb 0001", "run 20", "usb 7f")).usb, ["0002f500"]);
  assert.deepEqual((await bench.do("usb 000808ff", "run 25", "usb 00017f")).usb, ["0002f500"]);
});

gatewayTest(
  "An answer ends a unicast stream's window and prolongs a broadcast's",
  async (bench) => {
    await bench.do(stream(ADDRESS), "run 300");
    assert.deepEqual((await bench.do(`hear ${ACK}`)).usb, [FORWARDED_ACK, IDLE]);
    await bench.do(stream(BROADCAST), "run 2000");
    assert.deepEqual((await bench.do(`hear ${ACK}`, "run 690")).usb, [FORWARDED_ACK]);
    assert.deepEqual((await bench.do("run 10")).usb, [IDLE]);
  },
);

gatewayTest("A host's SYNC every 25 s keeps the gateway's own away", async (bench) => {
  const round = [usb(tick(7)), "run 25000"];
  assert.equal((await bench.do(...round, ...round, ...round)).air.length, 3);
});

gatewayTest(
  "The gateway's SYNC repeats the brightness of a PRESET that was sent",
  async (bench) => {
    const preset = (brightness: number) =>
      usb({ op: "PRESET", receiver: BROADCAST, groupId: 1, flags: 5, presetId: 1, brightness });
    const { air } = await bench.do(preset(0x44), preset(0x55), "run 30000");
    assert.deepEqual(air.map((hex) => hex.slice(12, 14) + hex.slice(-2)), ["0444", "0644"]);
  },
);

benchTest("The gateway keeps time across the 49-day wrap of its clock", async (bench) => {
  const { sent } = await bench.do(
    `gateway ${GATEWAY}`,
    `on ${GATEWAY} ${2 ** 32 - 20}`,
    "run 61000",
  );
  assert.deepEqual(sent.map(({ at }) => at), [0, 30_000, 60_000]);
});

gatewayTest("The native program refuses a command it cannot follow, and goes on", async (bench) => {
  for (
    const command of ["", "bogus", "run -5", "usb zz", "show 000000000000", `forget ${GATEWAY}`]
  ) {
    await assert.rejects(bench.do(command), /Cannot do/);
  }
  assert.equal((await bench.show(GATEWAY.toUpperCase())).boots, 1);
});
