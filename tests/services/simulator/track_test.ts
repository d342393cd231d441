import assert from "node:assert/strict";
import { BROADCAST, ConfigOption, Flag } from "../../../protocol/constants.ts";
import type { Reply } from "../../../protocol/replies.ts";
import { type Request, trigger } from "../../../protocol/requests.ts";
import { DEFAULT_RF } from "../../../protocol/rf.ts";
import { encodeStartBlockRow } from "../../../protocol/start_block.ts";
import { encodeHostFrame, type GatewayCommand } from "../../../protocol/usb.ts";
import { UsbParser } from "../../../protocol/usb_parser.ts";
import { seededRandom } from "../../../services/base/random.ts";
import type { Conditions } from "../../../services/simulator/conditions.ts";
import type { GatewaySpec } from "../../../services/simulator/gateway.ts";
import { SimulatedTrack } from "../../../services/simulator/track.ts";
import { FakeClock } from "../../support/fake_clock.ts";

const OTHER_RF = { ...DEFAULT_RF, freqHz: 868_700_000 };
const LIT = Flag.POWER_ON | Flag.HAS_BRI;
const STATUS_ALL = { op: "STATUS", receiver: BROADCAST, groupId: 255 } as const;

function rig(conditions: Partial<Conditions> = {}, spec: Partial<GatewaySpec> = {}) {
  const clock = new FakeClock();
  const track = new SimulatedTrack({ clock, random: seededRandom(3), ...conditions });
  const link = track.addGateway({ autoSync: false, ...spec }).port.open();
  const parser = new UsbParser();
  const replies: Reply[] = [];
  link.received.on((bytes) => {
    for (const message of parser.push(bytes)) {
      if (message.op === "RECEIVED" && "reply" in message.frame) replies.push(message.frame.reply);
    }
  });
  /** Sends, lets time pass, and returns the replies heard meanwhile. */
  const send = async (message: Request | GatewayCommand, waitMs = 500) => {
    link.write(encodeHostFrame(message));
    await clock.advance(waitMs);
    return replies.splice(0);
  };
  return { clock, track, send, replies };
}

function control(brightness: number, flags = LIT): Request {
  return { op: "CONTROL", receiver: BROADCAST, groupId: 255, flags, fields: { brightness } };
}

function config(receiver: string, option: number, value: number): Request {
  return { op: "CONFIG", receiver, option, data: [value, 0, 0, 0] };
}

Deno.test("A node obeys nothing until it is paired, and then only that gateway", async () => {
  const { track, send } = rig();
  const [fresh, foreign] = [track.addNode(), track.addNode({ master: "998877" })];
  await send(control(9));
  assert.equal(fresh.lights.brightness, 128);
  const acks = await send({ op: "SET_GROUP", receiver: BROADCAST, groupId: 4 });
  assert.deepEqual(acks, [{ op: "ACK", echoOpcode: 2, status: 0, seq: 0 }]);
  await send(control(9));
  assert.deepEqual([fresh.group, fresh.lights.brightness], [4, 9]);
  assert.deepEqual([foreign.group, foreign.lights.brightness], [0, 128]);
});

Deno.test("A node that waits to reply misses a light command", async () => {
  const { track, send } = rig({ replyDelayMs: [200, 200] });
  const [asked, idle] = [track.addNode({ group: 1 }), track.addNode({ group: 1 })];
  await send({ ...STATUS_ALL, receiver: asked.address }, 60);
  assert.equal((await send(control(9))).length, 1);
  assert.deepEqual([asked.lights.brightness, idle.lights.brightness], [128, 9]);
});

Deno.test("A reboot is not acknowledged, loses the group and is announced twice", async () => {
  const { track, send } = rig();
  const [plain, pinned] = [track.addNode({ group: 3 }), track.addNode({ group: 3 })];
  await send(config(pinned.address, ConfigOption.PERSIST_MASTER, 1));
  pinned.reboot();
  await send(control(9), 6000);
  const heard = await send(config(plain.address, ConfigOption.REBOOT, 1), 10_000);
  assert.deepEqual(heard.map(({ op }) => op), ["IDENTIFY_REPLY", "IDENTIFY_REPLY"]);
  assert.deepEqual([plain.group, plain.master, plain.lights.brightness], [0, undefined, 128]);
  assert.deepEqual([pinned.group, pinned.lights.brightness], [0, 9]);
});

Deno.test("Replies to a broadcast collide about as often as the published model says", async () => {
  for (
    const [count, least, most] of [[5, 0.79, 0.91], [20, 0.41, 0.7], [40, 0.24, 0.52]] as const
  ) {
    const { track, send } = rig();
    for (let index = 0; index < count; index++) track.addNode({ group: 1 });
    let heard = 0;
    for (let round = 0; round < 40; round++) heard += (await send(STATUS_ALL, 6000)).length;
    const share = heard / count / 40;
    assert.ok(share >= least && share <= most, `${count} nodes: ${share}`);
  }
});

