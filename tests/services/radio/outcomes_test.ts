import assert from "node:assert/strict";
import { fromHex, toHex } from "../../../protocol/bytes.ts";
import { trigger } from "../../../protocol/requests.ts";
import { Emitter } from "../../../services/base/emitter.ts";
import { GatewayDriver } from "../../../services/radio/gateway_driver.ts";
import { FakeClock } from "../../support/fake_clock.ts";
import { ALL, begin, colours, delay, GREEN, play, RED, solid } from "../../support/lights.ts";
import { nodesInGroups, testHost } from "../../support/test_host.ts";

const [TX, IDLE, DONE, REPORT_IDLE, REPORT_TX] = [
  "0002F101",
  "0002F100",
  "0002F301",
  "0002F500",
  "0002F501",
];
const CONTROL = { op: "CONTROL", receiver: "FFFFFF", groupId: 255, flags: 5, fields: {} } as const;
const STATE_REQUEST = "00017F";

/** A driver whose gateway answers the n-th frame with the n-th script: `[after ms, bytes]` pairs. */
function scripted(...scripts: [number, string][][]) {
  const clock = new FakeClock();
  const written: string[] = [];
  const link = {
    name: "script",
    received: new Emitter<Uint8Array>(),
    lost: new Emitter<string>(),
    close: () => Promise.resolve(),
    write(frame: Uint8Array) {
      for (const [ms, hex] of scripts[written.push(toHex(frame)) - 1] ?? []) {
        clock.after(ms, () => link.received.emit(fromHex(hex)));
      }
    },
  };
  return { clock, link, written, driver: new GatewayDriver({ link, clock }) };
}

Deno.test("A packet rejected during the gateway's own tick is sent again after it", async () => {
  const { clock, driver, written } = scripted([[1, TX + "0003F40801"], [30, DONE + IDLE]], [
    [1, TX],
    [50, DONE],
  ]);
  assert.deepEqual(await clock.run(driver.transmit(CONTROL)), { ok: true, endedAt: 80 });
  assert.equal(written.length, 2);
});

Deno.test("A packet waits while the gateway's own tick is on air", async () => {
  const { clock, driver, link, written } = scripted([[1, TX], [50, DONE]]);
  link.received.emit(fromHex(TX));
  clock.after(20, () => link.received.emit(fromHex(DONE + IDLE)));
  assert.deepEqual(await clock.run(driver.transmit(CONTROL)), { ok: true, endedAt: 70 });
  assert.equal(written.length, 1);
});

Deno.test("A packet that has expired while it waited, or was being asked after, is not written", async () => {
  const waiting = scripted();
  waiting.link.received.emit(fromHex(TX));
  waiting.clock.after(200, () => waiting.link.received.emit(fromHex(DONE + IDLE)));
  const late = await waiting.clock.run(waiting.driver.transmit(CONTROL, undefined, 220));
  assert.deepEqual([late, waiting.written], [{ ok: false, reason: "expired" }, []]);

  const { clock, driver, written } = scripted([], [[1, REPORT_IDLE]]);
  const unconfirmed = await clock.run(driver.transmit(CONTROL, undefined, 250));
  assert.deepEqual([unconfirmed, written.length], [{ ok: false, reason: "dropped" }, 2]);
});

Deno.test("A rejected SYNC is not repeated, and ends with the second TX_DONE", async () => {
  const { clock, driver, written } = scripted([[1, TX + "0003F40601"], [30, DONE], [
    80,
    DONE + IDLE,
  ]]);
  assert.deepEqual(await clock.run(driver.transmit(trigger(0))), { ok: true, endedAt: 80 });
  assert.equal(written.length, 1);
});

Deno.test("A stream ends with its last fragment's TX_DONE", async () => {
  const { clock, driver } = scripted([[1, TX], [50, DONE], [100, DONE], [150, DONE]]);
  const stream = { op: "STREAM", receiver: "112233", payload: new Uint8Array(17) } as const;
  assert.deepEqual(await clock.run(driver.transmit(stream)), { ok: true, endedAt: 150 });
});

Deno.test("A frame dropped in silence is tried once more, then reported", async () => {
  const { clock, driver, written } = scripted([], [[1, REPORT_IDLE]], [[1, TX], [40, IDLE]]);
  assert.deepEqual(await clock.run(driver.transmit(CONTROL)), { ok: false, reason: "dropped" });
  assert.deepEqual(written, [written[0], STATE_REQUEST, written[0]]);
});

Deno.test("A slow TX_DONE is awaited while the gateway says it is sending", async () => {
  const { clock, driver } = scripted([[1, TX], [600, DONE]], [[1, REPORT_TX]]);
  assert.deepEqual(await clock.run(driver.transmit(CONTROL)), { ok: true, endedAt: 600 });
});

Deno.test("A gateway that answers nothing fails the packet and is called unresponsive", async () => {
  const { clock, driver } = scripted();
  let alarms = 0;
  driver.unresponsive.on(() => alarms++);
  assert.deepEqual(await clock.run(driver.transmit(CONTROL)), { ok: false, reason: "dropped" });
  assert.equal(alarms, 1);
});

Deno.test("A TX_DONE behind a cut-off reply is found once the line is quiet", async () => {
  const { clock, driver, written } = scripted([[1, TX], [50, "001481" + DONE]]);
  assert.equal((await clock.run(driver.transmit(CONTROL))).ok, true);
  assert.equal(written.length, 1);
});

Deno.test("Unplugging mid-scene fails the run, and nothing of it is sent after the replug", async () => {
  await using t = await testHost({ nodes: nodesInGroups(1) });
  const run = begin(t, "two", [solid(ALL, RED), delay(100), solid(ALL, GREEN), delay(10)]);
  await t.clock.advance(180);
  t.track.gateway().unplug();
  const { ok, actions, aborted_at_index } = await t.clock.run(run.done);
  assert.deepEqual([ok, aborted_at_index], [false, 2]);
  assert.deepEqual(actions.map(({ error }) => error), [
    undefined,
    undefined,
    "send_failed",
    "skipped: aborted",
  ]);
  assert.equal((await play(t, [solid(ALL, GREEN)])).actions[0].reason, "no gateway is connected");
  t.track.gateway().plugIn();
  await t.clock.advance(3000);
  assert.equal((await t.get("/gateway")).gateway.ready, true);
  assert.deepEqual(colours(t), [RED]);
});
