import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import * as fc from "fast-check";
import { type OscArgInput, type OscPacketInput, toBuffer } from "osc-min";
import { REFUSALS_PER_MINUTE } from "../../../services/control/refusal_limiter.ts";
import { DEFAULT_NETWORK_ID } from "../../../services/state/fleet_records.ts";
import { yieldToEventLoop } from "../../support/fake_clock.ts";
import { controlHost } from "./rig.ts";

const message = (path: string, ...args: OscArgInput[]) => ({ address: `/racelink/${path}`, args });
const bytesOf = (packet: OscPacketInput) => new Uint8Array(toBuffer(packet).buffer);

async function deskRig() {
  const t = await controlHost({ oscPort: 0 });
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  /** Resolves once the host has dealt with it. Fake time stands still meanwhile. */
  const sendBytes = async (bytes: Uint8Array) => {
    const { counts } = t.host.control.dispatchers.osc;
    const before = counts.understood + counts.refused;
    socket.send(bytes, t.host.control.osc.port, "127.0.0.1");
    for (let turn = 0; counts.understood + counts.refused === before; turn++) {
      assert.ok(turn < 5e6, "The host took no notice of a packet");
      await yieldToEventLoop();
    }
  };
  const send = async (path: string, ...args: OscArgInput[]) => {
    await sendBytes(bytesOf(message(path, ...args)));
    await t.clock.advance(4000);
  };
  const port = socket.address().port;
  const close = () => once(socket.close(), "close");
  return {
    t,
    send,
    sendBytes,
    port,
    [Symbol.asyncDispose]: () => close().then(t[Symbol.asyncDispose]),
  };
}

Deno.test("Each OSC address does its job on the nodes and is logged as OSC", async () => {
  await using desk = await deskRig();
  const { t, send } = desk;
  await send("scene/start/green", 0);
  assert.deepEqual(t.frames.filter(({ bytes }) => bytes[2] === 0x08), []);
  await send("scene/start", "0");
  assert.equal(t.lights(2).brightness, 200);
  await send("group/1/color", "#ff0000");
  assert.partialDeepStrictEqual(t.lights(1), { brightness: 200, segment: { color1: [255, 0, 0] } });
  await send("group/2/preset", "slow_blue");
  await send("group/2/brightness", 0.2);
  assert.partialDeepStrictEqual(t.lights(2), { brightness: 51, segment: { mode: 2 } });
  await send("system/brightness", 0.5);
  assert.equal(t.lights(1).brightness, 100);
  await send("system/blackout", 1);
  await send("system/blackout", 0);
  assert.equal(t.lights(1).brightness, 0);
  await send("system/blackout", "off");
  assert.equal(t.lights(1).brightness, 100);
  assert.equal(t.logged({ source: "osc", outcome: "sent" }).length, 7);
  assert.equal(t.host.show.authority.outsideController?.source, "osc");
});

Deno.test("OSC fires armed lights and stops its own scene, and takes nested bundles in order", async () => {
  await using desk = await deskRig();
  const { t, send, sendBytes } = desk;
  const arm = {
    ...{ kind: "wled_control", target: { kind: "broadcast" }, params: { brightness: 33 } },
    flags_override: { arm_on_sync: true },
  };
  await t.post("/scenes", { label: "Arm", actions: [arm] });
  await t.post("/scenes", { label: "Long", actions: [{ kind: "delay", duration_ms: 60_000 }] });
  await send("scene/start", "arm");
  assert.notEqual(t.lights(1).brightness, 33);
  await send("sync/send");
  assert.equal(t.lights(1).brightness, 33);
  await send("scene/start", "long");
  await send("scene/stop");
  assert.equal(t.logged({ subject: "Long", outcome: "stopped" }).length, 1);
  await t.post("/scenes/long/run", { wait: false });
  await t.clock.advance(1000);
  await send("scene/stop");
  assert.equal(t.logged({ outcome: "refused", reason: '"Long" has a higher rank' }).length, 1);
  assert.deepEqual((await t.post("/scenes/stop")).stopped, ["long"]);

  const bundle = (...elements: OscPacketInput[]) => ({ timetag: new Date(0), elements });
  await sendBytes(bytesOf(bundle(
    message("group/1/color", 0, 0, 1),
    bundle(message("group/9/color", "#ffffff"), message("group/1/brightness", 1)),
  )));
  await t.clock.advance(2000);
  assert.partialDeepStrictEqual(t.lights(1), { brightness: 255, segment: { color1: [0, 0, 255] } });
  assert.equal(t.logged({ reason: 'There is no group "9"' }).length, 1);
});

