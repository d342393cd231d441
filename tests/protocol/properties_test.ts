import assert from "node:assert/strict";
import * as fc from "fast-check";
import { decodeRadioFrame, encodeRadioFrame } from "../../protocol/air.ts";
import { decodeRequest } from "../../protocol/requests.ts";
import { addFragment, type Reassembly, streamFragments } from "../../protocol/stream.ts";
import { decodeUdpReply, encodeUdpReply } from "../../protocol/udp.ts";
import {
  decodeGatewayContent,
  decodeHostContent,
  encodeGatewayMessage,
  encodeHostFrame,
} from "../../protocol/usb.ts";
import { UsbParser } from "../../protocol/usb_parser.ts";
import { gatewayMessage, noise, replyFrame, request } from "./arbitraries.ts";

const SEEDED = { seed: 2, numRuns: 400 };
/** Start and length bytes, and all but one of the 36 bytes of the longest frame. */
const MOST_PENDING_BYTES = 37;

const messages = fc.array(gatewayMessage, { minLength: 1, maxLength: 6 });
const chunkSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
const join = (parts: Uint8Array[]) => Uint8Array.from(parts.flatMap((part) => [...part]));

function feed(parser: UsbParser, bytes: Uint8Array, sizes: number[]) {
  const found = [];
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    found.push(...parser.push(bytes.subarray(at, at += sizes[turn % sizes.length]!)));
    assert.ok(parser.pendingBytes <= MOST_PENDING_BYTES);
  }
  return found;
}

Deno.test("Every request survives the round trip over USB and over the air", () => {
  fc.assert(
    fc.property(request, (request) => {
      assert.deepEqual(decodeHostContent(encodeHostFrame(request).subarray(2)), request);
      const frame = { sender: "A1B2C3", request };
      assert.deepEqual(decodeRadioFrame(encodeRadioFrame(frame)), frame);
    }),
    SEEDED,
  );
});

Deno.test("Every reply survives the round trip over the air and over UDP", () => {
  fc.assert(
    fc.property(replyFrame, (frame) => {
      assert.deepEqual(decodeRadioFrame(encodeRadioFrame(frame)), frame);
      assert.deepEqual(decodeUdpReply(encodeUdpReply(frame)), frame);
    }),
    SEEDED,
  );
});

Deno.test("A stream's fragments reassemble to the message, padded with zeros", () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1, maxLength: 128, size: "max" }), (message) => {
      const whole = streamFragments(message).reduce<Reassembly | undefined>(addFragment, undefined);
      const padded = new Uint8Array(Math.ceil(message.length / 8) * 8);
      padded.set(message);
      assert.deepEqual(whole, { bytes: padded, remaining: 0 });
    }),
    SEEDED,
  );
});

Deno.test("The USB parser finds every message wherever the bytes are split", () => {
  fc.assert(
    fc.property(messages, chunkSizes, (sent, sizes) => {
      assert.deepEqual(feed(new UsbParser(), join(sent.map(encodeGatewayMessage)), sizes), sent);
    }),
    SEEDED,
  );
});

Deno.test("After noise and a pause the USB parser holds nothing, and finds the next message", () => {
  fc.assert(
    fc.property(noise, gatewayMessage, chunkSizes, (junk, message, sizes) => {
      const parser = new UsbParser();
      feed(parser, junk, sizes);
      parser.flush();
      assert.equal(parser.pendingBytes, 0);
      assert.deepEqual(feed(parser, encodeGatewayMessage(message), sizes), [message]);
    }),
    SEEDED,
  );
});

Deno.test("Noise straight before messages costs at most those within one frame's length of it", () => {
  fc.assert(
    fc.property(noise, messages, chunkSizes, (junk, sent, sizes) => {
      // With no checksum, noise that looks like the start of a frame can swallow what follows.
      const filler = Array(10).fill(encodeGatewayMessage({ op: "EV_TX_DONE" }));
      const parser = new UsbParser();
      const bytes = join([junk, ...filler, ...sent.map(encodeGatewayMessage)]);
      const found = [...feed(parser, bytes, sizes), ...parser.flush()];
      assert.deepEqual(found.slice(-sent.length), sent);
    }),
    SEEDED,
  );
});

Deno.test("No decoder throws on random bytes, and what one accepts encodes to a like message", () => {
  fc.assert(
    fc.property(noise, fc.nat(24), (junk, length) => {
      const bytes = junk.subarray(0, length);
      for (const decode of [decodeRequest, decodeUdpReply, decodeGatewayContent]) decode(bytes);
      const frame = decodeRadioFrame(bytes);
      assert.deepEqual(frame && decodeRadioFrame(encodeRadioFrame(frame)), frame);
    }),
    SEEDED,
  );
});
