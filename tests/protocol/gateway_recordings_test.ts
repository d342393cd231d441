import assert from "node:assert/strict";
import { fromHex } from "../../protocol/bytes.ts";
import { SimulatedTrack } from "../../services/simulator/track.ts";
import { FakeClock } from "../support/fake_clock.ts";
import { casesFor, VECTORS } from "./wire_vectors.ts";

const BOOT_EVENTS = ["0002f100", "0002f101", "0002f301", "0002f100"];

/** The recordings' gateway had no overhead, and its clock stood at 0x123456. */
async function play(writes: { atMs: number; hex: string }[], runMs: number) {
  const clock = new FakeClock();
  const track = new SimulatedTrack({ clock });
  const link = track.addGateway({ uptimeMs: 0x123456, overheadMs: 0 }).port.open();
  const [air, usb]: [string[], string[]] = [[], []];
  track.airPackets.on(({ bytes }) => air.push(bytes.toHex()));
  link.received.on((bytes) => usb.push(bytes.toHex()));
  for (const { atMs, hex } of writes) clock.after(atMs, () => link.write(fromHex(hex)));
  await clock.advance(runMs);
  return { air, usb };
}

/** Takes the clock out of a SYNC, where it may differ from a recording by a few milliseconds. */
function splitClock(hex: string) {
  if (hex.slice(12, 14) !== "06") return { rest: hex, clockMs: 0 };
  const clockMs = parseInt(fromHex(hex.slice(14, 20)).reverse().toHex(), 16);
  return { rest: hex.slice(0, 14) + hex.slice(20), clockMs };
}

Deno.test("The simulated gateway answers every single frame as the stock firmware did", async () => {
  for (const { name, hex, gateway } of casesFor("host->gateway")) {
    const { air, usb } = await play([{ atMs: 0, hex }], 3200);
    if (!gateway!.reboots) assert.deepEqual({ air, usb }, gateway, name);
    else assert.deepEqual(usb, [...gateway!.usb, ...BOOT_EVENTS], name);
  }
});

Deno.test("The simulated gateway plays every recorded sequence as the stock firmware did", async () => {
  assert.equal(VECTORS.sequences.length, 5);
  for (const { name, writes, runMs, air, usb } of VECTORS.sequences) {
    const played = await play(writes, runMs);
    assert.deepEqual(played.usb, usb, name);
    const [actual, recorded] = [played.air.map(splitClock), air.map(splitClock)];
    assert.deepEqual(actual.map(({ rest }) => rest), recorded.map(({ rest }) => rest), name);
    for (const [index, { clockMs }] of recorded.entries()) {
      assert.ok(Math.abs(actual[index]!.clockMs - clockMs) <= 3, name);
    }
  }
});