Deno.test("OSC is refused, with the reason, under blackout, when shut out and when airtime is short", async () => {
  await using desk = await deskRig();
  const { t, send } = desk;
  const lastReason = async () => {
    await send("scene/start", "green");
    return t.logged({ source: "osc", outcome: "refused" })[0]?.reason ?? "";
  };
  await t.post("/blackout");
  assert.match(await lastReason(), /Blackout is on/);
  await t.post("/blackout", { on: false });
  await t.post("/show/shut-out", { on: true });
  assert.match(await lastReason(), /shut out/);
  await t.post("/show/shut-out", { on: false });
  t.host.radios.get(DEFAULT_NETWORK_ID).budget.add(30_000);
  assert.match(await lastReason(), /airtime is kept for the race/);
  assert.notEqual(t.lights(1).brightness, 200);
  await send("system/blackout");
  assert.equal(t.lights(1).brightness, 0);
});

Deno.test("A fader at 100 values a second costs little airtime and few log entries, and its last value arrives", async () => {
  await using desk = await deskRig();
  const { t, sendBytes } = desk;
  const usedBefore = t.host.radios.airtime()[0]!.usedMs;
  for (let step = 0; step < 2000; step++) {
    await sendBytes(bytesOf(message("group/1/brightness", step < 1999 ? 2 + step % 200 : 222)));
    await t.clock.advance(10);
  }
  await t.clock.advance(400);
  assert.equal(t.lights(1).brightness, 222);
  assert.ok(t.logged({ source: "osc" }).length <= 15);
  assert.ok(t.host.radios.airtime()[0]!.usedMs - usedBefore < 1000);
});

Deno.test("Junk and damaged packets send nothing and leave only a few log entries", async () => {
  await using desk = await deskRig();
  const { t, send, sendBytes } = desk;
  const whole = bytesOf({ timetag: new Date(0), elements: [message("nothing/here", "x", 1)] });
  const damaged = fc.tuple(fc.nat(whole.length - 1), fc.nat(255))
    .map(([at, value]) => whole.with(at, value));
  const cut = fc.integer({ min: 1, max: whole.length }).map((length) => whole.slice(0, length));
  const junk = fc.oneof(fc.uint8Array({ minLength: 1 }), damaged, cut);
  t.takeFrames();
  for (const bytes of await fc.sample(junk, { numRuns: 400, seed: 3 })) await sendBytes(bytes);
  await sendBytes(new Uint8Array(5000));
  assert.deepEqual([t.frames, t.logged({ source: "osc" }).length], [[], REFUSALS_PER_MINUTE]);
  await send("scene/start", "green");
  assert.equal(t.lights(1).brightness, 200);
});

Deno.test("Only allowed senders are heard, and settings that cannot work change nothing", async () => {
  await using desk = await deskRig();
  const { t, send, port: takenPort } = desk;
  const { osc } = await t.put("/control/osc", { senders: "192.168.1.0/24, ::1" });
  await send("scene/start", "green");
  assert.match(t.logged({ source: "osc" })[0]!.reason!, /127.0.0.1 is not among the allowed/);

  assert.partialDeepStrictEqual(await t.request("PUT", "/control/osc", { senders: ["desk"] }), {
    ...{ status: 400, body: { field: "senders" } },
  });
  assert.partialDeepStrictEqual(await t.request("PUT", "/control/osc", { port: takenPort }), {
    ...{ status: 409, body: { field: "port" } },
  });
  assert.deepEqual((await t.get("/control")).osc, osc);
  await t.put("/control/osc", { senders: ["127.0.0.0/8"] });
  await send("scene/start", "green");
  assert.equal(t.lights(1).brightness, 200);
  assert.equal((await t.put("/control/osc", { enabled: false })).osc.listening, false);
});

Deno.test("A desk that is shut out can hold the safety stop, but release it only when let in", async () => {
  await using desk = await deskRig();
  const { t, send } = desk;
  const state = async () => [
    (await t.get("/safety-stop")).on,
    `${t.lights(1).segment.color1}` === "0,255,0",
    (await t.get("/metrics")).includes("racelink_safety_stop 1"),
  ];
  await send("scene/start/green");
  await t.post("/show/shut-out", { on: true });
  await send("system/safety-stop", 1);
  await send("system/safety-stop", 0);
  await send("system/safety-stop/off");
  assert.deepEqual(await state(), [true, false, true]);
  await t.post("/show/shut-out", { on: false });
  await send("system/safety-stop", "maybe");
  assert.match(t.logged({ source: "osc", outcome: "refused" })[0]!.reason!, /on, off or resume/);
  await send("system/safety-stop/resume");
  assert.deepEqual(await state(), [false, true, false]);
  await send("system/safety-stop");
  await send("system/safety-stop", "off");
  assert.deepEqual(await state(), [false, false, false]);
});
