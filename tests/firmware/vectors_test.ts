// The bytes recorded from stock firmware, against ours.
import assert from "node:assert/strict";
import { toHex } from "../../protocol/bytes.ts";
import { ConfigOption, Flag, Opcode } from "../../protocol/constants.ts";
import { DEFAULT_RF, encodeRf } from "../../protocol/rf.ts";
import { trigger } from "../../protocol/requests.ts";
import wire from "../fixtures/wire.json" with { type: "json" };
import {
  ack,
  ADDRESS,
  type Bench,
  benchTest,
  config,
  control,
  GATEWAY,
  gatewayTest,
  hear,
  LIT,
  NODE,
  nodeTest,
  setGroup,
} from "./bench.ts";

interface Case {
  name: string;
  direction: string;
  hex: string;
  fields: Record<string, unknown>;
  valid?: boolean;
  air?: string;
  gateway?: { air: string[]; usb: string[]; reboots?: boolean };
  offset_ms_by_group?: Record<string, number | undefined>;
  startblock?: { slot: number; channel: string; name: string };
}

const CASES: Case[] = wire.cases;
const BOOT_OUTPUT = ["0002f100", "0002f101", "0002f301", "0002f100"];

function casesWhere(wanted: (vector: Case) => unknown) {
  const found = CASES.filter(wanted);
  assert.notEqual(found.length, 0);
  return found;
}

function named(name: string) {
  return casesWhere((vector) => vector.name === name)[0]!;
}

/** The recordings begin at clock 0x123456. Ours has sent its boot SYNC 50 ms before. */
function resetGateway(bench: Bench) {
  return bench.do(`flash ${GATEWAY} rl_rf/magic 0000`, `flash ${GATEWAY} rl_rf/good 00`)
    .then(() => bench.do(`on ${GATEWAY} ${0x123456 - 50}`, "run 50"));
}

/** The time stamp of a SYNC need only lie near the recorded one. */
function assertSameAir(actual: string[], expected: string[], toleranceMs: number, name: string) {
  const isSync = (hex: string) => hex.slice(12, 14) === "06";
  const stamp = (hex: string) => parseInt(hex.slice(14, 20).match(/../g)!.reverse().join(""), 16);
  const blank = (hex: string) => isSync(hex) ? hex.slice(0, 14) + hex.slice(20) : hex;
  assert.deepEqual(actual.map(blank), expected.map(blank), name);
  expected.forEach((hex, index) => {
    if (isSync(hex)) assert.ok(Math.abs(stamp(hex) - stamp(actual[index]!)) <= toleranceMs, name);
  });
}

gatewayTest("The gateway answers every recorded host frame as the stock one did", async (bench) => {
  for (const { name, hex, gateway } of casesWhere((vector) => vector.gateway)) {
    await resetGateway(bench);
    const { air, usb } = await bench.do(`usb ${hex}`, "run 3200");
    assert.deepEqual(usb, [...gateway!.usb, ...gateway!.reboots ? BOOT_OUTPUT : []], name);
    assert.deepEqual(gateway!.reboots ? air.slice(1) : air, gateway!.air, name);
  }
});

gatewayTest("The gateway plays every recorded sequence as the stock one did", async (bench) => {
  for (const { name, writes, runMs, ...expected } of wire.sequences) {
    if (writes.length > 0) await resetGateway(bench);
    // The wait for the gateway's own SYNC was recorded from the instant of the previous one.
    const start = writes.length > 0 ? [] : [`on ${GATEWAY} ${0x123456}`, "run 50"];
    await bench.do(...start, "run 0");
    const steps = writes.flatMap(({ hex, atMs }, index) => [
      `run ${atMs - (writes[index - 1]?.atMs ?? 0)}`,
      `usb ${hex}`,
    ]);
    const { air, usb } = await bench.do(...steps, `run ${runMs - (writes.at(-1)?.atMs ?? 0)}`);
    assert.deepEqual(usb, expected.usb, name);
    assertSameAir(air, expected.air, 3, name);
  }
});

gatewayTest("The gateway forwards every recorded radio frame byte for byte", async (bench) => {
  for (const { name, hex, air, fields } of casesWhere((vector) => vector.air)) {
    const { usb } = await bench.do(`hear ${air} ${fields.gatewayRssi} ${fields.gatewaySnr}`);
    assert.deepEqual(usb, [hex], name);
  }
});

benchTest("Time on air equals every recorded value", async (bench) => {
  for (const { name, fields, micros } of wire.time_on_air) {
    const rf = toHex(encodeRf({ ...DEFAULT_RF, ...fields }));
    assert.equal((await bench.do(`airtime ${rf} ${fields.frameBytes}`)).result, micros, name);
  }
});

