import assert from "node:assert/strict";
import { ANY_GROUP } from "../../../protocol/constants.ts";
import type { Clock } from "../../../services/base/clock.ts";
import { Emitter } from "../../../services/base/emitter.ts";
import { seededRandom } from "../../../services/base/random.ts";
import { GatewayDriver } from "../../../services/radio/gateway_driver.ts";
import { SimulatedTrack } from "../../../services/simulator/track.ts";
import { FakeClock } from "../../support/fake_clock.ts";

const PACKET = { op: "STATUS", receiver: "000001", groupId: ANY_GROUP } as const;

Deno.test("Time that the host spent blocked is not taken for the gateway's overhead", async () => {
  const fake = new FakeClock();
  const track = new SimulatedTrack({ clock: fake, random: seededRandom(1) });
  const port = track.addGateway({ overheadMs: 20, autoSync: false }).port.open();
  let blockedUntil = 0;
  const whenFree = (callback: () => void) =>
    fake.now() < blockedUntil ? void fake.exactlyAt(blockedUntil, callback) : callback();
  const clock: Clock = {
    now: () => fake.now(),
    wallTime: () => fake.wallTime(),
    after: (delayMs, callback) => fake.after(delayMs, () => whenFree(callback)),
    exactlyAt: (time, callback) => fake.exactlyAt(time, () => whenFree(callback)),
  };
  const received = new Emitter<Uint8Array>();
  port.received.on((bytes) => whenFree(() => received.emit(bytes)));
  const link = Object.assign(Object.create(port), { received, write: port.write.bind(port) });
  const driver = new GatewayDriver({ link, clock });
  await fake.advance(5000);

  for (const blockMs of [0, 150]) {
    for (let packet = 0; packet < 8; packet++) {
      blockedUntil = fake.now() + blockMs;
      assert.equal((await fake.run(driver.transmit(PACKET))).ok, true);
    }
    assert.equal(Math.round(driver.durationMs(PACKET) - driver.airtimeMs(PACKET)), 20);
  }
  await track.close();
});
