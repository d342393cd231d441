import assert from "node:assert/strict";
import { BROADCAST, ConfigOption, Indicator, Opcode } from "../../protocol/constants.ts";
import type { Request } from "../../protocol/requests.ts";
import { streamFragments } from "../../protocol/stream.ts";
import {
  ack,
  ADDRESS,
  type Bench,
  benchTest,
  config,
  configData,
  control,
  GATEWAY,
  hear,
  LIT,
  NODE,
  nodeTest,
  setGroup,
  usb,
} from "./bench.ts";

const RIVAL = "998877";
const STATUS: Request = { op: "STATUS", receiver: ADDRESS, groupId: 255 };
const DEVICES: Request = { op: "DEVICES", receiver: BROADCAST, groupId: 255 };
const CLICK = [`set ${NODE} button 1`, "run 100", `set ${NODE} button 0`, "run 100"];

const read = (option: number): Request => ({ op: "GET_CONFIG", receiver: ADDRESS, option });

async function assertOption(bench: Bench, option: number, value: number) {
  const data = configData(value);
  assert.deepEqual(await bench.ask(read(option)), [{ op: "CONFIG_REPLY", option, data }]);
}

benchTest("A node boots lit, announces itself twice and then keeps quiet", async (bench) => {
  const { replies } = await bench.do(`node ${NODE} 12`, `on ${NODE}`, "run 20000");
  assert.deepEqual(replies.map(({ op }) => op), ["IDENTIFY_REPLY", "IDENTIFY_REPLY"]);
  const { lights } = await bench.show(NODE);
  assert.equal(lights.brightness, 128);
  assert.deepEqual((await bench.show(NODE, `on ${NODE}`)).lights.segment, lights.segment);
});

benchTest("An unpaired node obeys only DEVICES and SET_GROUP", async (bench) => {
  await bench.do(`node ${NODE} 12`, `on ${NODE}`, "run 5000");
  assert.deepEqual(await bench.ask(STATUS), []);
  assert.equal((await bench.ask(DEVICES, RIVAL)).length, 1);
  const { lights, master } = await bench.show(NODE, hear(control(0)));
  assert.deepEqual([lights.brightness, master], [128, undefined]);
});

nodeTest("A paired node ignores another gateway until its filter is off", async (bench) => {
  for (const request of [DEVICES, setGroup(9), STATUS]) {
    assert.deepEqual(await bench.ask(request, RIVAL), []);
  }
  await bench.ask(config(ConfigOption.MAC_FILTER, 0));
  assert.equal((await bench.ask(STATUS, RIVAL)).length, 1);
});

nodeTest("A node told to forget its master keeps its group and can pair anew", async (bench) => {
  await bench.ask(config(ConfigOption.FORGET_MASTER));
  assert.deepEqual([await bench.ask(STATUS), (await bench.show(NODE)).group], [[], 3]);
  assert.deepEqual(await bench.ask(setGroup(4), RIVAL), [ack(Opcode.SET_GROUP)]);
});

nodeTest("A pinned master outlasts reboots until the owner releases it", async (bench) => {
  await bench.ask(config(ConfigOption.PERSIST_MASTER, 1));
  const pinned = await bench.show(NODE, `on ${NODE}`);
  assert.deepEqual([pinned.master, pinned.group], ["a1b2c3", 0]);
  assert.equal((await bench.show(NODE, `forget ${NODE}`, `on ${NODE}`)).master, undefined);
  assert.equal((await bench.show(NODE, hear(setGroup(1), RIVAL), `on ${NODE}`)).master, RIVAL);
});

nodeTest("Options are not taken from a broadcast", async (bench) => {
  const open = config(ConfigOption.ACCESS_POINT, 1);
  assert.deepEqual(await bench.ask({ ...open, receiver: BROADCAST }), []);
  assert.equal((await bench.show(NODE)).accessPoint, false);
  assert.equal((await bench.show(NODE, hear(open))).accessPoint, true);
});

nodeTest("A node does not act on a frame with a bad CRC", async (bench) => {
  const garbled = hear(control(0)).replace("hear", "garble");
  assert.equal((await bench.show(NODE, garbled)).lights.brightness, 128);
});

nodeTest("The acknowledgement of a reboot goes out before the reboot", async (bench) => {
  assert.deepEqual(await bench.ask(config(ConfigOption.REBOOT, 1)), [ack(Opcode.CONFIG)]);
  const { boots, group } = await bench.show(NODE, "run 400");
  assert.deepEqual([boots, group], [2, 0]);
});

nodeTest("A node that cannot acknowledge still reboots", async (bench) => {
  const steps = [`set ${NODE} stuck 1`, hear(config(ConfigOption.REBOOT, 1)), "run 6000"];
  assert.equal((await bench.show(NODE, ...steps)).boots, 2);
});

nodeTest("A node reports its build id, which cannot be written", async (bench) => {
  await bench.ask(config(ConfigOption.BUILD_ID, 1));
  await assertOption(bench, ConfigOption.BUILD_ID, 0x0a1b2c3d);
});

