import assert from "node:assert/strict";
import { decodeRadioFrame, encodeRadioFrame, type ReplyFrame } from "../../protocol/air.ts";
import { frameAirtimeMs } from "../../protocol/airtime.ts";
import { fromHex } from "../../protocol/bytes.ts";
import { offsetMs } from "../../protocol/offsets.ts";
import { decodeRequest, encodeRequest, type RequestOf } from "../../protocol/requests.ts";
import type { RfConfig } from "../../protocol/rf.ts";
import { decodeStartBlockRow, encodeStartBlockRow } from "../../protocol/start_block.ts";
import { decodeUdpReply, encodeUdpReply } from "../../protocol/udp.ts";
import { decodeHostContent, encodeGatewayMessage, encodeHostFrame } from "../../protocol/usb.ts";
import { UsbParser } from "../../protocol/usb_parser.ts";
import {
  casesFor,
  gatewayMessageOf,
  hostMessageOf,
  radioFrameOf,
  requestOf,
  VECTORS,
} from "./wire_vectors.ts";

const contentOf = (hex: string) => fromHex(hex).subarray(2, 2 + fromHex(hex)[1]!);

Deno.test("Every recorded case has a direction that is tested here", () => {
  const directions = ["host->gateway", "gateway->node", "gateway->host"];
  assert.equal(casesFor(...directions, "host->node(udp)", "node->host(udp)").length, 124);
  assert.equal(VECTORS.cases.length, 124);
});

Deno.test("Frames to the gateway match the recorded bytes, and malformed ones decode to nothing", () => {
  for (const { name, fields, hex, valid, canonical } of casesFor("host->gateway")) {
    const message = valid === false ? undefined : hostMessageOf(fields);
    assert.deepEqual(decodeHostContent(contentOf(hex)), message, name);
    if (message && canonical !== false) assert.equal(encodeHostFrame(message).toHex(), hex, name);
  }
});

Deno.test("Packets on air match the recorded bytes, and those a node drops decode to nothing", () => {
  for (const { name, fields, hex, valid } of casesFor("gateway->node")) {
    const frame = valid === false ? undefined : radioFrameOf(fields);
    assert.deepEqual(decodeRadioFrame(fromHex(hex)), frame, name);
    if (frame) assert.equal(encodeRadioFrame(frame).toHex(), hex, name);
  }
});

Deno.test("Replies, events and the identity from the gateway match the recorded bytes", () => {
  for (const { name, fields, hex, air } of casesFor("gateway->host")) {
    const message = gatewayMessageOf(fields);
    assert.deepEqual(new UsbParser().push(fromHex(hex)), [message], name);
    assert.equal(encodeGatewayMessage(message).toHex(), hex, name);
    if (message.op === "RECEIVED") assert.equal(encodeRadioFrame(message.frame).toHex(), air, name);
  }
});

Deno.test("Datagrams to and from Ethernet nodes match the recorded bytes", () => {
  for (const { name, fields, hex } of casesFor("host->node(udp)")) {
    assert.deepEqual(decodeRequest(fromHex(hex)), requestOf(fields), name);
    assert.equal(encodeRequest(requestOf(fields)).toHex(), hex, name);
  }
  for (const { name, fields, hex } of casesFor("node->host(udp)")) {
    assert.deepEqual(decodeUdpReply(fromHex(hex)), radioFrameOf(fields), name);
    assert.equal(encodeUdpReply(radioFrameOf(fields) as ReplyFrame).toHex(), hex, name);
  }
});

Deno.test("Offset formulas give the recorded delay for each group", () => {
  const cases = VECTORS.cases.filter((each) => each.offset_ms_by_group);
  assert.equal(cases.length, 8);
  for (const { name, fields, offset_ms_by_group } of cases) {
    const { offset } = requestOf(fields) as RequestOf<"OFFSET">;
    for (const [group, ms] of Object.entries(offset_ms_by_group!)) {
      assert.equal(offsetMs(offset, Number(group)), ms, `${name}, group ${group}`);
    }
  }
});

Deno.test("Start-block rows match the recorded payloads", () => {
  const cases = VECTORS.cases.filter((each) => each.startblock);
  assert.equal(cases.length, 4);
  for (const { fields, startblock } of cases) {
    const { slot, channel, name } = startblock!;
    assert.equal(encodeStartBlockRow({ slot, channel, name }).toHex(), fields.payload);
    assert.deepEqual(decodeStartBlockRow(fromHex(fields.payload)), { slot, channel, name });
  }
});

Deno.test("Time on air matches the radio's datasheet to the microsecond", () => {
  assert.equal(VECTORS.time_on_air.length, 20);
  for (const { name, fields, micros } of VECTORS.time_on_air) {
    const actual = frameAirtimeMs(fields.frameBytes, fields as RfConfig) * 1000;
    assert.ok(Math.abs(actual - micros) <= 1, `${name}: ${actual} instead of ${micros}`);
  }
});