nodeTest("A node reads the fields of every recorded CONTROL", async (bench) => {
  for (
    const { name, fields, gateway } of casesWhere((v) => v.fields.op === "CONTROL" && v.gateway)
  ) {
    const { op: _op, receiver: _receiver, groupId, flags, brightness, ...segment } = fields;
    const offset = Number(flags) & Flag.OFFSET_MODE ? "010000" : "00";
    const { lights } = await bench.show(
      NODE,
      `on ${NODE}`,
      hear(setGroup(Number(groupId))),
      hear({
        op: "PRESET",
        receiver: ADDRESS,
        groupId: 255,
        flags: 0,
        presetId: 1,
        brightness: 77,
      }),
      `hear a1b2c3ffffff09ff${offset}`,
      `hear ${gateway!.air[0]}`,
      hear(trigger(9)),
    );
    assert.deepEqual(lights.segment, segment, name);
    assert.equal(lights.brightness, brightness ?? 77, name);
  }
});

nodeTest("A node works out every recorded offset", async (bench) => {
  for (
    const { name, fields, gateway, offset_ms_by_group } of casesWhere((v) => v.offset_ms_by_group)
  ) {
    const arm = control(LIT | Flag.ARM_ON_SYNC | (fields.mode ? Flag.OFFSET_MODE : 0));
    for (const [group, delayMs] of Object.entries(offset_ms_by_group!)) {
      const steps = [`on ${NODE}`, hear(setGroup(Number(group))), `hear ${gateway!.air[0]}`];
      const { lights } = await bench.show(NODE, ...steps, hear(arm));
      assert.equal(lights.armed?.delayMs, delayMs, `${name} in group ${group}`);
    }
  }
});

nodeTest("A node drops every recorded malformed frame", async (bench) => {
  const before = await bench.show(NODE);
  for (
    const { name, hex } of casesWhere((v) => v.direction === "gateway->node" && v.valid === false)
  ) {
    assert.deepEqual(await bench.show(NODE, `hear ${hex}`), before, name);
  }
});

nodeTest("A node acknowledges every recorded stream once", async (bench) => {
  const loose = ["first", "middle", "last"].map((part) => named(`air_stream_${part}`).hex);
  const streams = casesWhere((v) => v.fields.op === "STREAM" && v.gateway);
  for (const fragments of [loose, ...streams.map(({ gateway }) => gateway!.air)]) {
    const { replies } = await bench.do(...fragments.map((hex) => `hear ${hex}`), "run 800");
    assert.deepEqual(replies, [ack(Opcode.STREAM)]);
  }
});

nodeTest("A start block shows every recorded pilot", async (bench) => {
  await bench.ask(config(ConfigOption.SLOT_COUNT, 8));
  for (const { gateway, startblock } of casesWhere((vector) => vector.startblock)) {
    const { page } = await bench.show(
      NODE,
      ...gateway!.air.map((hex) => `hear ${hex}`),
      "run 10000",
    );
    const row = page[startblock!.slot - 1];
    assert.equal(row?.channel.text, startblock!.channel);
    assert.equal(row?.name.text, startblock!.name.slice(0, 20));
  }
}, 50);

const request = (name: string) => `hear ${named(name).gateway!.air[0]}`;
const status = (signal: string) => `hear a1b2c311223303ff00 ${signal}`;
const paired = hear(setGroup(3));

/** For each recorded reply: the node's type, what leads up to it, and what draws it. */
const REPLIES: Record<string, [type: number, setUp: string[], cause: string]> = {
  identify_at_boot: [10, [], "run 600"],
  identify_reply: [12, [paired], request("devices_all")],
  identify_startblock: [51, [request("set_group_254")], request("devices_all")],
  status_reply: [
    12,
    [paired, hear(control(LIT, { brightness: 200, mode: 35 })), `set ${NODE} battery 11870`],
    status("-71 8"),
  ],
  status_reply_zeros: [
    12,
    [paired, request("config_mac_filter_off"), hear(control(0)), `set ${NODE} battery 0`],
    status("0 0"),
  ],
  status_reply_extremes: [12, [
    paired,
    request("config_persist_master"),
    request("config_ap_open"),
    hear(control(LIT, { brightness: 255, mode: 219 })),
    request("offset_explicit_500"),
    hear(control(0xff)),
    `set ${NODE} battery 65535`,
  ], status("-128 -20")],
  ack_set_group: [12, [paired], request("set_group_3")],
  ack_config: [12, [paired], request("config_fps_75")],
  ack_stream: [12, [paired], request("stream_8_bytes")],
  ack_rf_config_out_of_range: [12, [paired], request("rf_config_upper_limits")],
  ack_rf_config_storage_error: [
    12,
    [paired, `set ${NODE} writesLeft 0`],
    request("rf_config_eu868_1"),
  ],
  config_reply_seg0: [12, [paired], request("get_config_seg0")],
  rf_config_reply: [12, [paired], request("get_rf_config")],
};

for (const { name, air } of casesWhere((vector) => vector.air?.startsWith(ADDRESS))) {
  benchTest(`A node sends the recorded ${name}`, async (bench) => {
    const [type, setUp, cause] = REPLIES[name]!;
    const settle = `run ${setUp.length > 0 ? 1500 : 400}`;
    await bench.do(`node ${NODE} ${type}`, `on ${NODE}`, ...setUp, settle);
    assert.deepEqual((await bench.do(cause, "run 400")).air, [air]);
  });
}
