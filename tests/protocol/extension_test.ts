import assert from "node:assert/strict";
import { fromHex, toHex } from "../../protocol/bytes.ts";
import { BROADCAST } from "../../protocol/constants.ts";
import { type ExtensionMessage, fits, type GroupControl } from "../../protocol/extension.ts";
import type { LightFields } from "../../protocol/light_fields.ts";
import { decodeRequest, encodeRequest, envelope } from "../../protocol/requests.ts";

const look = (groupId: number, fields: LightFields, flags = 0x05): GroupControl => (
  { op: "CONTROL", receiver: BROADCAST, groupId, flags, fields }
);
const GREEN = { brightness: 255, mode: 0, color1: [0, 255, 0] } as const;

/** Firmware in the field depends on these bytes. */
const BODIES: [string, ExtensionMessage][] = [
  ["860403", { kind: "poll", guardMs: 6, wantsDigest: false, slots: [4, 5, 6] }],
  ["9F020A0502", { kind: "poll", guardMs: 15, wantsDigest: true, slots: [2, 4, 11] }],
  ["A611223307", { kind: "call", guardMs: 6, nodes: [{ address: "112233", slot: 7 }] }],
  ["B08502000101020302040506", {
    kind: "batch",
    controls: [look(1, { mode: 0, color1: [1, 2, 3] }), look(2, { mode: 0, color1: [4, 5, 6] })],
  }],
  ["C2BC050210FF", { kind: "flash", ms: 700, controls: [look(255, { mode: 16 })] }],
  ["D0E90583FF000200FF000103", { kind: "at", ms: 233, controls: [look(1, GREEN), look(3, GREEN)] }],
  ["E0E908C8FF", {
    kind: "at",
    ms: 233,
    controls: [look(255, { ...GREEN, brightness: 200 }, 0x0d)],
  }],
  ["E0650680", { kind: "other_at", ms: 101, cue: { op: "TRIGGER", brightness: 128 } }],
  ["F00000", { kind: "cancel" }],
];

Deno.test("Each packet of the extension has its bytes, and no shorter run of them is that packet", () => {
  for (const [body, message] of BODIES) {
    const bytes = fromHex(`08FFFFFE${body}`);
    assert.equal(toHex(encodeRequest(envelope(message))), toHex(bytes));
    assert.deepEqual(decodeRequest(bytes), envelope(message));
    for (let length = 0; length < bytes.length; length++) {
      assert.notDeepEqual(decodeRequest(bytes.subarray(0, length)), envelope(message));
    }
  }
});

Deno.test("Looks share a packet only if they differ in no more than their first colour, and fit", () => {
  const batch = (...controls: GroupControl[]) => fits({ kind: "batch", controls });
  const coloured = (count: number) =>
    Array.from({ length: count }, (_, index) => look(index, { ...GREEN, color1: [index, 0, 0] }));
  assert.deepEqual([batch(...coloured(4)), batch(...coloured(5)), batch()], [true, false, false]);
  assert.ok(!batch(look(1, GREEN), look(2, { ...GREEN, brightness: 9 })));
  assert.ok(!batch(look(1, GREEN), look(2, { brightness: 255, mode: 0 })));
  assert.ok(!batch(look(1, GREEN), look(2, GREEN, 0x25)));
  assert.ok(!batch(look(1, GREEN), look(255, GREEN)));
  assert.ok(!batch({ ...look(1, GREEN), receiver: "112233" }));
  assert.ok(!fits({ kind: "flash", ms: 4096, controls: [look(1, GREEN)] }));
});