Deno.test("Loss is seeded, and hits each listener by itself", async () => {
  const missed = async () => {
    const { track, send } = rig({ loss: 0.2 });
    const nodes = Array.from({ length: 2000 }, () => track.addNode({ group: 1 }));
    await send(control(9));
    return nodes.filter(({ lights }) => lights.brightness !== 9).map(({ mac }) => mac);
  };
  const first = await missed();
  assert.ok(first.length > 340 && first.length < 460, `${first.length} missed`);
  assert.deepEqual(await missed(), first);
});

Deno.test("A node acts on a corrupted command", async () => {
  const { track, send } = rig({ corruption: 1 });
  const nodes = Array.from({ length: 200 }, () => track.addNode({ group: 1 }));
  await send(control(9));
  assert.ok(nodes.some(({ lights }) => ![0, 9, 128].includes(lights.brightness)));
});

Deno.test("Armed nodes light up their offset after the trigger has ended on air", async () => {
  const { track, send } = rig();
  for (const group of [1, 2]) track.addNode({ group });
  const offset = { mode: "linear", baseMs: 0, stepMs: 200 } as const;
  await send({ op: "OFFSET", receiver: BROADCAST, groupId: 255, offset });
  await send(control(9, LIT | Flag.ARM_ON_SYNC | Flag.OFFSET_MODE));
  let endedAt = 0;
  const delays: number[] = [];
  track.airPackets.on((packet) => endedAt = packet.endedAt);
  track.lightChanges.on(({ at }) => delays.push(Math.round(at - endedAt)));
  await send(trigger(0), 1000);
  assert.deepEqual(delays, [200, 400]);
});

Deno.test("A retuned gateway hears only its channel, and nothing until it has transmitted", async () => {
  const { track, send } = rig();
  track.addNode({ group: 1 });
  const away = track.addNode({ rf: OTHER_RF });
  away.reboot();
  assert.deepEqual(await send({ op: "GW_SET_RF_CONFIG", persist: false, rf: OTHER_RF }, 6000), []);
  const heard = await send({ op: "DEVICES", receiver: BROADCAST, groupId: 255 });
  assert.deepEqual(heard.map((reply) => "mac" in reply && reply.mac), [away.mac]);
});

Deno.test("Settings that its chip cannot run silence a node until its fourth boot", async () => {
  const { track, send } = rig();
  const node = track.addNode({ group: 1, type: 12 });
  await send({ op: "RF_CONFIG", receiver: node.address, rf: { ...DEFAULT_RF, sf: 12 } });
  node.reboot();
  node.reboot();
  assert.equal(node.rf.sf, 12);
  node.reboot();
  assert.deepEqual(node.rf, DEFAULT_RF);
});

Deno.test("The fade time is read back at once, but takes effect at the next boot", async () => {
  const { track, send } = rig();
  const node = track.addNode({ group: 1 });
  const option = ConfigOption.FADE_TIME;
  await send(config(node.address, option, 250));
  const read = await send({ op: "GET_CONFIG", receiver: node.address, option });
  assert.deepEqual(read, [{ op: "CONFIG_REPLY", option, data: [250, 0, 0, 0] }]);
  assert.equal(node.fadeMs, 700);
  node.reboot();
  assert.equal(node.fadeMs, 200);
});

Deno.test("A start block shows four rows at most, after a pause, and forgets them at a reboot", async () => {
  const { clock, track, send } = rig();
  const block = track.addNode({ group: 1, type: 50, options: { [ConfigOption.SLOT_COUNT]: 8 } });
  for (const slot of [4, 5]) {
    const payload = encodeStartBlockRow({ slot, channel: "R1", name: "a".repeat(25) });
    assert.equal((await send({ op: "STREAM", receiver: block.address, payload }, 700)).length, 1);
  }
  assert.deepEqual(block.display!.shown, []);
  await clock.advance(1500);
  assert.deepEqual(block.display!.shown, [{ slot: 4, channel: "R1", name: "A".repeat(20) }]);
  block.reboot();
  assert.deepEqual(block.display!.rows, []);
});

Deno.test("A lit node drains its battery faster than a dark one, and a swap fills it", async () => {
  const { clock, track, send } = rig({}, { autoSync: true });
  const spec = { batteryMv: 12_600, drainMvPerHour: 200 };
  const [lit, dark] = [track.addNode(spec), track.addNode({ ...spec, group: 1 })];
  await send(control(0), 8 * 3_600_000);
  const read = () => [lit, dark].map(({ battery }) => battery.read(clock.now()));
  assert.deepEqual(read(), [11_717, 12_440]);
  lit.swapBattery();
  assert.deepEqual(read(), [12_600, 12_440]);
});

Deno.test("Closing the track leaves no timer running", async () => {
  const { clock, track, send } = rig({}, { autoSync: true });
  track.addNode({ group: 1 });
  track.addNode().reboot();
  await send(STATUS_ALL, 60);
  await track.close();
  assert.equal(clock.pendingTimers, 0);
});