nodeTest("An unknown option is acknowledged but cannot be read", async (bench) => {
  for (const option of [0x80, ConfigOption.SLOT_COUNT]) {
    assert.deepEqual(await bench.ask(config(option, 2)), [ack(Opcode.CONFIG)]);
    assert.deepEqual(await bench.ask(read(option)), []);
  }
});

nodeTest("Light options are read back, outlast a reboot and can be reset", async (bench) => {
  const options = [
    [ConfigOption.FRAME_RATE, 60, 75],
    [ConfigOption.SEGMENT_0, 5 + (300 << 16), 200 << 16],
    [ConfigOption.SEGMENT_1, 300 + (400 << 16), 0],
    [ConfigOption.CURRENT_LIMIT, 2500, 0],
    [ConfigOption.DEFAULT_BRIGHTNESS, 40, 128],
    [ConfigOption.FADE_TIME, 300, 700],
  ] as const;
  for (const [option, value] of options) await bench.ask(config(option, value));
  await bench.ask(config(ConfigOption.SEGMENT_0, 0));
  await bench.do(`on ${NODE}`, hear(setGroup(3)), "run 400");
  for (const [option, value] of options) await assertOption(bench, option, value);
  await bench.ask(config(ConfigOption.RESET_OPTIONS));
  for (const [option, , standard] of options) await assertOption(bench, option, standard);
});

nodeTest("An option that cannot be stored is answered with an error", async (bench) => {
  await bench.do(`set ${NODE} writesLeft 0`);
  assert.deepEqual(await bench.ask(config(ConfigOption.PERSIST_MASTER, 1)), [
    ack(Opcode.CONFIG, 5),
  ]);
});

nodeTest("A node hears a blackout while it waits to reply, and says so", async (bench) => {
  await bench.do(`gateway ${GATEWAY}`, `on ${GATEWAY}`, "run 100");
  for (let round = 0; round < 20; round++) {
    await bench.do(hear(control(LIT, { brightness: 200 })));
    const { replies } = await bench.do(usb(STATUS), "run 60", usb(control(0)), "run 600");
    assert.deepEqual(replies.map((reply) => reply.op === "STATUS_REPLY" && reply.brightness), [0]);
  }
});

nodeTest("Commands in quick succession are each acknowledged; a question once", async (bench) => {
  const frameRate = hear(config(ConfigOption.FRAME_RATE, 50));
  const { replies } = await bench.do(frameRate, hear(STATUS), frameRate, hear(STATUS), "run 2000");
  assert.deepEqual(replies.map(({ op }) => op), ["ACK", "STATUS_REPLY", "ACK"]);
});

nodeTest("A reply waits for a busy channel to clear", async (bench) => {
  await bench.do(`gateway ${GATEWAY}`, `on ${GATEWAY}`, "run 100");
  const long = usb({ op: "STREAM", receiver: RIVAL, payload: new Uint8Array(128) });
  const { air } = await bench.do(hear(STATUS), long, "run 2000");
  assert.deepEqual(air.map((hex) => hex.slice(12, 14)), [...Array(16).fill("07"), "83"]);
});

nodeTest("A node whose radio was reset behind its back listens again", async (bench) => {
  await bench.do(`brownout ${NODE}`);
  assert.deepEqual(await bench.ask(STATUS), []);
  await bench.do("run 95000");
  assert.equal((await bench.ask(STATUS)).length, 1);
});

nodeTest("A stream with a gap is not acknowledged, and its repeat is", async (bench) => {
  const fragments = streamFragments(new Uint8Array(24))
    .map((payload) => hear({ op: "STREAM", receiver: ADDRESS, payload }));
  assert.deepEqual((await bench.do(...fragments.toSpliced(1, 1), "run 800")).replies, []);
  const repeated = await bench.do(...fragments, fragments[2]!, "run 800");
  assert.deepEqual(repeated.replies, [ack(Opcode.STREAM)]);
});

nodeTest("For a minute after its master spoke, the button only works the AP", async (bench) => {
  const before = await bench.show(NODE);
  const { lights } = await bench.show(NODE, ...CLICK, "run 400");
  assert.deepEqual(lights, { ...before.lights, indicator: Indicator.ACTION_LOCKED });
  assert.equal((await bench.show(NODE, ...CLICK, ...CLICK, ...CLICK, "run 400")).accessPoint, true);
});

nodeTest("Left alone, a click changes the boot colour and a hold dims", async (bench) => {
  const before = await bench.show(NODE, "run 60000");
  const clicked = await bench.show(NODE, ...CLICK, "run 400", `on ${NODE}`);
  assert.notDeepEqual(clicked.lights.segment.color1, before.lights.segment.color1);
  const held = await bench.show(NODE, `set ${NODE} button 1`, "run 1000");
  assert.equal(held.lights.brightness, 72);
});
